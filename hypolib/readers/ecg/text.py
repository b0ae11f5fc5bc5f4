"""ECG in any table with a row to a sample: the general path.

A table may have a wall clock, which gives the start, and a device's ticks, which give the rate and the gaps;
either stands in for the other as far as it can.
"""

import re
from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.ecg.archives import File
from hypolib.readers.ecg.devices import Columns, column, device_of
from hypolib.readers.ecg.leads import ECG_NAME, choose_lead
from hypolib.readers.ecg.sampling import Clock, tick_clock, timed_track
from hypolib.readers.ecg.titled import BIRTH
from hypolib.readers.ecg.track import MAX_TEXT_BYTES, Track, check_length
from hypolib.readers.options import Options
from hypolib.readers.reporting import refusal, warn
from hypolib.readers.tables.cells import TEXT, number, numbers
from hypolib.readers.tables.clocks import TIME_NAME, moments, read_timestamps, time_cells
from hypolib.readers.tables.dates import Clues, Timestamps
from hypolib.readers.tables.table import EmptyFile, Table, read_table

_TICKS = rf"{TIME_NAME}|tick|elapsed|^(seconds?|secs?|s|ms)$"
_LATE = r"receiv|arriv|creat|upload|sync(ed)?\b|export|saved|system"  # when a sample was passed on
_COUNTERS = r"^(index|idx|n|no|nr|sample (no|number|index)|unnamed 0)$"
_SIGNAL = rf"{ECG_NAME}|^(sample|value|signal|voltage|amplitude|ch ?\d|channel|[mμu]v)"
_SEVERAL_CLOCKS = "its time columns disagree about when it began. Say when, as start='2024-02-17 23:10:05'."


def read_text(path: File, options: Options) -> Track:
    """One lead of a table with a row to a sample."""
    table = read_table(path, _is_header, max_bytes=MAX_TEXT_BYTES)
    if table.cells.empty:
        if table.title and not any(table.names):
            raise InputError(f"{path}: not an ECG in EDF, WFDB, ISHNE or a table with a row to a sample.")
        raise EmptyFile(f"{path}: holds no samples.")
    top = table.cells.iloc[:30]  # a title line may pass for data, and a refusal would then quote it
    if personal := [line for line, *cells in top.itertuples() if re.search(BIRTH, " ".join(cells))]:
        table = replace(table, cells=table.cells.drop(index=personal))
    filled = (table.cells.iloc[-40:] != "").sum(axis=1)
    if len(filled) > 2 and filled.iloc[-1] < filled.iloc[:-1].min():  # the logger stopped in mid-line
        table = replace(table, cells=table.cells.iloc[:-1])
    numeric = [i for i in table.cells if _are_numbers(table.sample(i))]
    device = device_of(table.names)
    tick_columns = [i for i in numeric if i in table.find(_TICKS) or i == column(table.names, device.ticks)]
    if not tick_columns and numeric[1:] and numeric[0] == 0 and 0 not in table.find(ECG_NAME):
        tick_columns = [0] if _rises(table, 0) else []
    samples = _samples(table, device, [i for i in numeric if i not in tick_columns], options.channel)
    ticks = _ticks(table, device, tick_columns, options)
    # Where ticks time every sample, a thin slice of the wall clock is enough.
    step = max(1, len(samples) // 2000) if ticks else 1
    wall = wall_clock(replace(table, cells=table.cells.drop(columns=numeric)), device, options, step)
    if clock := started(path, ticks, wall) if ticks else wall:
        return timed_track(path, samples, clock, table.cells.index.__getitem__, options.fs)
    return Track(path, samples, _rate_in_title(table), None)


def started(path: File, ticks: Clock, wall: Clock | None) -> Clock:
    """A device's ticks, with the start that the wall clock gives."""
    if wall is None:
        return ticks
    last = min(np.searchsorted(ticks.rows, ticks.rows.dtype.type(wall.rows[-1])), len(ticks.rows) - 1)
    if abs(wall.seconds[-1] - ticks.seconds[last]) > 120:
        warn(
            f"{path}: its wall clock and its ticks drift apart by minutes; the ticks were used. Check timezone."
        )
    return replace(ticks, start=wall.start or ticks.start)


def _samples(table: Table, device: Columns, columns: list[int], channel: str | int | None) -> np.ndarray:
    counters = table.find(_COUNTERS) + [
        i for i in table.find("^samples?$|^$") if len(columns) > 1 and _rises(table, i)
    ]
    leads = [i for i in columns if i not in counters]
    if not leads:
        raise InputError(f"{table.path}: has no column of samples. An ECG table has a row to a sample.")
    usual = {i: f" (lead {name})" for pattern, name in device.leads.items() for i in table.find(pattern)}
    labels = [table.names[i] + usual.get(i, "") for i in leads]
    flags = [n for n, i in enumerate(leads) if len(table.cells) > 20 and set(table.sample(i)) <= {"0", "1"}]
    own = column(table.names, device.lead) if channel is None else None
    if own is None or own not in leads:
        own = leads[choose_lead(labels, channel, table.path, flags)]
    values = table.numbers(own)
    if device.whole and not (np.abs(values) >= 4.096).any() and (values % 1 > 0).any():
        values = np.round(values * 1000)  # 2,010 was saved with grouped thousands
    if len(table.names) > 1:
        return values
    return _with_empty_lines(values, table.cells.index.to_numpy(), table.path)


def _is_header(names: list[str]) -> bool:
    telling = (re.search(f"{_TICKS}|{_SIGNAL}", name) and not re.search("birth|rate", name) for name in names)
    return any(telling) or bool(device_of(names).name)


def _are_numbers(cells: list[str]) -> bool:
    values = numbers(pd.Series(cells, dtype=TEXT))
    return bool(len(cells)) and np.isfinite(values).mean() > 0.5


def _rises(table: Table, column: int) -> bool:
    steps = np.diff(numbers(table.cells[column].iloc[:2000]))
    return len(steps) > 1 and bool((steps > 0).all())


def _with_empty_lines(values: np.ndarray, lines: np.ndarray, path: File) -> np.ndarray:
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
        r"sampl\w* ?(?:rate|freq\w*)\W+(\d+(?:[.,]\d+)?)\s*(?:hz|hertz)", " ".join(table.title).lower()
    )
    return number(found[1]) if found else None


