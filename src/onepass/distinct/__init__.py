"""How many different keys there are, and whether a key has been seen."""
