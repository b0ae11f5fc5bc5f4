"""Smooth a curve, and find places on it to a fraction of a sample.

A window's arrays are so short that the checks in NumPy's and SciPy's like functions cost more than their work.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d

FAST_TAPS = 11  # NumPy unrolls a filter up to this length


def windows(values: np.ndarray, length: int) -> np.ndarray:
    """NumPy's `sliding_window_view` along the last axis. Only read it."""
    values = np.ascontiguousarray(values)
    shape = (*values.shape[:-1], values.shape[-1] - length + 1, length)
    return np.ndarray(shape, values.dtype, values, strides=(*values.strides, values.itemsize))


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """The mean over an odd number of samples, with zeros beyond the ends."""
    if width <= min(FAST_TAPS, len(values)):
        return np.correlate(values, np.full(width, 1 / width), "same")
    return uniform_filter1d(values, width, mode="constant")


def smoothed(values: np.ndarray, sigma: float, slope: bool = False) -> np.ndarray:
    """SciPy's `gaussian_filter1d` with `mode="nearest"`."""
    kernel = _gaussian(sigma, slope)
    reach = len(kernel) // 2
    return np.correlate(np.concatenate([values[:1].repeat(reach), values, values[-1:].repeat(reach)]), kernel)


@lru_cache
def _gaussian(sigma: float, slope: bool) -> np.ndarray:
    reach = int(4 * sigma + 0.5)
    steps = np.arange(-reach, reach + 1) / sigma
    bell = np.exp(-0.5 * steps**2)
    return bell / bell.sum() * (steps / sigma if slope else 1)


def until_under(slope: np.ndarray, limits: np.ndarray) -> float:
    """Time until the slope first goes under a limit, as the mean over several limits.

    With one limit, a mark would jump whenever a small Q wave or the tail of a T wave crossed it.
    """
    times = np.interp(-limits, -np.minimum.accumulate(slope), np.arange(len(slope)))
    return float(times.sum()) / len(times)


def centre(weights: np.ndarray) -> float:
    """The mean position, by these weights."""
    return float(np.arange(len(weights)) @ weights / (weights.sum() or 1))


def middle_of_top(values: np.ndarray, share: float) -> float:
    """The centre of what stands above a share of the maximum. A flat or notched top has no one highest point."""
    return centre(np.maximum(values - share * values.max(), 0))


def argmax(values: np.ndarray) -> float:
    """Position of the maximum, between samples: the top of a parabola through the highest three."""
    at = int(values.argmax())
    if not 0 < at < len(values) - 1:
        return float(at)
    left, right = values[at] - values[at - 1], values[at] - values[at + 1]
    return at + 0.5 * (left - right) / (left + right)


def ramp(value: float, limits: tuple[float, float]) -> float:
    """0 up to the first limit and 1 from the second: a threshold at which no measurement jumps."""
    return min(max((value - limits[0]) / (limits[1] - limits[0]), 0), 1)
