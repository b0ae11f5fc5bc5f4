"""ECG in any table with a row to a sample: the general path.

A table may have a wall clock, which gives the start, and a device's ticks, which give the rate and the gaps;
either stands in for the other as far as it can.
"""

import re
from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd

from hypolib.errors import InputError, warn
from hypolib.readers.archives import File
from hypolib.readers.ecg.devices import Columns, column, device_of
from hypolib.readers.ecg.leads import ECG_NAME, INTERVAL_NAME, Channel, choose_lead
from hypolib.readers.ecg.sampling import Clock, tick_clock, timed_track
from hypolib.readers.ecg.titled import BIRTH, HERTZ
from hypolib.readers.ecg.track import MAX_TEXT_BYTES, Track, check_length
from hypolib.readers.options import Options
from hypolib.readers.reporting import refusal
from hypolib.readers.tables.cells import TEXT, is_missing, key, keys, number, numbers
from hypolib.readers.tables.clocks import TIME_NAME, moments, read_timestamps, time_cells
from hypolib.readers.tables.dates import Clues, Timestamps
from hypolib.readers.tables.groups import SORTS, label_columns, people, rows_labelled, sorts
from hypolib.readers.tables.table import EmptyFile, Table, read_table
from hypolib.readers.tables.unread import INTERVALS

_TICKS = rf"{TIME_NAME}|tick|elapsed|^(seconds?|secs?|s|ms|minutes?|min|hours?)$"
_LATE = r"receiv|arriv|creat|upload|sync(ed)?\b|export|saved|system"  # when a sample was passed on
_COUNTERS = r"^(index|idx|n|no|nr|sample (no|number|index)|unnamed 0)$"
_SIGNAL = rf"{ECG_NAME}|^(sample|value|signal|voltage|amplitude|ch ?\d|channel|[mμu]v)"
_HEADING = rf"{_TICKS}|{_SIGNAL}|{INTERVAL_NAME}|^d(i+|[123])$"
_LEAD_COLUMN = r"^(lead|channel|chan|ch|kanal|ableitung|derivation)( (name|id|no|nr|number))?$"
_LEAD_LABEL = r"(raw )?e[ck]g( ?(raw|samples?|data|\d))?|(e[ck]g|lead|ml) ?i+|av[rlf]"  # II may be sleep
_LIST = r"(-?\d[\d.]*[,; ]+){7}"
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
    if any(re.search(_LIST, cell) for cell in table.cells.iloc[:1].to_numpy().ravel()):
        raise InputError(f"{path}: samples in one cell, as Withings has, are not read. Export a row to each.")
    return _track(path, table.without_cut_line(), options)


