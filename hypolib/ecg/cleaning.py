"""Find the parts of a stretch of ECG that hold no signal, and take out mains hum."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hypolib.ecg.curves import moving_mean
from hypolib.ecg.quality import FLAT, MISSING, NOISY

BLOCK_S = 2.0  # holds a beat at any rate above 30 bpm
FLAT_S = 1.5  # no heart is silent for so long, to the last digit
GAP_S = 0.02  # a straight line stands in well for a shorter loss
STEP_PAIRS = 3000  # of neighbouring samples show the size of a count
WILD = 10  # times the usual range of a block
LARGEST = 1e30  # beyond any unit: such a value is a file's code for "missing"
MAINS_HZ = (50, 60)
HUM_BLOCK_S = 0.1  # whole cycles of both
HUM_BLOCKS = 5  # take one median
HUM_GROUPS = 300  # of those at a time: they fit the cache, and are too few for BLAS to wake its threads
SMOOTH_S = 0.016


@dataclass(frozen=True)
class Stretch:
    """A cleaned float64 copy of some signal, with straight lines across its gaps."""

    ecg: np.ndarray
    smooth: np.ndarray  # without muscle noise and pacing spikes: for finding beats, not for measuring them
    fs: float
    step: float  # the least change between samples: one count of the recorder
    gaps: np.ndarray  # True where the line hides too much to be trusted
    kept: int  # samples that are not missing, flat or wild
    main_loss: str  # which of those three is the commonest, as a reason

    def unbroken(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Whether each span of samples lies inside the stretch and holds no gap."""
        inside = (first >= 0) & (last <= len(self.ecg))
        if self.kept == len(self.ecg):
            return inside
        at = np.flatnonzero(self.gaps)
        return inside & (np.searchsorted(at, first) == np.searchsorted(at, last))


def clean(samples: np.ndarray, fs: float) -> Stretch:
    """Bridge the gaps, so that filters do not ring at their edges, and subtract the hum."""
    ecg = samples.astype(np.float64)
    missing = ~((ecg > -LARGEST) & (ecg < LARGEST))
    ecg[missing] = np.nan
    # A lost lead, or a saturated amplifier.
    flat = _long_runs(np.append(False, ecg[1:] == ecg[:-1]), FLAT_S * fs)
    flat[:-1] |= flat[1:]
    ecg[flat] = np.nan
    every = 1 + len(ecg) // STEP_PAIRS
    changes = np.abs(ecg[1::every] - ecg[:-1:every])
    step = changes[changes > 0].min(initial=LARGEST)
    losses = {MISSING: missing, FLAT: flat, NOISY: _wild_blocks(ecg, fs)}
    lost = missing | flat | losses[NOISY]
    if lost.all():
        ecg[:] = 0
    elif lost.any():
        ecg[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), ecg[~lost])
    ecg -= ecg[0]
    _subtract_hum(ecg, fs)
    return Stretch(
        ecg=ecg,
        smooth=moving_mean(ecg, round(SMOOTH_S * fs) | 1),
        fs=fs,
        step=step,
        gaps=_long_runs(lost, GAP_S * fs),
        kept=len(ecg) - int(np.count_nonzero(lost)),
        main_loss=max(losses, key=lambda reason: np.count_nonzero(losses[reason])),
    )


def _long_runs(marked: np.ndarray, shortest: float) -> np.ndarray:
    """`marked`, without its runs of fewer than `shortest` samples."""
    kept = np.zeros(len(marked), dtype=bool)
    if np.count_nonzero(marked) < shortest:
        return kept
    fenced = np.concatenate(([False], marked, [False]))
    runs = np.flatnonzero(fenced[1:] != fenced[:-1]).reshape(-1, 2)
    for first, last in runs[runs[:, 1] - runs[:, 0] >= shortest]:
        kept[first:last] = True
    return kept


def _wild_blocks(ecg: np.ndarray, fs: float) -> np.ndarray:
    """Blocks with a swing so large that the beat detector's thresholds would not recover from it."""
    size = round(BLOCK_S * fs)
    starts = np.arange(0, len(ecg), size)
    swing = np.fmax.reduceat(ecg, starts) - np.fmin.reduceat(ecg, starts)
    live = swing[swing > 0]
    wild = swing > WILD * (np.sort(live)[len(live) * 3 // 4] if len(live) else 0)
    return np.repeat(wild, size)[: len(ecg)]


def _subtract_hum(ecg: np.ndarray, fs: float) -> None:
    """Mains hum, fitted in short blocks. A median over several passes over those with a QRS complex.

    A notch filter would ring before each complex, just where its onset is to be found.
    """
    waves, fits = _hum_model(fs)
    size = waves.shape[1]
    whole = len(ecg) - len(ecg) % size
    groups, rest = ecg[:whole].reshape(-1, size), ecg[whole:]
    for at in range(0, len(groups), HUM_GROUPS):
        some = groups[at : at + HUM_GROUPS]
        heights = some.reshape(len(some), HUM_BLOCKS, -1).swapaxes(0, 1) @ fits
        some -= _median_of_five(heights) @ waves
    if len(rest):
        padded = np.append(rest, np.full(size - len(rest), rest[-1]))
        _subtract_hum(padded, fs)
        rest[:] = padded[: len(rest)]


def _median_of_five(heights: np.ndarray) -> np.ndarray:
    """Of the first four, the least and the greatest cannot be it. This is much faster than sorting."""
    a, b, c, d, last = heights
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), last))


@lru_cache(maxsize=8)
def _hum_model(fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Mains cosines and sines, and for each block of a group the least-squares fit of their heights, beside a cubic."""
    size = round(HUM_BLOCK_S * fs)
    phase = 2 * np.pi * np.outer(MAINS_HZ, np.arange(size * HUM_BLOCKS) / fs)
    waves = np.vstack([np.cos(phase), np.sin(phase)])
    cubic = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), 3)
    blocks = waves.T.reshape(HUM_BLOCKS, size, -1)
    fits = np.linalg.pinv(blocks - cubic @ np.linalg.pinv(cubic) @ blocks, rcond=0.05)
    return waves, fits.swapaxes(1, 2).copy()
