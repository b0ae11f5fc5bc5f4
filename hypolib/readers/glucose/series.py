"""Glucose exports and lab sheets as one series in time. `devices` holds what is known of each export."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date as Date
from datetime import tzinfo

import numpy as np
import pandas as pd

from hypolib.errors import InputError, warn
from hypolib.readers.archives import File
from hypolib.readers.glucose.choice import glucose_table
from hypolib.readers.glucose.devices import UNKNOWN_CODE, Device, device_of, located
from hypolib.readers.glucose.rows import series_rows
from hypolib.readers.glucose.values import FAULTS, GLUCOSE, glucose_column, glucose_values, stated_unit
from hypolib.readers.options import Options, checked, unit_in
from hypolib.readers.reporting import PathLike, refusal
from hypolib.readers.tables import clocks
from hypolib.readers.tables.cells import key, keys, numbers
from hypolib.readers.tables.dates import Clues, Timestamps, kind_of
from hypolib.readers.tables.groups import SORTS, label_columns, people, rows_labelled, sorts
from hypolib.readers.tables.table import Table

_MOST_DEVICES = 200  # a column with more distinct cells names no devices
_AGREE_MMOL_L = 1.1  # 20 mg/dL
_CHOOSE = (
    "Split it, list it in a manifest under each patient's ID, or give the label of the rows you mean, as "
    "series='P01'. If all rows are one person's glucose, give series='*'."
)
_UNDATED = "no time"
_CONFLICT = "different values at one time"
_CLOCK_CHANGE = "in an hour that the clocks skipped or repeated"
_WORTH_A_WARNING = (FAULTS["impossible"], FAULTS["text"], _UNDATED, _CONFLICT, _CLOCK_CHANGE, UNKNOWN_CODE)


def read_glucose(
    path: PathLike,
    *,
    unit: str | None = None,
    timezone: str | tzinfo | None = None,
    dayfirst: bool | None = None,
    date: str | Date | None = None,
    sheet: str | int | None = None,
    series: str | int | None = None,
    time_column: str | int | None = None,
) -> pd.DataFrame:
    """Read the export of a glucose sensor or its app, or a lab sheet: text, xlsx, JSON, Parquet or ZIP.

    Parameters
    ----------
    path : path
    unit : {'mmol/L', 'mg/dL', 'g/L'}, optional
        For a file that does not say.
    timezone : str or tzinfo, optional
        The wearer's, such as 'Europe/Berlin'. Needed for times in UTC and across a clock change.
    dayfirst : bool, optional
        Whether 03/04 is 3 April, for a file that does not show it.
    date : str or date, optional
        The date of the first row, for a file with clock times only.
    sheet, series, time_column : str or int, optional
        By name or number from 1: the sheet, ZIP member, JSON list or stacked table (a pattern with * joins
        several); the glucose column, or the label of its rows, such as 'smbg'; and the column of times.

    Returns
    -------
    pandas.DataFrame
        A row for each reading, oldest first: `time` (local, with its zone if one is known), `glucose_mmol_l`
        and `censored`, which marks a reading such as "Low" that stands at the device's limit.
        ``attrs["dropped"]`` counts the rows left out, by reason.

    Examples
    --------
    >>> import pandas as pd
    >>> pd.DataFrame({"time": ["23:50", "00:10"], "glucose (mmol/L)": ["3.9", "Low"]}).to_csv("lab.csv")
    >>> read_glucose("lab.csv", date="2024-02-17").glucose_mmol_l.tolist()
    [3.9, 2.2]
    """
    times = {"timezone": timezone, "dayfirst": dayfirst, "date": date, "time_column": time_column}
    return glucose_readings(path, checked({"unit": unit, "sheet": sheet, "series": series, **times}))


def glucose_readings(path: PathLike | File, options: Options, patient: str | None = None) -> pd.DataFrame:
    """`read_glucose` with checked options. `patient` picks rows from a sheet that lists several people."""
    is_one = options.series == "*"
    options = replace(options, series=None) if is_one else options
    whole, pieces, beside = glucose_table(path, options)
    if not is_one and (ids := people(whole)) is not None:
        whole = rows_labelled(whole, ids, patient or options.series, f"holds several patients. {_CHOOSE}")
    device, column = device_of(whole), glucose_column(whole, options.series)
    table, marker = series_rows(whole, column, options.series)
    if table.cells.empty:
        raise _no_readings(whole, column, options.series)
    if len(table.cells) > 10 and not any(table.cells.iloc[-1, column + 1 :]):  # it may end within the value
        table = table.without_cut_line()
    if marker == "no meter":
        warn(f"{table.path}: rows marked as a meter's were left out. Choose a type of row with series.")
    dropped = Counter({"in another table": beside})
    is_export = marker or device.name or len(table.names) > 10
    dropped["not part of the series" if is_export else "no value"] = len(whole.cells) - len(table.cells)

    times, kind, name = _time_cells(table, device, options)
    dated = times.str.contains(r"\d").to_numpy(bool)
    dropped[_UNDATED] = int((~dated & table.cells[column].str.contains(r"\d").to_numpy(bool)).sum())
    table = table.rows(dated)
    clues = Clues(exported=_export_time(table), usually_dayfirst=device.dayfirst)
    timestamps = clocks.read_timestamps(table, times[dated], kind, name, options, clues)

    readings = _values(table, column, device, marker == "sensor", options, dropped)
    readings["device"] = _devices(table, device)
    readings["piece"] = pieces[table.cells.index]
    counters = located(table, device.counter)
    readings["counter"] = numbers(table.cells[counters[0]]) if counters else np.nan
    readings.insert(0, "time", _moments(timestamps, readings, table, options))
    readings = readings if is_one else _one_series(readings, table, column, patient)
    if not (is_one or options.sheet) and _differ(readings, readings.piece, str(pieces.name), 13):
        cause = "its parts are not one series: they disagree or do not follow on, as different people's would"
        raise InputError(f"{table.path}: {cause}. Choose one, as sheet=1, or join them, as sheet='*'.")
    for _, own in readings.dropna(subset="time").groupby(["device", "piece"]):
        _check_clock(own, table, is_one)
    return _tidy(readings[readings.pop("fault") == ""], dropped, table)


def _one_series(readings: pd.DataFrame, table: Table, column: int, patient: str | None) -> pd.DataFrame:
    """The readings of `patient` where a column sorts them into several series; refused if none is theirs."""
    # One stray number matters under a bare 'value'. Under 'glucose' it is a fault of the sensor's.
    least = 3 + len(readings) // 50 if column in table.find(GLUCOSE) else 1
    serial = device_of(table).serial
    devices = range(serial + 1) if isinstance(serial, int) else table.find(serial)  # with its model before it
    for i in label_columns(table, [column]):
        labels = keys(table.cells[i])
        if _differ(readings, labels, "device" if i in devices else table.names[i], least):
            table = rows_labelled(table, labels, patient, f"column {i + 1} {SORTS}. {_CHOOSE}")
            readings = readings.loc[table.cells.index]
    return readings


def _differ(readings: pd.DataFrame, labels: pd.Series, name: str, least: int) -> bool:
    """`sorts`, allowing for what two devices on one person differ by."""
    seconds = (readings.time - readings.time.min()).dt.total_seconds().to_numpy()
    apart, least = (_AGREE_MMOL_L, max(least, 13)) if readings.device.nunique() > 1 else (0.5, least)
    return sorts(labels[readings.index], name, seconds, readings.glucose_mmol_l.to_numpy(), apart, least)


def _no_readings(table: Table, column: int, choice: str | None) -> InputError:
    """Why a series is empty: other kinds of reading show that the export's dates are not the cause."""
    if choice and len(table.cells):
        return InputError(f"{table.path}: series={choice!r} is no column or type of row that holds readings.")
    counts = {i: int(np.isfinite(numbers(table.cells[i])).sum()) for i in [column, *table.find(GLUCOSE)]}
    other = max(counts, key=lambda i: counts[i])
    if not counts[other]:
        return InputError(f"{table.path}: holds no glucose readings. Check the dates chosen for the export.")
    if other == column:
        cause = f"its {counts[other]} values are fingersticks or other events"
        remedy = "name their type, as series='smbg'"
    else:
        cause = f"the sensor glucose column is empty, though column {other + 1} holds {counts[other]} "
        cause, remedy = cause + "fingersticks or scans", f"give series={other + 1}"
    return InputError(f"{table.path}: has no sensor readings: {cause}. To read those instead, {remedy}.")


