"""Combinators: a sketch for each group, or for the recent past."""
