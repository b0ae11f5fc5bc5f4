"""The sampling rate and the gaps, from timestamps that may be rounded, jittered or given once a packet."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hypolib.readers.ecg.archives import File
from hypolib.readers.ecg.track import Track
from hypolib.readers.options import MAX_FS, MIN_FS
from hypolib.readers.reporting import refusal
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.clocks import ASK_FOR_ZONE
from hypolib.readers.tables.dates import UNIX_S, Timestamps, unix_unit_s

MAX_JITTER_S = 1.0
_BLOCK_STEPS = 1 << 17  # steps looked at together, so that a night's clock is never copied
_UNITS_S = {
    r"ns|nanos\w*": 1e-9,
    r"[uμ]s|micros\w*": 1e-6,
    r"ms|msec|millis\w*": 1e-3,
    r"s|secs?|seconds?": 1.0,
}


@dataclass(frozen=True)
class Clock:
    """The times of some rows, in seconds from the first of them, and that one's date and time if known."""

    rows: np.ndarray
    seconds: np.ndarray
    start: Timestamps | None


def unix_start(seconds: float) -> Timestamps | None:
    """A Unix time of this century as a timestamp, to the microsecond."""
    if not UNIX_S[0] <= seconds < UNIX_S[1]:
        return None
    return Timestamps(np.array([round(seconds * 1e6)], "datetime64[us]").astype("M8[ns]"), np.zeros(1))


def tick_clock(
    ticks: np.ndarray, name: str, fs: float | None, rows: np.ndarray | None = None
) -> Clock | None:
    """Numbers as a clock, which takes their array over. An unnamed unit is the one that gives a possible rate.

    Ticks are one to a row, NaN where a row has none, unless `rows` places them.
    """
    if rows is None:
        known = np.isfinite(ticks)
        rows = np.arange(len(ticks), dtype=np.int32)
        rows, ticks = (rows, ticks) if known.all() else (rows[known], ticks[known])
    changes = np.flatnonzero(np.diff(ticks[:5000], prepend=np.nan) != 0)
    if len(changes) < 2:
        return None
    step = np.quantile(np.diff(ticks[changes]) / np.diff(rows[changes]), 0.5, method="lower")
    unit_s = next((unit for word, unit in _UNITS_S.items() if re.search(rf"\b({word})\b", key(name))), None)
    if unit_s is None and step == 1 and not unix_unit_s(ticks[0]):
        unit_s = 1 / fs if fs else None  # it counts samples, or milliseconds at 1,000 Hz
    elif unit_s is None:
        unit_s = next((unit for unit in _UNITS_S.values() if 1 / MAX_FS <= step * unit <= 1 / MIN_FS), None)
    if unit_s is None:
        return None
    first = float(ticks[0])
    ticks -= first
    ticks *= unit_s
    return Clock(rows, ticks, unix_start(first * unit_s))


def timed_track(
    path: File, samples: np.ndarray, clock: Clock, line_of: Callable[[int], object], fs: float | None
) -> Track:
    """Samples with the rate and gaps that their clock shows. `fs` serves if there is only one timestamp."""
    rows, seconds = clock.rows, clock.seconds
    changed = np.r_[True, seconds[1:] != seconds[:-1]]
    if not changed.all():
        rows, seconds = rows[changed], seconds[changed]
        if len(rows) > 2 and rows[1] - rows[0] < 0.9 * np.median(np.diff(rows[:_BLOCK_STEPS])):
            rows, seconds = rows[1:], seconds[1:]  # a coarse clock: the file begins within its first tick
    gaps = np.zeros(0, int)
    if len(rows) > 1:
        in_whole_ms = np.allclose(seconds[:1000] * 1e3, np.round(seconds[:1000] * 1e3), rtol=0, atol=1e-3)
        gaps, back = _gaps(rows, seconds, in_whole_ms)
        if back is not None:
            cause = (
                f"time runs back by {seconds[back] - seconds[back + 1]:,.0f} s. Put the rows in order. "
                f"If the clocks changed: {ASK_FOR_ZONE}"
            )
            raise refusal(path, line_of(rows[back + 1]), cause)
        count = rows[-1] - rows[0] - (rows[gaps + 1] - rows[gaps]).sum()
        span_s = seconds[-1] - seconds[0] - (seconds[gaps + 1] - seconds[gaps]).sum()
        if not span_s > 0:
            raise refusal(path, line_of(0), "time does not advance from here. Put the rows in order.")
        fs = round(float(count / span_s), 4)
        if in_whole_ms and fs >= 1 and abs(count / round(fs) - span_s) < 1e-3:
            fs = float(round(fs))  # as near to a whole rate as the timestamps can tell
    lead_in_s = rows[0] / fs - seconds[0] if fs else 0.0
    start = clock.start and Timestamps(
        clock.start.clock - np.timedelta64(round(lead_in_s * 1e9), "ns"), clock.start.offset_s
    )
    return Track(path, samples, fs, start, np.r_[0, rows[gaps + 1]], np.r_[0, seconds[gaps + 1] + lead_in_s])


def _gaps(rows: np.ndarray, seconds: np.ndarray, in_whole_ms: bool) -> tuple[np.ndarray, int | None]:
    """The steps that outlast their samples by more than the clock's unsteadiness, and the first that goes back."""
    steps = len(rows) - 1
    # Drawn at random, since a stride could fall in step with the packets.
    some = (
        np.random.default_rng(0).integers(steps, size=_BLOCK_STEPS)
        if steps > _BLOCK_STEPS
        else np.arange(steps)
    )
    counts, steps_s = rows[some + 1] - rows[some], seconds[some + 1] - seconds[some]
    period_s = np.quantile(steps_s / counts, 0.5, method="lower")
    usual_s = np.quantile(np.abs(steps_s - counts * period_s), 0.6, method="lower")
    odd_steps, odd_s = [], []
    for first in range(0, steps, _BLOCK_STEPS):
        block = slice(first, first + _BLOCK_STEPS + 1)
        steps_s = np.diff(seconds[block])
        if steps_s.min() < -MAX_JITTER_S:
            return np.zeros(0, int), first + int(np.argmin(steps_s))
        late_s = steps_s - np.diff(rows[block]) * period_s
        odd = np.flatnonzero(np.abs(late_s) > 0.6 * period_s)
        odd_steps.append(first + odd)
        odd_s.append(late_s[odd])
    late_s = np.concatenate(odd_s)
    # Timestamps that come early can only be jitter, and show how late a timestamp can be with nothing missing.
    early_s = -late_s[late_s < 0]
    tolerance_s = max(
        1.01e-3 * in_whole_ms, 5 * usual_s, 2 * np.quantile(early_s, 0.9) if len(early_s) else 0
    )
    return np.concatenate(odd_steps)[late_s > tolerance_s], None
