"""Heart rate and its variability, from the intervals between beats."""

import numpy as np
from scipy.ndimage import median_filter

NEIGHBOURS = 11  # intervals, whose median says what each should be
ODD = (0.15, 0.35)  # from that median: never odd within the first share, always beyond the second
ODD_DEVIATIONS = 6  # between the two, odd is this many of the window's median deviations
MIN_NORMAL = 0.4  # share of the intervals that must be normal, and follow a normal one


def variability(rr_ms: np.ndarray, between_alike: np.ndarray) -> dict[str, float]:
    """RMSSD and SDNN, without the intervals that touch an ectopic, early or missed beat, or a gap."""
    normal = between_alike.copy()
    if normal.sum() > 2:
        off = np.zeros(len(rr_ms))
        off[normal] = rr_ms[normal] / median_filter(rr_ms[normal], NEIGHBOURS, mode="mirror") - 1
        limit = np.clip(ODD_DEVIATIONS * np.median(np.abs(off[normal])), *ODD)
        normal &= (np.abs(off) <= limit) & np.append(True, off[:-1] >= -limit)  # nor an early beat's pause
    steps = np.diff(rr_ms)[normal[:-1] & normal[1:]]
    if len(steps) < max(2, MIN_NORMAL * len(rr_ms)):
        return {"rmssd_ms": np.nan, "sdnn_ms": np.nan}
    found = {"rmssd_ms": np.sqrt(np.mean(steps**2)), "sdnn_ms": rr_ms[normal].std(ddof=1)}
    return {name: max(float(value), 0.01) for name, value in found.items()}  # a ratio to it must exist
