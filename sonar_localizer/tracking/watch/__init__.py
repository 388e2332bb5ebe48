"""What has gone wrong, as told by the set and the pose together, and which input is to blame."""
