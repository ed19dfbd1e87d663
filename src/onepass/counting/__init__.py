"""Counting events in very few bits."""
