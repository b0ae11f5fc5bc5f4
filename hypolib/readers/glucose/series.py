"""Glucose exports and lab sheets as one series in time. `devices` holds what is known of each export."""

import re
from collections import Counter
from datetime import date as Date
from datetime import tzinfo

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.glucose.choice import glucose_table
from hypolib.readers.glucose.devices import UNKNOWN_CODE, Device, device_of, located
from hypolib.readers.glucose.rows import of_patient, series_rows
from hypolib.readers.glucose.values import FAULTS, GLUCOSE, glucose_column, glucose_values, stated_unit
from hypolib.readers.options import Options, checked, unit_in
from hypolib.readers.reporting import PathLike, refusal, warn
from hypolib.readers.tables.cells import key, numbers
from hypolib.readers.tables.clocks import (
    ASK_FOR_ZONE,
    TimeCells,
    changing_hours,
    moments,
    read_timestamps,
    recording_order,
    time_cells,
)
from hypolib.readers.tables.containers import Source
from hypolib.readers.tables.dates import Clues, Timestamps, kind_of
from hypolib.readers.tables.table import Table

_MOST_DEVICES = 200  # a column with more distinct cells names no devices
_AGREE_MMOL_L = 1.1  # 20 mg/dL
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
    unit : 'mmol/L' or 'mg/dL', for a file that does not say.
    timezone : the wearer's, such as 'Europe/Berlin'. Needed for times in UTC and across a clock change.
    dayfirst : whether 03/04 is 3 April, for a file that does not show it.
    date : the date of the first row, for a file with clock times only.
    sheet : the sheet, ZIP member, JSON list or stacked table, by name or by number from 1. A pattern
        with * joins several.
    series : the glucose column, by name or by number from 1, or the type of its rows, such as 'smbg'.
    time_column : the time of the reading, by name or by number from 1.

    Returns
    -------
    A row for each reading, oldest first: `time` (local, with its zone if one is known), `glucose_mmol_l`
    and `censored`, which marks a reading such as "Low" that stands at the device's limit.
    ``attrs["dropped"]`` counts the rows left out, by reason.
    """
    times = {"timezone": timezone, "dayfirst": dayfirst, "date": date, "time_column": time_column}
    return glucose_readings(path, checked({"unit": unit, "sheet": sheet, "series": series, **times}))


def glucose_readings(path: PathLike | Source, options: Options, patient: str | None = None) -> pd.DataFrame:
    """`read_glucose` with checked options. `patient` picks rows from a sheet that lists several people."""
    whole, pieces, beside = glucose_table(path, options)
    whole = of_patient(whole, patient)
    device, column = device_of(whole), glucose_column(whole, options.series)
    table, marker = series_rows(whole, column, options.series)
    if table.cells.empty:
        raise _no_readings(whole, column, options.series)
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
    timestamps = read_timestamps(table, times[dated], kind, name, options, clues)

    readings = _values(table, column, device, marker == "sensor", options, dropped)
    readings["device"] = _devices(table, device)
    readings["piece"] = pieces[table.cells.index]
    readings.insert(0, "time", _moments(timestamps, table, readings, device, options))
    return _tidy(readings[readings.pop("fault") == ""], dropped, table, bool(options.sheet))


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


def _time_cells(table: Table, device: Device, options: Options) -> TimeCells:
    known = located(table, device.utc_time) * (options.timezone is not None) + located(table, device.time)
    for i in known if options.time_column is None else []:
        if (table.cells[i] != "").all() and (kind := kind_of(table.sample(i))) in ("timestamp", "unix"):
            return table.cells[i], kind, table.names[i]
    found = time_cells(table, options=options)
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


def _moments(
    timestamps: Timestamps, table: Table, readings: pd.DataFrame, device: Device, options: Options
) -> pd.Series:
    """Each row's moment. Every device and piece of the file keeps its own order, and is followed alone."""
    if timestamps.offset_s is not None:
        return pd.Series(moments(timestamps, options.timezone, table.path), readings.index)
    counters = located(table, device.counter)
    counter = numbers(table.cells[counters[0]]) if counters else np.full(len(readings), np.nan)
    runs = []
    for rows in readings.groupby(["device", "piece"]).indices.values():
        own = moments(Timestamps(timestamps.clock[rows]), options.timezone, table.path, counter[rows])
        runs.append(pd.Series(own, readings.index[rows]))
        _check_clock(runs[-1], counter[rows], table)
    return pd.concat(runs)


