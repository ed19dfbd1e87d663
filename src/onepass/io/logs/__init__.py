"""Logs, each with named fields and a time of its own.

A log with one entry on each line describes its fields as a `LogFormat`, and `lines` reads it: `web`
and `patterns`, `syslog`, `logfmt` and `aws`. `headed` reads those that list their own columns.
"""
