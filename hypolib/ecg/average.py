"""One representative beat from the many in a window."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import splev, splrep

from hypolib.ecg.cleaning import Stretch
from hypolib.ecg.peaks import align, detect
from hypolib.ecg.quality import MIN_ALIKE, MIN_BEAT_COVER, MIN_BEATS, NOISY, TOO_FEW_BEATS, Unusable
from hypolib.ecg.rhythm import variability

BEFORE_S = 0.30  # reaches back past the P wave
AFTER_S = 0.90  # reaches past the end of the longest T wave
PQ_S = (-0.09, -0.07)
RR_TOLERANCE = 0.35  # wide enough for a sleeping child's sinus arrhythmia
MISSED_BEAT = 1.8  # times the median interval
MIN_REGULAR = 0.25  # with a smaller share of regular beats, as in bigeminy, the others are used too


@dataclass(frozen=True)
class Average:
    """A window's beats, averaged. Time 0 is the middle of the QRS complex."""

    time_ms: np.ndarray  # in steps of 1 ms, so that a count of samples is a duration
    amplitude: np.ndarray
    error: np.ndarray  # standard error of each amplitude
    beats: int
    rr_ms: float
    rmssd_ms: float
    sdnn_ms: float
    next_beat_ms: float  # lower quartile of the time to the following beat


def average_beat(stretch: Stretch) -> Average:
    """Level the baseline, and take the interquartile mean of the regular beats of the usual shape."""
    fs = stretch.fs
    before, after = round(BEFORE_S * fs), round(AFTER_S * fs)
    places, alike = align(stretch, detect(stretch))
    peaks = np.rint(places).astype(int)
    if len(peaks) < MIN_BEATS:
        raise Unusable(TOO_FEW_BEATS)
    if alike.mean() < MIN_ALIKE:
        raise Unusable(NOISY)

    rr, timed = np.diff(places), stretch.unbroken(peaks[:-1], peaks[1:])
    whole = alike & stretch.unbroken(peaks - before, peaks + after)
    if whole.sum() < MIN_BEATS or not (whole[:-1] & timed).any():
        raise Unusable(TOO_FEW_BEATS)
    mean_rr, regular = _rhythm(rr, timed, alike)
    if alike.sum() * mean_rr < MIN_BEAT_COVER * len(stretch.ecg):
        raise Unusable(TOO_FEW_BEATS)
    steady = whole & np.append(regular | ~timed, True) & np.append(True, regular | ~timed)
    used = steady if steady.sum() >= max(MIN_BEATS, MIN_REGULAR * whole.sum()) else whole
    following = rr[used[:-1] & timed]

    level = stretch.ecg - _baseline(stretch, peaks[alike])
    ranked = np.sort(sliding_window_view(level, before + after)[peaks[used] - before], axis=0)
    count = len(ranked)
    quarter = (count + 1) // 4
    spread = (
        ranked[-1 - count // 4] - ranked[count // 4]
    ) / 1.35  # a normal law's quartiles are 1.35 σ apart

    sampled_ms = np.arange(-before, after) * 1000 / fs
    time_ms = np.arange(np.ceil(sampled_ms[0]), sampled_ms[-1])
    return Average(
        time_ms=time_ms,
        amplitude=splev(time_ms, splrep(sampled_ms, ranked[quarter:-quarter].mean(axis=0))),
        error=np.interp(time_ms, sampled_ms, spread / np.sqrt(count)),
        beats=count,
        rr_ms=mean_rr * 1000 / fs,
        **variability(rr * 1000 / fs, timed & alike[:-1] & alike[1:]),
        next_beat_ms=float(np.sort(following)[len(following) // 4] if len(following) else mean_rr)
        * 1000
        / fs,
    )


def _rhythm(rr: np.ndarray, timed: np.ndarray, alike: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean interval between usual beats, and which intervals are neither premature nor a pause."""
    normal = timed & alike[:-1] & alike[1:]
    if normal.sum() < MIN_REGULAR * timed.sum():
        return float(rr[timed].mean()), timed
    ratio = rr / np.median(rr[normal])
    return float(rr[normal & (ratio < MISSED_BEAT)].mean()), normal & (np.abs(ratio - 1) <= RR_TOLERANCE)


def _baseline(stretch: Stretch, peaks: np.ndarray) -> np.ndarray:
    """A spline through the PQ segments. Unlike a high-pass filter, it leaves the T wave's shape alone."""
    ecg, fs = stretch.ecg, stretch.fs
    segment = np.arange(round(PQ_S[0] * fs), round(PQ_S[1] * fs))
    peaks = peaks[stretch.unbroken(peaks + segment[0], peaks)]
    knots = peaks + segment.mean()
    spline = splrep(knots, ecg[peaks[:, None] + segment].mean(axis=1), k=min(3, len(knots) - 1))
    step = round(0.1 * fs)  # the spline is smooth, and costly to evaluate at every sample
    coarse = splev(np.clip(np.arange(0, len(ecg) + step, step), knots[0], knots[-1]), spline)
    return (coarse[:-1, None] + np.outer(np.diff(coarse), np.arange(step) / step)).ravel()[: len(ecg)]
