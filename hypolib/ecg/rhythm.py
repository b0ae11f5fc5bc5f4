"""Heart rate and its variability, from the intervals between beats."""

import numpy as np
from scipy.ndimage import median_filter

from hypolib.ecg.quality import MIN_ALIKE, MIN_BEATS, NOISY, TOO_FEW_BEATS, Unusable
from hypolib.ecg.ranks import median

RR_TOLERANCE = 0.35  # wide enough for a sleeping child's sinus arrhythmia
MISSED_BEAT = 1.8  # times the median interval
MIN_PAIRS = 0.25  # with a smaller share of intervals between usual beats, the rhythm is bigeminy or noise
COUPLING = 0.1  # of the interval: in bigeminy, the quartiles of the odd beat's delay are this close
NEIGHBOURS = 11  # intervals, whose median says what each should be
ODD = (0.15, 0.35)  # from that median: never odd within the first share, always beyond the second
ODD_DEVIATIONS = 6  # between the two, odd is this many of the window's median deviations
MIN_NORMAL = 0.4  # share of the intervals that must be normal, and follow a normal one


def rhythm(rr: np.ndarray, timed: np.ndarray, alike: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean interval between usual beats, and which `timed` (unbroken) ones are neither early nor a pause."""
    if len(alike) >= MIN_BEATS and alike.mean() < MIN_ALIKE:
        raise Unusable(NOISY)
    if len(alike) < MIN_BEATS or not (alike[:-1] & timed).any():
        raise Unusable(TOO_FEW_BEATS)
    normal = timed & alike[:-1] & alike[1:]
    if normal.sum() < MIN_PAIRS * timed.sum():
        delays = np.quantile(rr[timed & alike[:-1]], [0.25, 0.75])
        if delays[1] - delays[0] > COUPLING * rr[timed].mean():
            raise Unusable(NOISY)
        return float(rr[timed].mean()), timed
    ratio = rr / median(rr[normal])
    return float(rr[normal & (ratio < MISSED_BEAT)].mean()), normal & (np.abs(ratio - 1) <= RR_TOLERANCE)


def variability(rr_ms: np.ndarray, between_alike: np.ndarray) -> dict[str, float]:
    """RMSSD and SDNN, without the intervals that touch an ectopic, early or missed beat, or a gap."""
    normal = between_alike.copy()
    if normal.sum() > 2:
        off = np.zeros(len(rr_ms))
        off[normal] = rr_ms[normal] / median_filter(rr_ms[normal], NEIGHBOURS, mode="mirror") - 1
        limit = np.clip(ODD_DEVIATIONS * median(np.abs(off[normal])), *ODD)
        normal &= (np.abs(off) <= limit) & np.append(True, off[:-1] >= -limit)  # nor an early beat's pause
    steps = np.diff(rr_ms)[normal[:-1] & normal[1:]]
    if len(steps) < max(2, MIN_NORMAL * len(rr_ms)):
        return {"rmssd_ms": np.nan, "sdnn_ms": np.nan}
    found = {"rmssd_ms": np.sqrt(np.mean(steps**2)), "sdnn_ms": rr_ms[normal].std(ddof=1)}
    return {name: max(float(value), 0.01) for name, value in found.items()}  # a ratio to it must exist
