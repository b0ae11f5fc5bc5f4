"""ECG in a table: Zephyr, Polar Sensor Logger, ECGLogger, Movesense and plain CSV.

They differ in their clocks. A table may have a wall clock, which gives the start, and a device's ticks,
which give the rate and the gaps; either stands in for the other as far as it can.
"""

import re
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.ecg.sampling import Clock, timed_track
from hypolib.readers.ecg.track import ECG_NAME, Track, check_length, choose_lead
from hypolib.readers.options import MAX_FS, MIN_FS, Options
from hypolib.readers.reporting import refusal, warn
from hypolib.readers.tables.cells import TEXT, key, numbers
from hypolib.readers.tables.clocks import TIME_NAME, moments, read_stamps, time_cells
from hypolib.readers.tables.dates import UNIX_S, Clues, Stamps, unix_unit_s
from hypolib.readers.tables.table import EmptyFile, Table, read_table

MAX_TEXT_BYTES = 2_000_000_000
_TICKS = rf"{TIME_NAME}|tick|elapsed|^(seconds?|secs?|s|ms)$"
_ZEPHYR = r"^ecg ?waveform$"
_COUNTERS = r"^(index|idx|n|no|nr|sample (no|number|index)|unnamed 0)$"
_SIGNAL = rf"{ECG_NAME}|^(sample|value|signal|voltage|amplitude|ch ?\d|channel|[mμu]v)"
_UNITS_S = {
    r"ns|nanos\w*": 1e-9,
    r"[uμ]s|micros\w*": 1e-6,
    r"ms|msec|millis\w*": 1e-3,
    r"s|secs?|seconds?": 1.0,
}


