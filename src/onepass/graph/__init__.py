"""Graphs given as streams of edges."""
