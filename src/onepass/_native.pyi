"""The per-item loops. Each section is one file of `native/`."""

import numpy as np
from numpy.typing import NDArray

CPU: str

# Keys

# Distinct counts

# Frequent keys

# Counter tables

# Quantiles and samples

# Recovery and graphs

# Small counters and filters

# DataSketches

# Groups

# Delimited text