def _time_cells(table: Table, device: Device, options: Options) -> clocks.TimeCells:
    known = located(table, device.utc_time) * (options.timezone is not None) + located(table, device.time)
    for i in known if options.time_column is None else []:
        if (table.cells[i] != "").all() and (kind := kind_of(table.sample(i))) in ("timestamp", "unix"):
            return table.cells[i], kind, table.names[i]
    found = clocks.time_cells(table, options=options)
    if found is None:
        raise InputError(f"{table.path}: no column holds dates and times. Add one, like '2024-02-17 23:30'.")
    return found


def _values(
    table: Table, column: int, device: Device, from_sensor: bool, options: Options, dropped: Counter[str]
) -> pd.DataFrame:
    """`glucose_values`, with the device's unit and codes."""
    cells, values = table.cells[column], numbers(table.cells[column])
    unit = unit_in(table.names[column]) or device.unit or stated_unit(table, column)
    if device.usual_unit and from_sensor and not (values > 35).any():
        unit = unit or options.unit or device.usual_unit
    is_error = np.zeros(len(cells), bool)
    for limit, reason in device.errors if unit == device.unit else ():
        dropped[reason] = int(((values < limit) & ~is_error).sum())
        is_error |= values < limit
    for code, word in device.codes.get(unit or options.unit or "", {}).items():
        cells = cells.mask(values == code, word)
    readings = glucose_values(cells.mask(is_error, ""), table.path, unit, options.unit)
    if from_sensor and (unknown := readings.fault == "text").any():
        cause = "a sensor reading is an unknown word. If it means out of range, replace it with Low or High."
        raise refusal(table.path, unknown.idxmax(), cause)
    dropped.update(FAULTS[fault] for fault in readings.fault[~is_error] if fault)
    return readings


