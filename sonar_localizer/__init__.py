"""Guaranteed localization from wide-cone sonars, a compass and an occupancy grid."""
