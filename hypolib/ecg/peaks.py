"""Find the beats with sleepecg, line them up and tell the usual ones from the rest."""

from functools import lru_cache

import numpy as np

from hypolib.ecg.cleaning import BLOCK_S, SMOOTH_S, Stretch
from hypolib.ecg.curves import windows
from hypolib.ecg.quality import MIN_BEATS
from hypolib.ecg.ranks import median, quantile

SEARCH_HZ = 100  # the lowest rate that sleepecg recommends; faster signals are thinned towards it
PEAK_HALF_S = 0.025  # half the width of an R wave
QRS_HALF_S = 0.08
REFRACTORY_S = 0.2
MAX_SHIFT_S = 0.04  # from the middle of a complex to its best fit, or to its tip
MIN_LIKENESS = 0.8
SEEDS = 8
AT_ONCE = 90  # finds; too few for BLAS to wake its threads, which would cost more than they save
MEDIAN_OF = 60  # beats, at most, give the usual T wave
EARLY = 0.8  # of the median interval, or of the one that follows
TINY = 1e-300  # keeps a divisor from 0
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
    waves = stretch.smooth.take(peaks[:, None] + np.arange(0, length, length // 25), mode="clip")
    waves -= waves.mean(axis=1, keepdims=True)
    usual = waves[alike & ~early]
    likeness = _likeness(waves, _unit(median(usual[:: 1 + len(usual) // MEDIAN_OF])))
    return early & (likeness < min(MIN_LIKENESS, quantile(likeness[alike & ~early], 0.1)))


def detect(stretch: Stretch) -> np.ndarray:
    """Sample numbers of the middle of each QRS complex, whichever way up the lead is."""
    from sleepecg import detect_heartbeats  # slow to import

    stride = int(stretch.fs // SEARCH_HZ)
    start = int(np.argmin(stretch.gaps))  # sleepecg learns its thresholds from the first two seconds
    ecg, gaps, fs = stretch.smooth[start::stride].copy(), stretch.gaps[start::stride], stretch.fs / stride
    block = round(BLOCK_S * fs)
    if len(ecg) < REFRACTORY_S * fs or (ecg == ecg[0]).all():
        return np.empty(0, dtype=np.intp)
    sharp = _sharpness(ecg, fs)

    # sleepecg looks for maxima only, so the sharper side goes up.
    starts = np.arange(0, len(sharp), block)
    lean = np.maximum.reduceat(sharp, starts) + np.minimum.reduceat(sharp, starts)
    sign = 1 if median(lean[~gaps[starts]]) >= 0 else -1

    # Its C code reads two seconds without checking the length, and writes past its list of intervals
    # if it finds a beat every 200 ms, as it can in noise. A quiet tail prevents both.
    ecg *= sign
    found = detect_heartbeats(np.append(ecg, np.full(2 * block, ecg[-1])), fs)

    # It takes the first peak above its threshold, which may be a tall P wave, and is then blind for
    # 200 ms. So each find moves to the most energetic place nearby, and the weaker of a close pair goes.
    blind = round(REFRACTORY_S * fs)
    middles, energy = _most_energetic(sharp, found[found < len(ecg)], round(QRS_HALF_S * fs) | 1, blind)
    while len(close := np.flatnonzero(middles[1:] - middles[:-1] < blind)):
        weaker = close + (energy[close] >= energy[close + 1])
        middles, energy = np.delete(middles, weaker), np.delete(energy, weaker)
    return start + stride * middles[~gaps[middles]]


def tips(stretch: Stretch, middles: np.ndarray) -> np.ndarray:
    """The sharpest point of each complex, up or down."""
    shift = round(MAX_SHIFT_S * stretch.fs)
    sharp = _around(_sharpness(stretch.smooth, stretch.fs), middles, shift, shift)
    return np.maximum(middles - shift + np.abs(sharp).argmax(axis=1), 0)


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
    around = windows(ecg, 2 * reach + 1)[beats - reach]
    slopes = around[:, 2 * step :] - around[:, : -2 * step]  # unlike heights, these ignore wander
    # Beat, shift, time.
    shifted = windows(slopes, 2 * half + 1)[:, :, :: int(fs // SEARCH_HZ)]

    usual = _usual_complex(_unit(shifted[:, shift]))
    fits, each = np.einsum("bst,t->bs", shifted, usual), np.arange(len(beats))
    best = fits[:, 1:-1].argmax(axis=1) + 1
    alike = _likeness(shifted[each, best], usual) > MIN_LIKENESS
    left, right = (np.maximum(fits[each, best] - fits[each, best + side], 0) for side in (-1, 1))
    beats = beats + best - shift + 0.499 * (left - right) / (left + right + TINY)

    before, after = OWN_WAVES_S
    first, last = np.searchsorted(beats[alike], [beats - after * fs, beats + before * fs])
    keep = alike | (first == last)
    return beats[keep], alike[keep]


def _usual_complex(complexes: np.ndarray) -> np.ndarray:
    """The commonest shape. Narrow ones count for more, so that the normal beat wins in bigeminy."""
    spaced = np.arange(1, SEEDS + 1) * (len(complexes) - 1) // SEEDS
    seeds = complexes[np.append(spaced, spaced - 1)]  # in pairs, as shapes may alternate
    members = seeds @ complexes.T > MIN_LIKENESS
    shapes = _unit(members.astype(float) @ complexes)
    narrowness = _lengths(np.diff(shapes))
    return shapes[np.argmax(members.sum(axis=1) * narrowness)]


def _sharpness(ecg: np.ndarray, fs: float) -> np.ndarray:
    """How far each sample stands out from its neighbours an R wave's half-width away."""
    half = round(PEAK_HALF_S * fs)
    sharp = np.zeros(len(ecg))
    rise = ecg[half:] - ecg[:-half]
    np.subtract(rise[:-half], rise[half:], out=sharp[half:-half])
    return sharp


def _most_energetic(
    sharp: np.ndarray, at: np.ndarray, width: int, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """The place of most energy from half `reach` before each find to `reach` after it, and that energy; in order."""
    near = _around(sharp, at, reach // 2 + width, reach + width) ** 2
    triangle = _triangle(width, near.shape[1])
    energy = np.vstack([near[i : i + AT_ONCE] @ triangle for i in range(0, len(at) + 1, AT_ONCE)])
    best = energy.argmax(axis=1)
    order = (places := at - reach // 2 + best).argsort()
    return places[order].clip(0, len(sharp) - 1), energy[order, best[order]]


@lru_cache(maxsize=8)
def _triangle(width: int, length: int) -> np.ndarray:
    """Two moving sums of this width, as a matrix."""
    return np.maximum(width - np.abs(np.arange(length)[:, None] - np.arange(width, length - width)), 0.0)


def _around(values: np.ndarray, at: np.ndarray, before: int, after: int) -> np.ndarray:
    return windows(np.concatenate([np.zeros(before), values, np.zeros(after)]), before + after)[at]


def _likeness(rows: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return rows @ unit / _lengths(rows)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows * (1 / _lengths(rows))[..., None]


def _lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(rows, rows)) + TINY
