"""The sampling rate and the gaps, from stamps that may be rounded, jittered or given once a packet."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib.readers.ecg.track import Track
from hypolib.readers.reporting import refusal
from hypolib.readers.tables.clocks import ASK_FOR_ZONE
from hypolib.readers.tables.dates import Stamps

MAX_JITTER_S = 1.0


@dataclass(frozen=True)
class Clock:
    """The times of some rows, in seconds from the first of them, and that one's date and time if known."""

    rows: np.ndarray
    seconds: np.ndarray
    start: Stamps | None


def timed_track(path: Path, samples: np.ndarray, clock: Clock, lines: pd.Index, fs: float | None) -> Track:
    """Samples with the rate and gaps that their clock shows. `fs` serves if there is only one stamp."""
    changed = np.diff(clock.seconds, prepend=np.nan) != 0
    rows, seconds = (
        (clock.rows, clock.seconds) if changed.all() else (clock.rows[changed], clock.seconds[changed])
    )
    if not changed.all() and len(rows) > 2 and rows[1] - rows[0] < 0.9 * np.median(np.diff(rows)):
        rows, seconds = (
            rows[1:],
            seconds[1:],
        )  # a coarse clock: the file begins part-way through its first tick
    gaps = np.zeros(0, int)
    if len(rows) > 1:
        counts, steps_s = np.diff(rows), np.diff(seconds)
        if steps_s.min() < -MAX_JITTER_S:
            cause = (
                f"time runs back by {-steps_s.min():,.0f} s. Put the rows in order. "
                f"If the clocks changed: {ASK_FOR_ZONE}"
            )
            raise refusal(path, lines[rows[np.argmin(steps_s) + 1]], cause)
        in_whole_ms = bool(
            np.allclose(seconds[:1000] * 1e3, np.round(seconds[:1000] * 1e3), rtol=0, atol=1e-3)
        )
        gaps = _gaps(counts, steps_s, in_whole_ms)
        count, span_s = counts.sum() - counts[gaps].sum(), seconds[-1] - seconds[0] - steps_s[gaps].sum()
        if not span_s > 0:
            raise refusal(path, lines[0], "time does not advance from here. Put the rows in order.")
        fs = round(float(count / span_s), 4)
        if in_whole_ms and fs >= 1 and abs(count / round(fs) - span_s) < 1e-3:
            fs = float(round(fs))  # as near to a whole rate as the stamps can tell
    lead_in_s = rows[0] / fs - seconds[0] if fs else 0.0
    start = clock.start and Stamps(
        clock.start.clock - np.timedelta64(round(lead_in_s * 1e9), "ns"), clock.start.offset_s
    )
    return Track(path, samples, fs, start, np.r_[0, rows[gaps + 1]], np.r_[0, seconds[gaps + 1] + lead_in_s])


def _gaps(counts: np.ndarray, steps_s: np.ndarray, in_whole_ms: bool) -> np.ndarray:
    """The steps that take longer than their samples, by more than the clock's own unsteadiness."""
    period_s = np.quantile(steps_s / counts, 0.5, method="lower")
    late_s = steps_s - counts * period_s
    # Stamps that come early can only be jitter, and show how late a stamp can be with nothing missing.
    early_s = -late_s[late_s < -0.6 * period_s]
    tolerance_s = max(
        0.6 * period_s,
        1.01e-3 * in_whole_ms,
        5 * np.quantile(np.abs(late_s), 0.6, method="lower"),
        2 * np.quantile(early_s, 0.9) if len(early_s) else 0,
    )
    return np.flatnonzero(late_s > tolerance_s)
