"""Medians and quantiles of short arrays without NaN, where NumPy's checks cost more than the sorting."""

from typing import Any

import numpy as np


def median(values: np.ndarray) -> Any:
    """`np.median` along the first axis."""
    return quantile(values, 0.5)


def quantile(values: np.ndarray, share: float) -> Any:
    """`np.quantile` along the first axis."""
    if not len(values):
        return np.nan
    ranked, (below, part) = np.sort(values, axis=0), divmod(share * (len(values) - 1), 1)
    return (1 - part) * ranked[int(below)] + part * ranked[int(below) + (part > 0)]
