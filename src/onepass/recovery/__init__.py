"""Getting keys back from a stream with deletions."""