def _track(path: File, table: Table, options: Options) -> Track:
    numeric = [i for i in table.cells if _are_numbers(table, i)]
    device = device_of(table.names)
    tick_columns = [i for i in numeric if i in table.find(_TICKS) or i == column(table.names, device.ticks)]
    if not tick_columns and numeric[1:] and numeric[0] == 0 and 0 not in table.find(ECG_NAME):
        tick_columns = [0] if _rises(table, 0) else []
    signals = [i for i in numeric if i not in tick_columns]
    ticks = _ticks(table, device, tick_columns, options)
    # Where ticks time every sample, a thin slice of the wall clock is enough.
    step = max(1, len(table.cells) // 2000) if ticks else 1
    wall = wall_clock(replace(table, cells=table.cells.drop(columns=numeric)), device, options, step)
    clock = started(path, ticks, wall) if ticks else wall
    if signals and (own := _one_series(table, signals, clock, options.channel)):
        return _track(path, own, replace(options, channel=None))
    samples = _samples(table, device, signals, options.channel, None if options.fs else clock)
    if clock:
        return timed_track(path, samples, clock, table.cells.index.__getitem__, options.fs)
    rate = re.search(rf"sampl\w* ?(?:rate|freq\w*)\W+{HERTZ}", " ".join(table.title), re.IGNORECASE)
    return Track(path, samples, number(rate[1]) if rate else None, None)


def _one_series(table: Table, signals: list[int], clock: Clock | None, channel: Channel) -> Table | None:
    """The rows that `channel` means, if a column sorts them into people, leads or quantities."""
    remedy = "Split it, or set channel to the label of the rows you mean."
    if (ids := people(table)) is not None:
        return rows_labelled(table, ids, channel, f"holds several people. {remedy}")
    named = [i for i in table.find(_SIGNAL) if i in signals and i not in table.find(_LEAD_COLUMN)]
    values = max(named or signals, key=lambda i: len(set(table.sample(i))))
    for i in label_columns(table, [values, *named, *table.find(_TICKS)]):
        cells, rows = keys(table.cells[i]), np.arange(len(table.cells))
        labels = list(cells.value_counts(sort=False).sort_values(ascending=False, kind="stable").index)
        seconds = np.interp(rows, clock.rows, clock.seconds) if clock else rows
        is_named = i in table.find(_LEAD_COLUMN) or any(re.fullmatch(_LEAD_LABEL, x) for x in labels)
        if is_named or sorts(cells, table.names[i], seconds, table.numbers(values)):
            if any(re.search(ECG_NAME, each) for each in labels):
                channel = labels[choose_lead(labels, channel, table.path)]
            return rows_labelled(table, cells, channel, f"column {i + 1} {SORTS}. {remedy}")
    return None


def _are_intervals(values: np.ndarray, clock: Clock | None) -> bool:
    """Whether values last as long as heartbeats, in s or ms, and either add up to the clock or show no QRS."""
    top = values[:2000][np.isfinite(values[:2000])]
    if len(top) < 4 or not any(np.mean((top > 0.25 * unit) & (top < 2.5 * unit)) > 0.9 for unit in (1, 1000)):
        return False
    if clock:
        steps = pd.Series(np.diff(clock.seconds[: len(top)]))
        return any(steps.cov(pd.Series(top[at:])) > 0.9 * steps.std() * top.std() + 1e-12 for at in (0, 1))
    slopes = np.diff(top)
    is_spiky = np.sort(slopes**2)[-len(slopes) // 10 :].sum() > slopes @ slopes / 2
    return not (is_spiky and slopes[1:] @ slopes[:-1] > slopes @ slopes / 10)  # ectopic beats zigzag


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


def _samples(
    table: Table, device: Columns, columns: list[int], channel: Channel, clock: Clock | None
) -> np.ndarray:
    counters = table.find(_COUNTERS)
    counters += [i for i in table.find("^samples?$|^$") if len(columns) > 1 and _rises(table, i)]
    if channel is None and len(table.cells) > 20:  # an ID, or the label that chose these rows, is no signal
        nameless = {*columns} - {*table.find(_SIGNAL)} | {*table.find(_LEAD_COLUMN)}
        counters += [i for i in nameless if len(columns) > 1 and table.cells[i].nunique() == 1]
    leads = [i for i in columns if i not in counters]
    if not leads:
        raise InputError(f"{table.path}: has no column of samples. An ECG table has a row to a sample.")
    usual = {i: f" (lead {name})" for pattern, name in device.leads.items() for i in table.find(pattern)}
    labels = [table.names[i] + usual.get(i, "") for i in leads]
    flags = [n for n, i in enumerate(leads) if len(table.cells) > 20 and set(table.sample(i)) <= {"0", "1"}]
    own = column(table.names, device.lead) if channel is None else None
    if own is None or own not in leads:
        own = leads[choose_lead(labels, channel, table.path, flags)]
    values, name = table.numbers(own), key(table.names[own])
    is_doubtful = re.search(INTERVAL_NAME, name) or channel is None and not re.search(ECG_NAME, name)
    if is_doubtful and _are_intervals(values, clock):
        raise InputError(f"{table.path}: holds {INTERVALS} If this is one, name its column ECG.")
    if device.whole and not (np.abs(values) >= 4.096).any() and (values % 1 > 0).any():
        values = np.round(values * 1000)  # 2,010 was saved with grouped thousands
    if len(table.names) > 1:
        return values
    return _with_empty_lines(values, table.cells.index.to_numpy(), table.path)


def _is_header(names: list[str]) -> bool:
    telling = (re.search(_HEADING, name) and not re.search("birth|rate", name) for name in names)
    return any(telling) or bool(device_of(names).name)


def _are_numbers(table: Table, column: int) -> bool:
    """Whether a column holds numbers, or is a signal's and mostly gaps."""
    said = [cell for cell in table.sample(column) if not is_missing(cell)]
    if not said:
        return len(table.names) == 1 or column in table.find(_SIGNAL)
    return bool(np.isfinite(numbers(pd.Series(said, dtype=TEXT))).mean() > 0.5)


def _rises(table: Table, column: int) -> bool:
    """Whether a column counts up, but for a few holes and repeats."""
    values = numbers(table.cells[column].iloc[:2000])
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 1 and bool((steps > 0).mean() > 0.9)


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
    if options.start is None:  # which settles the matter, since `time_column` is about a recording's glucose
        top = replace(table, cells=table.cells.iloc[:2000])
        try:
            time_cells(top, options=replace(options, time_column=None))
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
    options = replace(options, date="2000-01-01" if kind == "clock" else None)
    written = read_timestamps(table, cells, kind, name, options, clues)
    times = moments(written, options.timezone or (None if written.offset_s is None else UTC), table.path)
    if times.hasnans:
        cause = "clocks skipped or repeated this hour. Give the device's own offset, as timezone='+01:00'."
        raise refusal(table.path, cells.index[np.argmax(times.isna())], cause)
    offset_s = None if written.offset_s is None else written.offset_s[:1]
    if offset_s is None and times.tz is not None:
        offset_s = np.array([times[0].utcoffset().total_seconds()])
    start = None if kind == "clock" else Timestamps(written.clock[:1], offset_s)
    return Clock(rows, (times.asi8 - times.asi8[0]) / 1e9, start)
