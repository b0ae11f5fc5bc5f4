"""Find the beats with sleepecg, line them up and tell the usual ones from the rest."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from hypolib.ecg.cleaning import BLOCK_S, SMOOTH_S, Stretch
from hypolib.ecg.quality import MIN_BEATS
from hypolib.ecg.ranks import median, quantile

SEARCH_HZ = 100  # the lowest rate that sleepecg recommends; faster signals are thinned towards it
PEAK_HALF_S = 0.025  # half the width of an R wave
QRS_HALF_S = 0.08
REFRACTORY_S = 0.2
MAX_SHIFT_S = 0.04  # from the middle of a complex to its best fit, or to its tip
MIN_LIKENESS = 0.8
SEEDS = 8
EARLY = 0.8  # of the median interval, or of the one that follows
OWN_WAVES_S = (0.25, 0.40)  # a beat's P and T waves lie this near, before and after it


def find_beats(stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
    """Where the beats are, as `align` gives them, and which have the usual shape."""
    places, alike = align(stretch, detect(stretch))
    return places, alike & ~_ectopic(stretch, np.rint(places).astype(int), alike)


def _ectopic(stretch: Stretch, peaks: np.ndarray, alike: np.ndarray) -> np.ndarray:
    """Early beats with another T wave. In some leads a ventricular complex alone passes for the usual one."""
    early, length = np.zeros(len(peaks), dtype=bool), round(OWN_WAVES_S[1] * stretch.fs)
    if len(rr := np.diff(peaks)) > MIN_BEATS:
        early[1:] = rr < EARLY * np.maximum(median(rr), np.append(rr[1:], 0))
    if not (early & alike).any() or not (alike & ~early).any():
        return early & ~alike
    waves = stretch.smooth[
        np.minimum(peaks[:, None] + np.arange(0, length, length // 25), len(stretch.ecg) - 1)
    ]
    waves -= waves.mean(axis=1, keepdims=True)
    usual = _unit(median(waves[alike & ~early])[None])[0]
    likeness = np.einsum("bt,t->b", _unit(waves), usual)
    return early & (likeness < min(MIN_LIKENESS, quantile(likeness[alike & ~early], 0.1)))


def detect(stretch: Stretch) -> np.ndarray:
    """Sample numbers of the middle of each QRS complex, whichever way up the lead is."""
    from sleepecg import detect_heartbeats  # slow to import

    stride = int(stretch.fs // SEARCH_HZ)
    start = int(np.argmin(stretch.gaps))  # sleepecg learns its thresholds from the first two seconds
    ecg, gaps, fs = stretch.smooth[start::stride], stretch.gaps[start::stride], stretch.fs / stride
    block = round(BLOCK_S * fs)
    if len(ecg) < REFRACTORY_S * fs or np.ptp(ecg) == 0:
        return np.empty(0, dtype=np.intp)
    sharp = _sharpness(ecg, fs)

    # sleepecg looks for maxima only, so the sharper side goes up.
    starts = np.arange(0, len(sharp), block)
    lean = np.maximum.reduceat(sharp, starts) + np.minimum.reduceat(sharp, starts)
    sign = 1 if median(lean[~gaps[starts]]) >= 0 else -1

    # Its C code reads two seconds without checking the length, and writes past its list of intervals
    # if it finds a beat every 200 ms, as it can in noise. A quiet tail prevents both.
    found = detect_heartbeats(sign * np.append(ecg, np.full(2 * block, ecg[-1])), fs)

    # It takes the first peak above its threshold, which may be a tall P wave, and is then blind for
    # 200 ms. So each find moves to the most energetic place nearby, and the weaker of a close pair goes.
    width, blind = round(QRS_HALF_S * fs) | 1, round(REFRACTORY_S * fs)
    energy = uniform_filter1d(uniform_filter1d(sharp**2, width), width)
    middles = np.sort(_highest_near(energy, found[found < len(ecg)], blind // 2, blind))
    middles = middles[np.diff(middles, prepend=-1) > 0]
    while len(close := np.flatnonzero(np.diff(middles) < blind)):
        middles = np.delete(middles, close + (energy[middles[close]] >= energy[middles[close + 1]]))
    return start + stride * middles[~gaps[middles]]


def tips(stretch: Stretch, middles: np.ndarray) -> np.ndarray:
    """The sharpest point of each complex, up or down."""
    if len(middles) == 0:
        return middles
    shift = round(MAX_SHIFT_S * stretch.fs)
    return _highest_near(np.abs(_sharpness(stretch.smooth, stretch.fs)), middles, shift, shift)


def align(stretch: Stretch, middles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move each beat to where its complex best fits the usual one, and say which ones are alike.

    Places are in samples, with their fraction. Beats too near an end to be compared are left out, as are P and T
    waves taken for beats.
    """
    ecg, fs = stretch.smooth, stretch.fs
    half, shift, step = (round(s * fs) for s in (QRS_HALF_S, MAX_SHIFT_S, SMOOTH_S / 2))
    reach = half + shift + step
    beats = middles[(middles >= reach) & (middles < len(ecg) - reach)]
    if len(beats) == 0:
        return beats, np.empty(0, dtype=bool)
    around = sliding_window_view(ecg, 2 * reach + 1)[beats - reach]
    slopes = around[:, 2 * step :] - around[:, : -2 * step]  # unlike heights, these ignore wander
    # Beat, shift, time.
    shifted = sliding_window_view(slopes, 2 * half + 1, axis=1)[:, :, :: int(fs // SEARCH_HZ)]

    usual = _usual_complex(_unit(shifted[:, shift]))
    fits, each = np.einsum("bst,t->bs", shifted, usual), np.arange(len(beats))
    best = fits[:, 1:-1].argmax(axis=1) + 1
    alike = np.einsum("bt,t->b", _unit(shifted[each, best]), usual) > MIN_LIKENESS
    left, right = (np.maximum(fits[each, best] - fits[each, best + side], 0) for side in (-1, 1))
    beats = beats + best - shift + 0.499 * (left - right) / np.maximum(left + right, np.finfo(float).tiny)

    before, after = OWN_WAVES_S
    first, last = np.searchsorted(beats[alike], [beats - after * fs, beats + before * fs])
    keep = alike | (first == last)
    return beats[keep], alike[keep]


def _usual_complex(complexes: np.ndarray) -> np.ndarray:
    """The commonest shape. Narrow ones count for more, so that the normal beat wins in bigeminy."""
    spaced = np.arange(1, SEEDS + 1) * (len(complexes) - 1) // SEEDS
    seeds = complexes[np.append(spaced, spaced - 1)]  # in pairs, as shapes may alternate
    members = np.einsum("st,bt->sb", seeds, complexes) > MIN_LIKENESS
    shapes = _unit(np.einsum("sb,bt->st", members.astype(float), complexes))
    narrowness = np.linalg.norm(np.diff(shapes), axis=1)
    return shapes[np.argmax(members.sum(axis=1) * narrowness)]


def _sharpness(ecg: np.ndarray, fs: float) -> np.ndarray:
    """How far each sample stands out from its neighbours an R wave's half-width away."""
    half = round(PEAK_HALF_S * fs)
    sharp = np.zeros(len(ecg))
    sharp[half:-half] = 2 * ecg[half:-half] - ecg[: -2 * half] - ecg[2 * half :]
    return sharp


def _highest_near(values: np.ndarray, at: np.ndarray, before: int, after: int) -> np.ndarray:
    padded = np.concatenate([np.full(before, -np.inf), values, np.full(after, -np.inf)])
    return at - before + sliding_window_view(padded, before + after)[at].argmax(axis=1)


def _unit(rows: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("bt,bt->b", rows, rows))
    return rows / np.maximum(lengths, np.finfo(float).tiny)[:, None]