def _ticks(table: Table, device: Columns, columns: list[int], options: Options) -> Clock | None:
    """The first column of numbers that is a clock, with the start on which those in Unix time agree."""
    late, known = table.find(_LATE), column(table.names, device.ticks)
    clocks: list[tuple[bool, Clock]] = []
    for i in sorted(columns, key=lambda i: (i != known, i in late)):
        if clock := tick_clock(table.numbers(i), table.names[i], options.fs):
            if i == known:
                return clock
            clocks.append((i in late, clock))
    dated = [(is_late, clock.start) for is_late, clock in clocks if clock.start]
    starts = [start for is_late, start in dated if is_late == dated[0][0]]
    if not starts:
        return clocks[0][1] if clocks else None
    if np.ptp([start.clock[0] for start in starts]) > np.timedelta64(60, "s") and options.start is None:
        raise InputError(f"{table.path}: {_SEVERAL_CLOCKS}")
    return replace(clocks[0][1], start=starts[0])


def wall_clock(table: Table, device: Columns, options: Options, step: int = 1) -> Clock | None:
    """Dates and times written as text, from every `step`-th row that has one."""
    if not len(table.cells.columns):
        return None
    if options.start is None:
        try:  # `time_column` is about a recording's glucose, so here `start` settles the matter
            time_cells(
                table.rows(np.arange(len(table.cells)) < 2000), options=replace(options, time_column=None)
            )
        except InputError as error:
            if "time_column" in str(error):
                raise InputError(f"{table.path}: {_SEVERAL_CLOCKS}") from None
    found = time_cells(table)
    if found is None or (found[1] == "date" and step > 1):
        return None
    cells, kind, name = found
    rows = np.flatnonzero((cells != "").to_numpy(bool))[::step]
    cells = cells if len(rows) == len(cells) else cells.iloc[rows]
    in_name = re.search(r"(?<!\d)(20\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)", getattr(table.path, "name", ""))
    clues = Clues(first_day="".join(in_name.groups()) if in_name else "", usually_dayfirst=device.dayfirst)
    timestamps = read_timestamps(
        table, cells, kind, name, replace(options, date="2000-01-01" if kind == "clock" else None), clues
    )
    times = moments(
        timestamps, options.timezone or (None if timestamps.offset_s is None else UTC), table.path
    )
    if times.hasnans:
        cause = "clocks skipped or repeated this hour. Give the device's own offset, as timezone='+01:00'."
        raise refusal(table.path, cells.index[np.argmax(times.isna())], cause)
    offset_s = None if timestamps.offset_s is None else timestamps.offset_s[:1]
    if offset_s is None and times.tz is not None:
        offset_s = np.array([times[0].utcoffset().total_seconds()])
    start = None if kind == "clock" else Timestamps(timestamps.clock[:1], offset_s)
    return Clock(rows, (times.asi8 - times.asi8[0]) / 1e9, start)
