"""Whole tasks, from a source to a result. One that needs several passes is given a `Runner`."""
