"""Sums and norms of a stream."""
