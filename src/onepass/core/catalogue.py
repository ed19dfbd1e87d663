"""Where each stored kind of sketch is defined. A module is imported only when it is needed.

A kind is the name of its class, and is permanent.
"""

MODULES = {
    # Distinct counts
    "Distinct": "onepass.distinct.distinct",
    # Frequent keys
    "TopK": "onepass.frequency.top_k",
    # Counter tables and moments
    "AMS": "onepass.moments.ams",
    "CountMin": "onepass.frequency.count_min",
    "CountSketch": "onepass.frequency.count_sketch",
    "L1Sketch": "onepass.moments.l1",
    # Heavy hitters
    "CountMinHeavyHitters": "onepass.frequency.count_min_heavy_hitters",
    "DyadicCountMin": "onepass.frequency.dyadic",
    "GroupTesting": "onepass.frequency.group_testing",
    # Quantiles and samples
    "Quantiles": "onepass.quantiles.quantiles",
    "Reservoir": "onepass.sampling.reservoir",
    "Summary": "onepass.counting.summary",
    # Recovery and graphs
    "DynamicDistinct": "onepass.recovery.dynamic_distinct",
    "GraphSketch": "onepass.graph.graph_sketch",
    "L0Sampler": "onepass.recovery.l0_sampler",
    "SparseRecovery": "onepass.recovery.sparse_recovery",
    # Small counters and filters
    "BloomFilter": "onepass.distinct.bloom",
    "DistinctLadder": "onepass.distinct.ladder",
    "DistinctSample": "onepass.sampling.distinct_sample",
    "DistinctThreshold": "onepass.distinct.threshold",
    "FrugalQuantile": "onepass.quantiles.frugal",
    "Majority": "onepass.counting.majority",
    "MissingNumbers": "onepass.counting.missing_numbers",
    "Morris": "onepass.counting.morris",
    "MorrisArray": "onepass.counting.morris_array",
    # DataSketches
    "HyperLogLog": "onepass.distinct.hyperloglog",
    "Theta": "onepass.distinct.theta",
    "KLL": "onepass.quantiles.kll",
    # Combinators
    "Grouped": "onepass.compose.grouped",
    "Windowed": "onepass.compose.windowed",
    # Profiles
    "GroupedProfile": "onepass.engines.profiling.grouped",
    "Profile": "onepass.engines.profiling.profile",
    # Applications
    "FrequentDirections": "onepass.linalg.frequent_directions",
    "LeastSquares": "onepass.linalg.least_squares",
    "PrivateCountSketch": "onepass.privacy.count_sketch",
    "PrivateDistinct": "onepass.privacy.distinct",
    "PrivateHeavyHitters": "onepass.privacy.heavy_hitters",
}
