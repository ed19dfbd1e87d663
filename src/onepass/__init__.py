"""Streaming algorithms: one pass, bounded memory, and an error bar on every answer."""
