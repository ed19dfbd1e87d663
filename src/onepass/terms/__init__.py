"""Terms and conditions: the columns that are worked out from a batch, and the rows that are kept.

`arguments` turns what a user wrote into terms, through `parser` if it is more than a name. A term
is evaluated in a `Scope`, a batch at a time.
"""
