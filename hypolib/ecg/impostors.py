"""Tell a heartbeat from what merely repeats: calibration waves, pulse waves, a signal generator."""

import numpy as np
from scipy.ndimage import median_filter

from hypolib.ecg.curves import smoothed, windows

CORE_MS = (-100, 120)  # holds the widest QRS complex
BEYOND_MS = 130  # from the middle of a complex to the level outside it
MIN_RETURN = 0.22  # a complex goes both ways: its gentler limb is at least this share as steep as the other
SLOWEST_MS = 56  # to cross the beat's whole range at its steepest; a pulse wave is slower
SLOW_MS, LONG_MS, LOPSIDED = 33, 95, 0.45  # nor is a complex all of: so slow, so long above half, so uneven
MIN_STEADY_T = 0.12  # of the complex's height: what must follow a beat that comes like clockwork
CLOCK_BEATS, CLOCK_MS = 10, 2  # so many beats take the same time, to within this, as many times running


def is_heartbeat(time_ms: np.ndarray, amplitude: np.ndarray, next_ms: float, clockwork: bool = False) -> bool:
    """Whether an averaged beat, in steps of 1 ms about its middle, has a QRS complex."""
    first, last, before, after = np.searchsorted(time_ms, [*CORE_MS, -BEYOND_MS, BEYOND_MS])
    end = max(np.searchsorted(time_ms, next_ms - BEYOND_MS), after + 1)
    wave = smoothed(median_filter(amplitude[: end + BEYOND_MS], 13), 4)  # without a pacing spike
    slope, height = np.diff(wave[first:last]), np.abs(wave[first:last] - wave[before:first].mean())
    gentler, steeper = sorted([slope.max(), -slope.min()])
    if gentler <= MIN_RETURN * steeper or steeper <= 0:
        return False
    crossing_ms, above_half_ms = np.ptp(wave[first:end]) / steeper, np.sum(height > height.max() / 2)
    like_a_pulse = crossing_ms > SLOW_MS and above_half_ms > LONG_MS and gentler < LOPSIDED * steeper
    if like_a_pulse or crossing_ms > SLOWEST_MS:
        return False
    return not clockwork or np.ptp(wave[after:end]) > MIN_STEADY_T * np.ptp(wave[first:last])


def like_clockwork(places_ms: np.ndarray) -> np.ndarray:
    """Which beats keep better time than a sinus node can. A pacemaker's do too."""
    steady = np.zeros(len(places_ms), dtype=bool)
    if len(places_ms) >= 2 * CLOCK_BEATS:
        spans = windows(places_ms[CLOCK_BEATS:] - places_ms[:-CLOCK_BEATS], CLOCK_BEATS).T.copy()
        if (even := np.ptp(spans, axis=0) < CLOCK_MS).any():
            steady = np.convolve(even, np.ones(2 * CLOCK_BEATS)) > 0
    return steady
