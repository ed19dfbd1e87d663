"""Every kind of sketch is either studied, or listed here with the reason why not."""

from benchmarks.calibration import counts, frequencies, values

STUDIES = [*counts.STUDIES, *frequencies.STUDIES, *values.STUDIES]

UNSTUDIED = {
    "Summary": "is exact",
    "MissingNumbers": "is exact, or raises",
    "GraphSketch": "is exact, or raises",
    "FrugalQuantile": "promises nothing",
    "Grouped": "answers with the sketch that it was given",
    "Windowed": "answers with the sketch that it was given",
    "Profile": "answers with `Distinct`, `TopK` and `Quantiles`",
    "GroupedProfile": "answers with `Distinct`, `TopK` and `Quantiles`",
}
