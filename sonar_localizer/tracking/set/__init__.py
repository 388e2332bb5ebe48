"""The proof: the set of poses that fit the stated bounds. It imports nothing of the pose."""
