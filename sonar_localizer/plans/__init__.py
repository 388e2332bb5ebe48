"""Maps for owners with no lidar: from a picture of a floor plan, or from tape measurements."""