def _export_time(table: Table) -> str:
    made = any(re.search(r"\butc\b|gener|export|erstellt|\bcre[ea]", key(cell)) for cell in table.title)
    return next((cell for cell in table.title if made and kind_of([cell]) == "timestamp"), "")


def _check_clock(times: pd.Series, counter: np.ndarray, table: Table) -> None:
    """Stop at a clock change that no time zone accounts for, and warn of any other jump of the clock."""
    known = times.notna().to_numpy()
    times = times[known]
    clock = times.to_numpy("datetime64[ns]")
    order = recording_order(clock)
    steps_s = np.diff(clock[order]) / np.timedelta64(1, "s")
    jumps = (steps_s < -600) & (steps_s >= -3600) & ((steps_s < 0).sum() <= 1 + len(times) // 100)
    # A repeated hour that is sorted by the wall clock goes back and forth in time, though no clock jumped.
    jumps &= np.diff(times.dt.tz_localize(None).to_numpy()[order]) < np.timedelta64(0)
    counted_s = np.diff(counter[known][order])
    agrees = np.abs(steps_s - counted_s) < 60
    if agrees.any():  # or else it counts no seconds
        jumps |= (np.abs(counted_s) < 2 * 3600) & (np.abs(steps_s - counted_s) > 1500) & (counted_s != 0)
    jumps &= ~agrees
    for step in np.flatnonzero(jumps)[:20]:
        ends = times.iloc[order[step : step + 2]]
        cause = f"the clock jumps near {ends.iloc[0]:%Y-%m-%d %H:%M}"
        if times.dt.tz is None and len(changing_hours(ends.min(), ends.max())):
            raise refusal(table.path, ends.index[1], f"{cause}, at a clock change. {ASK_FOR_ZONE}")
    if jumps.any():
        warn(f"{table.path}, line {ends.index[1]}: {cause}. Check that the ECG's clock agrees on both sides.")


def _tidy(readings: pd.DataFrame, dropped: Counter[str], table: Table, joined: bool) -> pd.DataFrame:
    """One reading to a moment, oldest first. One device's two values for a moment are both left out."""
    dropped[_CLOCK_CHANGE] = int(readings.time.isna().sum())
    placed = readings.dropna(subset="time")
    distinct = placed.drop_duplicates(["time", "glucose_mmol_l", "device"])
    conflicts = distinct.duplicated(["time", "device"], keep=False)
    dropped[_CONFLICT] = int(conflicts.sum())
    if not joined and (distinct[conflicts].groupby("time").piece.nunique() > 1).sum() > 12:
        raise InputError(
            f"{table.path}: its parts give different values for the same times, so they are not one "
            "series. Choose one by name or number, as sheet=1."
        )
    settled = distinct[~conflicts].drop_duplicates(["time", "glucose_mmol_l"])
    dropped["exact duplicate"] = len(placed) - len(settled) - dropped[_CONFLICT]
    result = _one_device(settled, table)[["time", "glucose_mmol_l", "censored"]]
    dropped["read by a second device"] = len(settled) - len(result)
    counts = dict(+dropped)
    if result.empty:
        raise InputError(f"{table.path}: holds no usable glucose readings ({_listed(counts)}).")
    if doubts := {reason: counts[reason] for reason in _WORTH_A_WARNING if reason in counts}:
        advice = (
            " A clock change may be the cause: check timezone."
            if {_CONFLICT, _CLOCK_CHANGE} & set(doubts)
            else ""
        )
        warn(f"{table.path}: glucose readings were left out ({_listed(doubts)}).{advice}")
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
