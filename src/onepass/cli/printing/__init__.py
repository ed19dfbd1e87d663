"""Printers: an answer as JSON, as tab-separated rows, or as a table on a terminal."""