def _devices(table: Table, device: Device) -> np.ndarray:
    """A number for the phone, reader or transmitter behind each row."""
    columns = [i for i in located(table, device.serial) if table.cells[i].nunique() <= _MOST_DEVICES]
    if not columns:
        return np.zeros(len(table.cells), int)
    return table.cells.groupby(columns, sort=False).ngroup().to_numpy()


def _moments(timestamps: Timestamps, readings: pd.DataFrame, table: Table, options: Options) -> pd.Series:
    """Each row's moment. Every device and piece of the file keeps its own order, and is followed alone."""
    if timestamps.offset_s is not None:
        return pd.Series(clocks.moments(timestamps, options.timezone, table.path), readings.index)
    runs, counter = [], readings.counter.to_numpy()
    for rows in readings.groupby(["device", "piece"]).indices.values():
        own = clocks.moments(Timestamps(timestamps.clock[rows]), options.timezone, table.path, counter[rows])
        runs.append(pd.Series(own, readings.index[rows]))
    return pd.concat(runs)


def _export_time(table: Table) -> str:
    made = any(re.search(r"\butc\b|gener|export|erstellt|\bcre[ea]", key(cell)) for cell in table.title)
    return next((cell for cell in table.title if made and kind_of([cell]) == "timestamp"), "")


