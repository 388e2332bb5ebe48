"""The guess: one motion model, one particle filter and one search, which `calibrate` uses too."""
