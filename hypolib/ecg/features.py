"""Heart rate and repolarisation intervals, window by window."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hypolib.ecg.average import Average, average_beat
from hypolib.ecg.cleaning import clean
from hypolib.ecg.frozen import is_frozen
from hypolib.ecg.peaks import detect, tips
from hypolib.ecg.quality import FROZEN, MIN_COVER, TOO_SHORT, Impostor, Unusable
from hypolib.ecg.waves import Choice, mark_waves
from hypolib.errors import InputError

LOOKAHEAD_S = 0.0
"""Seconds of signal after a window's end that its result may depend on."""

FS_RANGE_HZ = (100, 10_000)
WINDOW_RANGE_S = (5, 3600)
CHUNK_S = 300  # `r_peaks` takes this much at a time,
OVERLAP_S = 10  # with this much more on each side for the detector to settle
INTERVALS = {
    "qt_ms": ("qrs_onset", "t_end"),
    "qtp_ms": ("qrs_onset", "t_peak"),
    "rtp_ms": ("r", "t_peak"),
    "tpte_ms": ("t_peak", "t_end"),
    "tote_ms": ("t_onset", "t_end"),
}
SIGNS = ("t_amplitude", "t_symmetry", "rmssd_ms", "sdnn_ms", "repolarisation_ms")
UNMEASURED = {"usable": False, "reason": "", "beats": 0} | dict.fromkeys(
    ["hr_bpm", *INTERVALS, *SIGNS], np.nan
)


@dataclass(frozen=True)
class Beat:
    """The averaged beat of one window, with the marks that its intervals are measured between.

    Attributes
    ----------
    time_ms
        Steps of 1 ms, with 0 at the R peak.
    amplitude
        In the signal's unit and polarity, with the PQ segment near 0.
    marks_ms
        Times of ``qrs_onset``, ``r``, ``t_onset``, ``t_peak`` and ``t_end``.
    """

    time_ms: np.ndarray
    amplitude: np.ndarray
    marks_ms: dict[str, float]


@dataclass(frozen=True)
class Window:
    """One window's `row` of `ecg_features`, and the `beat` that was measured, if it is usable."""

    row: dict[str, Any]
    beat: Beat | None


class Measurer:
    """`ecg_features` for a signal that comes in pieces. It holds one window's samples at most."""

    def __init__(self, fs: float, window_s: float = 300) -> None:
        self.fs = _in_range("fs", fs, FS_RANGE_HZ, "Hz")
        self.window_s = _in_range("window_s", window_s, WINDOW_RANGE_S, "seconds")
        self._size = self.window_s * self.fs
        self._held = np.empty(round(self._size) + 1)
        self._count = self._finished = 0
        self._choice: Choice | None = None

    def push(self, samples: ArrayLike) -> list[Window]:
        """Take the next samples, with NaN for those lost, and return the windows that they finish."""
        rest, windows = _flat(samples), []
        while len(rest):
            length = round((self._finished + 1) * self._size) - round(self._finished * self._size)
            taken, rest = rest[: length - self._count], rest[length - self._count :]
            self._held[self._count : self._count + len(taken)] = taken
            self._count += len(taken)
            if self._count == length:
                windows += self.finish()
        return windows

    def finish(self) -> list[Window]:
        """The window that is under way, if any, measured on what it holds."""
        if not self._count:
            return []
        row, beat = {"start_s": self._finished * self.window_s, **UNMEASURED, "inverted": False}, None
        try:
            found, beat, self._choice = _measure(self._held[: self._count], self.fs, self._size, self._choice)
        except Unusable as reason:
            found = {"reason": str(reason)}
        self._count, self._finished = 0, self._finished + 1
        return [Window(row | found, beat)]


def ecg_features(signal: ArrayLike, fs: float, window_s: float = 300) -> pd.DataFrame:
    """Measure heart rate, QT and the T wave in consecutive windows of one ECG lead.

    A window is measured on its own samples. Earlier windows only settle which wave to follow when
    two are nearly as good, and later ones have no say.

    Parameters
    ----------
    signal : array_like of shape (n_samples,)
        One lead, in any unit and either way up. NaN marks a gap.
    fs : float
        Sampling rate in Hz, from 100 to 10,000. It need not be a whole number.
    window_s : float, default=300
        Length of a window, from 5 to 3,600 seconds.

    Returns
    -------
    pandas.DataFrame
        A row for each window, a last partial one included. Intervals are not corrected for rate. An unusable
        window has 0 beats and NaN measurements.

        - ``start_s``, ``usable``, ``reason`` (empty, or one of `REASONS`), ``beats`` (how many were averaged)
        - ``hr_bpm``; ``rmssd_ms`` and ``sdnn_ms``, of the intervals between normal beats (NaN if those are few)
        - ``qt_ms`` and ``qtp_ms``, from QRS onset to T end and to T peak; ``rtp_ms``, from R peak to T peak
        - ``tpte_ms`` and ``tote_ms``, from T peak and from T onset to T end
        - ``repolarisation_ms``, from QRS onset to the mean time of the T wave's fall
        - ``t_amplitude``, up or down, in the signal's unit; ``t_symmetry``, the area before the peak over that after
        - ``inverted``, whether R and T both point down

    Examples
    --------
    >>> from sleepecg import get_toy_ecg
    >>> signal, fs = get_toy_ecg()  # five minutes of real ECG
    >>> ecg_features(signal, fs)[["usable", "hr_bpm", "qt_ms", "repolarisation_ms"]].round(-1)
       usable  hr_bpm  qt_ms  repolarisation_ms
    0    True   110.0  330.0              290.0
    """
    samples, fs = _checked(signal, fs)
    measurer = Measurer(fs, window_s)
    step = round(measurer.window_s * fs)  # so that only one window's beat is alive at a time
    rows = [
        each.row for at in range(0, len(samples), step) for each in measurer.push(samples[at : at + step])
    ]
    return pd.DataFrame(rows + [each.row for each in measurer.finish()])