def _check_clock(readings: pd.DataFrame, table: Table, is_one: bool) -> None:
    """Report any jump of one device's clock. Stop at a clock change, and where two passes disagree."""
    readings = readings.iloc[clocks.recording_order(readings.time.to_numpy("datetime64[ns]"))]
    fresh = ~readings.duplicated(["time", "glucose_mmol_l"]).to_numpy()[1:]  # or else a mere repeat
    steps_s, counted_s = readings.time.diff().dt.total_seconds().to_numpy()[1:], np.diff(readings.counter)
    agrees = np.abs(steps_s - counted_s) < 60
    # A repeated hour that is sorted by the wall clock goes back and forth in time, though no clock jumped.
    back = (steps_s < 0) & (np.diff(readings.time.dt.tz_localize(None)) < np.timedelta64(0)) & ~agrees
    # Unless it agrees somewhere, the counter counts no seconds.
    slips = (np.abs(steps_s - counted_s) > 1500) & (np.abs(counted_s) < 26 * 3600) & (counted_s != 0)
    jumps = back | slips & agrees.any()
    for step in np.flatnonzero(jumps)[:20] if readings.time.dt.tz is None else []:
        ends = readings.time.iloc[step : step + 2]
        if (slips[step] or -3600 <= steps_s[step] < -600) and len(
            clocks.changing_hours(ends.min(), ends.max())
        ):
            raise refusal(table.path, ends.index[1], f"time jumps at a clock change. {clocks.ASK_FOR_ZONE}")
    for step in np.flatnonzero(jumps & fresh)[:1]:
        line, passes = readings.index[step + 1], pd.Series(np.r_[0, np.cumsum(back)], readings.index)
        cause = f"the clock jumps {'back' if back[step] else 'on or back'} near {readings.time.iloc[step]}"
        if -12 * 3600 <= steps_s[step] < -11 * 3600 and readings.time.dt.hour.between(1, 12).all():
            raise refusal(table.path, line, f"{cause}: a 12-hour clock lacks AM and PM. Export it with them.")
        if not is_one and back.mean() < 0.2 and _differ(readings, passes, "part", 3):
            cause += ", and its passes disagree: it was set back, as in travel, or another person follows"
            raise refusal(table.path, line, f"{cause}. Split it, or merge them with series='*'.")
        warn(f"{table.path}, line {line}: {cause}. Rows were sorted; check the ECG's clock on both sides.")


def _tidy(readings: pd.DataFrame, dropped: Counter[str], table: Table) -> pd.DataFrame:
    """One reading to a moment, oldest first. One device's two values for a moment are both left out."""
    dropped[_CLOCK_CHANGE] = int(readings.time.isna().sum())
    placed = readings.dropna(subset="time")
    distinct = placed.drop_duplicates(["time", "glucose_mmol_l", "device"])
    conflicts = distinct.duplicated(["time", "device"], keep=False)
    dropped[_CONFLICT] = int(conflicts.sum())
    if conflicts.sum() > len(distinct) / 2:
        raise InputError(f"{table.path}: most times have several values, as several people's do. Split it.")
    settled = distinct[~conflicts].drop_duplicates(["time", "glucose_mmol_l"])
    dropped["exact duplicate"] = len(placed) - len(settled) - dropped[_CONFLICT]
    result = _one_device(settled, table)[["time", "glucose_mmol_l", "censored"]]
    dropped["read by a second device"] = len(settled) - len(result)
    counts = dict(+dropped)
    if result.empty:
        raise InputError(f"{table.path}: holds no usable glucose readings ({_listed(counts)}).")
    if doubts := {reason: counts[reason] for reason in _WORTH_A_WARNING if reason in counts}:
        advice = " Check timezone for a clock change." if {_CONFLICT, _CLOCK_CHANGE} & set(doubts) else ""
        warn(f"{table.path}: glucose readings were left out ({_listed(doubts)}).{advice}")
    step, two_steps = (result.glucose_mmol_l.diff(lag).abs() for lag in (1, 2))
    if (zigzag := ((step > _AGREE_MMOL_L) & (step > 3 * two_steps)).rolling(8).sum() == 8).any():
        cause = "as when two people's rows are mixed, or a clock was set back and the rows sorted"
        warn(f"{table.path}: glucose zigzags near {result.time[zigzag.idxmax()]}, {cause}. Check it.")
    result.attrs = {"dropped": counts}
    return result


def _one_device(readings: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Where devices share a moment, the reading of the one that has most. Values are never averaged."""
    shared = readings[readings.duplicated("time", keep=False)].groupby("time").glucose_mmol_l
    if apart := int((shared.max() - shared.min() > _AGREE_MMOL_L).sum()):
        warn(
            f"{table.path}: two devices differ by over {_AGREE_MMOL_L} mmol/L at {apart} times. The one with "
            "more readings was believed; check that both are this person's."
        )
    ranked = readings.assign(rank=-readings.device.map(readings.device.value_counts()))
    return ranked.sort_values(["time", "rank", "device"]).drop_duplicates("time").reset_index(drop=True)


def _listed(counts: dict[str, int]) -> str:
    return "; ".join(f"{reason}: {count}" for reason, count in counts.items())
