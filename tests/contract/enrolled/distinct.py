import onepass as op
from tests.contract.case import Case

CASES = [
    Case(
        name="Distinct",
        make=lambda seed: op.Distinct(0.05, seed=seed),
        answer=lambda sketch: sketch.estimate(),
        intervals=lambda sketch, keys: [(sketch.estimate(), len(set(keys.tolist())))],
    )
]
