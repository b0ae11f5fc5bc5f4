"""A recording's ECG, measured window by window. It depends on no glucose, so a cache can keep it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hypolib.cohort.cache import entry, keep, recall
from hypolib.errors import InputError, holding_warnings, warn
from hypolib.readers.ecg import Ecg, content_digest, ecg_stretches
from hypolib.readers.options import Options
from hypolib.readers.reporting import NeedsStart, NeedsTimezone

if TYPE_CHECKING:
    from hypolib.ecg.features import Window

BEAT_TIMES_MS = np.arange(-300.0, 900.0, 2)
MARKS = ("qrs_onset", "r", "t_onset", "t_peak", "t_end")
INVERTED_SHARE = 0.1  # of the usable windows; in fewer it is taken for the sleeper's posture
USUAL_WINDOW_S = 300
STRIP_S = 30  # of the signal itself, kept to be shown where a recording is one window
_ARRAYS = ("beats", "marks_ms", "strip")
_OF_GLUCOSE: dict[str, Any] = dict.fromkeys(["unit", "sheet", "series", "time_column"])


@dataclass(frozen=True, eq=False)
class Measured:
    """One stretch of a recording, which has no silence long enough to separate two nights.

    Attributes
    ----------
    start : when its first sample was taken, or, if the file has no date, how long after the file's first.
    rows : those of `ecg_features`.
    beats, marks_ms : for each row, the averaged beat at `BEAT_TIMES_MS` and its `MARKS`; NaN if unusable.
    strip : the first `STRIP_S` seconds of the signal if there is one row, and else nothing.
    """

    start: pd.Timestamp | pd.Timedelta
    length_s: float
    fs: float
    rows: pd.DataFrame
    beats: np.ndarray
    marks_ms: np.ndarray
    strip: np.ndarray

    def without_beats(self) -> "Measured":
        """What a table needs, at a twentieth of the size."""
        return replace(self, beats=np.empty(0), marks_ms=np.empty(0), strip=np.empty(0))


def measure(
    paths: Sequence[Path],
    options: Options,
    window_s: float | None,
    store: Path | None = None,
    undated: bool = False,
) -> list[Measured]:
    """Measure a recording, unless `store` has the result. Either way its warnings are given.

    A file that does not give its local date and time is refused unless `undated` is set. With no `window_s`,
    windows are of the usual length, and a recording shorter than that is measured as a whole.
    """
    options = replace(options, **_OF_GLUCOSE)
    if store is None:
        return _afresh(paths, options, window_s, undated)
    file = entry(store, Path(__file__), content_digest(paths), options, window_s and float(window_s), undated)
    # The files may have moved by the time a warning is repeated, and their names may be people's.
    places = sorted(((str(path), f"\0{i}\0") for i, path in enumerate(paths)), key=lambda p: -len(p[0]))
    messages: list[str] = []
    try:
        if kept := recall(file):
            messages, stretches = kept[0]["warnings"], _unpacked(*kept, options)
        else:
            with holding_warnings() as messages:
                stretches = _afresh(paths, options, window_s, undated)
            for name, blank in places:
                messages = [
                    re.sub(rf"(?<!\S){re.escape(name)}(?!\w)", blank, message) for message in messages
                ]
            keep(file, *_packed(stretches, messages))
    finally:
        for name, blank in places:
            messages = [message.replace(blank, name) for message in messages]
        for message in messages:
            warn(message)
    return stretches


def _afresh(paths: Sequence[Path], options: Options, window_s: float | None, undated: bool) -> list[Measured]:
    stretches = (_without_a_clock if undated else _stretches)(paths, options, window_s)
    usable, inverted = (sum(each.rows[name].sum() for each in stretches) for name in ("usable", "inverted"))
    if inverted > INVERTED_SHARE * usable:
        warn(
            f"{paths[0]}: the lead is inverted (R and T point down) in {inverted} of {usable} usable windows. "
            "Intervals are measured all the same. If this lead should be upright, check the electrodes."
        )
    return stretches


def _without_a_clock(paths: Sequence[Path], options: Options, window_s: float | None) -> list[Measured]:
    """Where the local time of a recording is not known, its times are in UTC, or else from its start."""
    try:
        return _stretches(paths, options, window_s)
    except NeedsTimezone:
        if options.timezone is not None:
            raise
        stretches = _stretches(paths, replace(options, timezone=UTC), window_s)
        warn(f"{paths[0]}: its times are given in UTC. For local times, set timezone.")
        return stretches
    except NeedsStart:
        origin = pd.Timestamp("2000-01-01")
        placed = _stretches(paths, replace(options, start=str(origin), timezone=None), window_s)
        return [replace(each, start=each.start - origin) for each in placed]


def _stretches(paths: Sequence[Path], options: Options, window_s: float | None) -> list[Measured]:
    signals = ecg_stretches(paths, options, window_s or USUAL_WINDOW_S)
    return [_stretch(ecg, window_s, paths[0]) for ecg in signals]


def _stretch(ecg: Ecg, window_s: float | None, where: Path) -> Measured:
    rows, beats, marks = [], [], []
    for window in _windows(ecg, window_s, where):
        rows.append(window.row)
        if (beat := window.beat) is None:
            beats.append(np.full(len(BEAT_TIMES_MS), np.nan, np.float32))
            marks.append([np.nan] * len(MARKS))
        else:
            amplitude = np.interp(BEAT_TIMES_MS, beat.time_ms, beat.amplitude, np.nan, np.nan)
            beats.append(amplitude.astype(np.float32))
            marks.append([beat.marks_ms[name] for name in MARKS])
    strip = ecg.signal[: round(STRIP_S * ecg.fs) if len(rows) == 1 else 0]
    arrays = map(np.array, (beats, marks, strip))
    return Measured(ecg.start, len(ecg.signal) / ecg.fs, ecg.fs, pd.DataFrame(rows), *arrays)


def _windows(ecg: Ecg, window_s: float | None, where: Path) -> Iterator["Window"]:
    from hypolib.ecg.features import WINDOW_RANGE_S, Measurer  # slow to import, and only raw ECG needs it

    window_s = window_s or float(np.clip(len(ecg.signal) / ecg.fs, WINDOW_RANGE_S[0], USUAL_WINDOW_S))
    try:
        measurer, step = Measurer(ecg.fs, window_s), round(window_s * ecg.fs)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    for first in range(0, len(ecg.signal), step):
        yield from measurer.push(ecg.signal[first : first + step])
    yield from measurer.finish()


def _packed(stretches: list[Measured], warnings: list[str]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    described = [
        [each.start.isoformat(), each.length_s, each.fs, each.rows.to_dict("list")] for each in stretches
    ]
    arrays = {f"{name}{i}": getattr(each, name) for i, each in enumerate(stretches) for name in _ARRAYS}
    return {"stretches": described, "warnings": warnings}, arrays


def _unpacked(about: dict[str, Any], arrays: dict[str, np.ndarray], options: Options) -> list[Measured]:
    def moment(text: str) -> pd.Timestamp | pd.Timedelta:
        if text.startswith("P"):
            return pd.Timedelta(text)
        start = pd.Timestamp(text)  # which knows its offset, but not when the clocks change
        return start.tz_convert(options.timezone) if start.tz and options.timezone else start

    return [
        Measured(moment(start), length_s, fs, pd.DataFrame(rows), *(arrays[f"{name}{i}"] for name in _ARRAYS))
        for i, (start, length_s, fs, rows) in enumerate(about["stretches"])
    ]
