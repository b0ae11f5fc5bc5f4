"""Find the parts of a stretch of ECG that hold no signal, and take out mains hum."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from hypolib.ecg.quality import FLAT, MISSING, NOISY

BLOCK_S = 2.0  # holds a beat at any rate above 30 bpm
FLAT_S = 1.5  # no heart is silent for so long, to the last digit
GAP_S = 0.02  # a straight line stands in well for a shorter loss
STEP_EVERY = 7  # samples; a share of them shows the size of a count
WILD = 10  # times the usual range of a block
LARGEST = 1e30  # beyond any unit: such a value is a file's code for "missing"
MAINS_HZ = (50, 60)
HUM_BLOCK_S = 0.1  # whole cycles of both
HUM_BLOCKS = 5  # take one median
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
        at = np.flatnonzero(self.gaps)
        inside = (first >= 0) & (last <= len(self.ecg))
        return inside & (np.searchsorted(at, first) == np.searchsorted(at, last))


def clean(samples: np.ndarray, fs: float) -> Stretch:
    """Bridge the gaps, so that filters do not ring at their edges, and subtract the hum."""
    ecg = samples.astype(np.float64)
    missing = ~(np.abs(ecg) < LARGEST)
    ecg[missing] = np.nan
    # A lost lead, or a saturated amplifier.
    flat = _long_runs(np.append(False, ecg[1:] == ecg[:-1]), FLAT_S * fs)
    flat[:-1] |= flat[1:]
    ecg[flat] = np.nan
    changes = np.abs(ecg[1::STEP_EVERY] - ecg[:-1:STEP_EVERY])
    step = changes[changes > 0].min() if (changes > 0).any() else 0
    losses = {MISSING: missing, FLAT: flat, NOISY: _wild_blocks(ecg, fs)}
    lost = missing | flat | losses[NOISY]
    if lost.all():
        ecg[:] = 0
    elif lost.any():
        ecg[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), ecg[~lost])
    ecg -= ecg[0]
    ecg -= _hum(ecg, fs)
    return Stretch(
        ecg=ecg,
        smooth=uniform_filter1d(ecg, round(SMOOTH_S * fs) | 1),
        fs=fs,
        step=step,
        gaps=_long_runs(lost, GAP_S * fs),
        kept=len(ecg) - int(np.count_nonzero(lost)),
        main_loss=max(losses, key=lambda reason: np.count_nonzero(losses[reason])),
    )


def _long_runs(marked: np.ndarray, shortest: float) -> np.ndarray:
    """`marked`, without its runs of fewer than `shortest` samples."""
    kept = np.zeros(len(marked), dtype=bool)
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


def _hum(ecg: np.ndarray, fs: float) -> np.ndarray:
    """Mains hum, fitted in short blocks. A median over several passes over those with a QRS complex.

    A notch filter would ring before each complex, just where its onset is to be found.
    """
    waves, fit = _hum_model(fs)
    size = fit.shape[1]
    blocks = np.append(ecg, np.full(-len(ecg) % (size * HUM_BLOCKS), ecg[-1])).reshape(-1, size)
    # einsum, because BLAS would wake its threads for these small products and cost more than it saves
    heights = np.einsum("wt,bt->wb", fit, blocks).reshape(2, len(MAINS_HZ), -1, HUM_BLOCKS)
    turn = np.exp(2j * np.pi * np.outer(MAINS_HZ, np.arange(HUM_BLOCKS) * size / fs))[:, None]
    phasors = (heights[0] - 1j * heights[1]) * turn.conj()  # all at the phase of their group's first block
    real, imag = np.sort([phasors.real, phasors.imag])[..., HUM_BLOCKS // 2]
    heights = np.vstack([real, -imag])
    return np.einsum("wg,wt->gt", heights, waves).ravel()[: len(ecg)]


@lru_cache(maxsize=8)
def _hum_model(fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Mains cosines and sines, and the least-squares fit of their heights in one block, beside a cubic."""
    size = round(HUM_BLOCK_S * fs)
    phase = 2 * np.pi * np.outer(MAINS_HZ, np.arange(size * HUM_BLOCKS) / fs)
    waves = np.vstack([np.cos(phase), np.sin(phase)])
    cubic = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), 3)
    block = waves.T[:size]
    return waves, np.linalg.pinv(block - cubic @ np.linalg.pinv(cubic) @ block, rcond=0.05)
