"""Whether the pose can still be believed, and which input is to blame if it cannot."""
