"""Sketches for people and for data frames: in a notebook, as a plot, and as an Arrow table."""