def read_text(path: Path, options: Options) -> Track:
    """One lead of a table with a row to a sample."""
    table = read_table(path, _is_header, max_bytes=MAX_TEXT_BYTES)
    if table.cells.empty:
        if table.title and not any(table.names):
            raise InputError(f"{path}: not an ECG in EDF, WFDB or a table with a row to a sample.")
        raise EmptyFile(f"{path}: holds no samples.")
    filled = (table.cells.iloc[-40:] != "").sum(axis=1)
    if len(filled) > 2 and filled.iloc[-1] < filled.iloc[:-1].min():  # the logger stopped in mid-line
        table = replace(table, cells=table.cells.iloc[:-1])
    numeric = [i for i in table.cells if _are_numbers(table.sample(i))]
    tick_columns = [i for i in table.find(_TICKS) if i in numeric]
    if (
        not tick_columns
        and numeric[1:]
        and numeric[0] == 0
        and 0 not in table.find(ECG_NAME)
        and _rises(table, 0)
    ):
        tick_columns = [0]
    samples = _samples(table, [i for i in numeric if i not in tick_columns], options.channel)
    ticks = next(filter(None, (_ticks(table, i, options.fs) for i in tick_columns)), None)
    # Where ticks time every sample, a thin slice of the wall clock is enough.
    step = max(1, len(samples) // 2000) if ticks else 1
    wall = _wall_clock(replace(table, cells=table.cells.drop(columns=numeric)), options, step)
    if ticks and wall:
        if abs(wall.seconds[-1] - np.interp(wall.rows[-1], ticks.rows, ticks.seconds)) > 120:
            warn(
                f"{path}: its wall clock and its ticks drift apart by minutes; the ticks were "
                "used. Check timezone."
            )
        ticks = replace(ticks, start=wall.start or ticks.start)
    if clock := ticks or wall:
        return timed_track(path, samples, clock, table.cells.index, options.fs)
    return Track(path, samples, _rate_in_title(table), None)


def _samples(table: Table, columns: list[int], channel: str | int | None) -> np.ndarray:
    counters = table.find(_COUNTERS) + [
        i for i in table.find("^samples?$|^$") if len(columns) > 1 and _rises(table, i)
    ]
    leads = [i for i in columns if i not in counters]
    values = table.numbers(leads[choose_lead([table.names[i] for i in leads], channel, table.path)])
    if table.find(_ZEPHYR) and not (np.abs(values) >= 4.096).any() and (values % 1 > 0).any():
        values = np.round(values * 1000)  # its counts are whole, so 2,010 was saved with grouped thousands
    if len(table.names) > 1:
        return values
    return _with_empty_lines(values, table.cells.index.to_numpy(), table.path)


def _is_header(names: list[str]) -> bool:
    return any(re.search(f"{_TICKS}|{_SIGNAL}", name) and not re.search("birth|rate", name) for name in names)


def _are_numbers(cells: list[str]) -> bool:
    values = numbers(pd.Series(cells, dtype=TEXT))
    return bool(len(cells)) and np.isfinite(values).mean() > 0.5


def _rises(table: Table, column: int) -> bool:
    steps = np.diff(numbers(table.cells[column].iloc[:2000]))
    return len(steps) > 1 and bool((steps > 0).all())


def _with_empty_lines(values: np.ndarray, lines: np.ndarray, path: Path) -> np.ndarray:
    """In a single column, a run of empty lines is missing samples; one or two are mere spacing."""
    steps = np.diff(lines, prepend=lines[0] - 1)
    places = np.cumsum(np.where(steps > 3, steps, 1)) - 1
    if (missing := places[-1] + 1 - len(values)) == 0:
        return values
    check_length(places[-1], path)
    spread = np.full(places[-1] + 1, np.nan)
    spread[places] = values
    warn(f"{path}: {missing} empty lines among the samples were taken as missing samples.")
    return spread


def _rate_in_title(table: Table) -> float | None:
    found = re.search(
        r"sampl\w* ?(?:rate|freq\w*)\W+(\d+(?:\.\d+)?)\s*(?:hz|hertz)", " ".join(table.title).lower()
    )
    return float(found[1]) if found else None


def _ticks(table: Table, column: int, fs: float | None) -> Clock | None:
    """A column of numbers as a clock. An unnamed unit is the one that gives a possible sampling rate."""
    values = table.numbers(column)
    rows = np.flatnonzero(np.isfinite(values))
    values = values[rows]
    changes = np.flatnonzero(np.diff(values, prepend=np.nan)[:5000] != 0)
    if len(changes) < 2:
        return None
    step = np.quantile(np.diff(values[changes]) / np.diff(rows[changes]), 0.5, method="lower")
    name = key(table.names[column])
    unit_s = next((unit for word, unit in _UNITS_S.items() if re.search(rf"\b({word})\b", name)), None)
    if unit_s is None and step == 1 and not unix_unit_s(values[0]):
        unit_s = 1 / fs if fs else None  # it counts samples, or milliseconds at 1,000 Hz
    elif unit_s is None:
        unit_s = next((unit for unit in _UNITS_S.values() if 1 / MAX_FS <= step * unit <= 1 / MIN_FS), None)
    if unit_s is None:
        return None
    start = None
    if UNIX_S[0] <= values[0] * unit_s < UNIX_S[1]:
        start = Stamps(
            np.array([round(values[0] * (unit_s * 1e6))], "datetime64[us]").astype("M8[ns]"), np.zeros(1)
        )
    return Clock(rows, (values - values[0]) * unit_s, start)


def _wall_clock(table: Table, options: Options, step: int) -> Clock | None:
    """Dates and times written as text, from every `step`-th row that has one."""
    found = time_cells(table) if len(table.cells.columns) else None
    if found is None or (found[1] == "date" and step > 1):
        return None
    cells, kind, name = found
    rows = np.flatnonzero((cells != "").to_numpy(bool))[::step]
    cells = cells if len(rows) == len(cells) else cells.iloc[rows]
    in_name = re.search(r"(?<!\d)(20\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)", table.path.name)
    clues = Clues(
        first_day="".join(in_name.groups()) if in_name else "", usually_dayfirst=bool(table.find(_ZEPHYR))
    )
    stamps = read_stamps(
        table, cells, kind, name, replace(options, date="2000-01-01" if kind == "clock" else None), clues
    )
    times = moments(stamps, options.timezone or (None if stamps.offset_s is None else UTC), table.path)
    if times.hasnans:
        cause = "clocks skipped or repeated this hour. Give the device's own offset, as timezone='+01:00'."
        raise refusal(table.path, cells.index[np.argmax(times.isna())], cause)
    offset_s = None if stamps.offset_s is None else stamps.offset_s[:1]
    if offset_s is None and times.tz is not None:
        offset_s = np.array([times[0].utcoffset().total_seconds()])
    start = None if kind == "clock" else Stamps(stamps.clock[:1], offset_s)
    return Clock(rows, (times.asi8 - times.asi8[0]) / 1e9, start)
