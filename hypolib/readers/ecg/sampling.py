"""The sampling rate and the gaps, from timestamps that may be rounded, jittered or given once a packet."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hypolib.errors import warn
from hypolib.readers.archives import File
from hypolib.readers.ecg.order import arrivals, ordered
from hypolib.readers.ecg.track import Track
from hypolib.readers.options import MAX_FS, MIN_FS
from hypolib.readers.reporting import refusal
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.clocks import ASK_FOR_ZONE
from hypolib.readers.tables.dates import UNIX_S, Timestamps, unix_unit_s

MAX_JITTER_S = 1.0
_BLOCK_STEPS = 1 << 17  # steps looked at together, so that a night's clock is never copied
_UNITS_S = {
    r"ns|nsecs?|nanos\w*": 1e-9,
    r"[uμ]s|[uμ]secs?|micros\w*": 1e-6,
    r"ms|msecs?|millis\w*": 1e-3,
    r"s|se[ck]s?|se[ckg][ou]nd\w*": 1.0,
}
_STATED_S = _UNITS_S | {r"mins?|minut\w+": 60.0, r"h|hrs?|hours?": 3600.0, r"days?": 86_400.0}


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
    step = np.quantile(np.abs(np.diff(ticks[changes])) / np.diff(rows[changes]), 0.5, method="lower")
    far = changes[:: max(1, len(changes) // 25)]  # over which bursts even out
    pace = np.quantile(np.abs(np.diff(ticks[far])) / np.diff(rows[far]), 0.5, method="lower")
    unit_s = next((unit for word, unit in _STATED_S.items() if re.search(rf"\b({word})\b", key(name))), None)
    unix_s = unix_unit_s(ticks[0])
    if unit_s is None and step == 1 and not unix_s:
        unit_s = 1 / fs if fs else None  # it counts samples, or milliseconds at 1,000 Hz
    elif unit_s is None:
        units = (unix_s or 0, *_UNITS_S.values())
        unit_s = next((unit for unit in units if 1 / MAX_FS <= pace * unit <= 1 / MIN_FS), unix_s)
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
    samples, rows, seconds, written = ordered(path, samples, clock.rows, clock.seconds)
    if bursts := arrivals(rows, seconds, len(samples)):
        rows, written, seconds = rows[bursts[0]], written[bursts[0]], bursts[1]
    elif 2 < len(rows) < len(clock.rows) and rows[1] - rows[0] < 0.9 * np.median(np.diff(rows[:5000])):
        rows, written, seconds = rows[1:], written[1:], seconds[1:]  # it begins within a coarse clock's tick
    gaps = np.zeros(0, int)
    if len(rows) > 1:
        in_whole_ms = np.allclose(seconds[:1000] * 1e3, np.round(seconds[:1000] * 1e3), rtol=0, atol=1e-3)
        gaps, back, early_s = _jumps(rows, seconds, in_whole_ms)
        if len(back):
            worst = back[np.argmax(early_s)]
            _report_back(path, line_of(written[worst + 1]), seconds[worst] - seconds[worst + 1], clock)
            seconds = seconds + np.cumsum(np.bincount(back + 1, early_s, len(seconds)))
        count = rows[-1] - rows[0] - (rows[gaps + 1] - rows[gaps]).sum()
        span_s = seconds[-1] - seconds[0] - (seconds[gaps + 1] - seconds[gaps]).sum()
        if not span_s > 0:
            raise refusal(path, line_of(0), "time does not advance from here. Put the rows in order.")
        fs = round(float(count / span_s), 4)
        if in_whole_ms and fs >= 1 and abs(count / round(fs) - span_s) < 1e-3:
            fs = float(round(fs))  # as near to a whole rate as the timestamps can tell
    lead_in_s = rows[0] / fs - seconds[0] if fs else 0.0
    lead_in = np.timedelta64(round(lead_in_s * 1e9), "ns")
    start = clock.start and Timestamps(clock.start.clock - lead_in, clock.start.offset_s)
    return Track(path, samples, fs, start, np.r_[0, rows[gaps + 1]], np.r_[0, seconds[gaps + 1] + lead_in_s])


def _report_back(path: File, line: object, back_s: float, clock: Clock) -> None:
    step = f"time runs back by {back_s:,.5g} s"
    if back_s <= MAX_JITTER_S:
        return warn(f"{path}, line {line}: {step}, as when a clock is adjusted. The rows' order was kept.")
    cause = "the clock restarted, wrapped or was set back, or another recording follows. Split the file here."
    if clock.start and abs(back_s - 3600) < 5:
        cause = f"the clock was set back an hour. Split the file, unless summer time ended. {ASK_FOR_ZONE}"
    elif abs(back_s - 12 * 3600) < 5:
        cause = "a 12-hour clock lacks AM and PM. Export it with them."
    raise refusal(path, line, f"{step}: {cause}")


def _jumps(rows: np.ndarray, seconds: np.ndarray, in_whole_ms: bool) -> tuple[np.ndarray, ...]:
    """Beyond the clock's unsteadiness: the steps over a gap, the steps back, and how early those come."""
    steps = len(rows) - 1
    # Drawn at random, since a stride could fall in step with the packets.
    draw = np.random.default_rng(0).integers
    some = draw(steps, size=_BLOCK_STEPS) if steps > _BLOCK_STEPS else np.arange(steps)
    counts, steps_s = rows[some + 1] - rows[some], seconds[some + 1] - seconds[some]
    period_s = np.quantile(steps_s / counts, 0.5, method="lower")
    usual_s = np.quantile(np.abs(steps_s - counts * period_s), 0.6, method="lower")
    odd_steps, odd_s = [], []
    for first in range(0, steps, _BLOCK_STEPS):
        block = slice(first, first + _BLOCK_STEPS + 1)
        late_s = np.diff(seconds[block]) - np.diff(rows[block]) * period_s
        odd = np.flatnonzero(np.abs(late_s) > 0.6 * period_s)
        odd_steps.append(first + odd)
        odd_s.append(late_s[odd])
    odd, late_s = np.concatenate(odd_steps), np.concatenate(odd_s)
    # Jitter comes often, or makes up for a late timestamp beside it. It shows how late one can be with no gap.
    often_s = -4 * np.sort(np.r_[late_s[late_s < 0], np.zeros(10)])[9]
    beside_s = np.maximum(np.r_[0, late_s][:-1], np.r_[late_s, 0][1:])
    jitter_s = np.minimum(np.maximum(often_s, 2 * beside_s * (beside_s < -2 * late_s)), MAX_JITTER_S)
    back = (seconds[odd + 1] < seconds[odd]) & (-late_s > jitter_s)
    early_s = -late_s[(late_s < 0) & ~back]
    usual_early_s = np.quantile(early_s, 0.9) if len(early_s) else 0
    tolerance_s = max(1.01e-3 * in_whole_ms, 5 * usual_s, 2 * usual_early_s)
    return odd[late_s > tolerance_s], odd[back], -late_s[back]
