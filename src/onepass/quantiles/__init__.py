"""Medians, percentiles and ranks."""
