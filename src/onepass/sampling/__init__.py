"""Random samples of a stream."""
