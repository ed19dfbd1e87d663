"""The base classes of all sketches: what each must define, and what it gets in return."""
