"""Two sketches side by side: how their keys overlap, and how far their values have drifted.

`overlap` rests on `cells`, the evidence in two distinct counters, and on `likelihood`, which weighs
it. `drift` compares tables column by column with `distances`, and `page` draws the result.
"""