def representative_beat(signal: ArrayLike, fs: float) -> Beat:
    """The beat that `ecg_features` measures when all of `signal` is one window.

    Raises `InputError`, with the reason, if that window is unusable.
    """
    samples, fs = _checked(signal, fs)
    _in_range("The signal's length", len(samples) / fs, WINDOW_RANGE_S, "seconds (one window)")
    try:
        return _measure(samples, fs, len(samples), None)[1]
    except Unusable as reason:
        raise InputError(f"This stretch of ECG is unusable ({reason}). Choose another.") from None


def r_peaks(signal: ArrayLike, fs: float) -> np.ndarray:
    """Sample numbers of all beats, ectopic ones too, by sleepecg's detector.

    The lead may be either way up and of any length, and may hold hum, gaps and flat stretches.
    Nothing here judges quality: noise yields peaks as well.
    """
    samples, fs = _checked(signal, fs)
    size, overlap = round(CHUNK_S * fs), round(OVERLAP_S * fs)
    margin = round(0.1 * fs)  # half the detector's refractory time
    found, taken_to = [], 0
    for start in range(0, len(samples), size):
        first = max(start - overlap, 0)
        stretch = clean(samples[first : start + size + overlap], fs)
        peaks = first + tips(stretch, detect(stretch))
        # Two chunks may mark a beat on their border differently; it must count once.
        peaks = peaks[(peaks >= max(taken_to, start - margin)) & (peaks < start + size)]
        taken_to = peaks[-1] + 2 * margin if len(peaks) else taken_to
        found.append(peaks)
    return np.concatenate(found)


def _measure(
    samples: np.ndarray, fs: float, full_size: float, previous: Choice | None
) -> tuple[dict[str, Any], Beat, Choice]:
    average = _average(samples, fs, full_size)
    if is_frozen(samples, fs):
        raise Unusable(FROZEN)
    marks, shape, choice = mark_waves(average, previous)
    row = {"usable": True, "beats": average.beats, "hr_bpm": 60_000 / average.rr_ms, **shape}
    row |= {name: marks[last] - marks[first] for name, (first, last) in INTERVALS.items()}
    row |= {"rmssd_ms": average.rmssd_ms, "sdnn_ms": average.sdnn_ms}
    r = marks["r"]
    beat = Beat(average.time_ms - r, average.amplitude, {name: at - r for name, at in marks.items()})
    return row, beat, choice


def _average(samples: np.ndarray, fs: float, full_size: float) -> Average:
    if len(samples) < MIN_COVER * full_size:
        raise Unusable(TOO_SHORT)
    stretch = clean(samples, fs)
    if stretch.kept < MIN_COVER * full_size:
        raise Unusable(stretch.main_loss)
    try:
        return average_beat(stretch)
    except Impostor as impostor:  # the rest of the window may be ECG
        rest = samples.astype(float)
        for at in impostor.at:
            rest[max(at - impostor.reach, 0) : at + impostor.reach] = np.nan
        if (stretch := clean(rest, fs)).kept < MIN_COVER * full_size:
            raise
        return average_beat(stretch)


def _checked(signal: ArrayLike, fs: float) -> tuple[np.ndarray, float]:
    if len(samples := _flat(signal)) == 0:
        raise InputError("signal is empty. Check the recording, and the part of it that was selected.")
    return samples, _in_range("fs", fs, FS_RANGE_HZ, "Hz")


def _flat(signal: ArrayLike) -> np.ndarray:
    """The signal as an array, not copied."""
    if np.ma.is_masked(signal):
        raise InputError(
            "signal is a masked array. Mark its gaps with NaN: signal.astype(float).filled(np.nan)."
        )
    try:
        samples = np.asarray(signal)
    except ValueError:
        raise InputError("signal has rows of unequal length. Pass one lead as a flat array.") from None
    if samples.dtype.kind not in "iuf":
        raise InputError(
            f"signal holds {samples.dtype} values. Pass an array of real numbers, with NaN in gaps."
        )
    if samples.ndim != 1:
        raise InputError(
            f"signal has shape {samples.shape}. Pass one lead as a flat array, such as signal[:, 0]."
        )
    return samples


def _in_range(name: str, value: object, limits: tuple[int, int], unit: str) -> float:
    low, high = limits
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} is {value!r}. It must be a number from {low:,} to {high:,} {unit}.")
    return float(value)
