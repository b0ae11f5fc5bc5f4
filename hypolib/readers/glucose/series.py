"""Glucose exports and lab sheets. Devices differ only in which rows and columns hold the series."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date as Date
from datetime import tzinfo

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.glucose.values import FAULTS, glucose_column, glucose_values, names_glucose, stated_unit
from hypolib.readers.options import Options, checked
from hypolib.readers.reporting import PathLike, refusal, warn
from hypolib.readers.tables.cells import is_datum, is_missing, key, keys, numbers
from hypolib.readers.tables.clocks import (
    ASK_FOR_ZONE,
    changing_hours,
    moments,
    read_stamps,
    recording_order,
    time_cells,
)
from hypolib.readers.tables.dates import Clues, kind_of
from hypolib.readers.tables.table import Table, read_table

PATIENT_NAME = r"^(patient|participant|subject|proband|teilnehmer|paciente|sujet)( ?(id|no|nr|number|code))?$"
_SERIES_LABELS = ["egv", "cgm", "sgv"]
_UNDATED = "no time"
_CONFLICT = "different values at one time"
_CLOCK_CHANGE = "in an hour that the clocks skipped or repeated"
_UNKNOWN_CODE = "Nightscout value from 13 to 38, neither a reading nor a known code"
_WORTH_A_WARNING = (FAULTS["impossible"], FAULTS["text"], _UNDATED, _CONFLICT, _CLOCK_CHANGE, _UNKNOWN_CODE)


def read_glucose(
    path: PathLike,
    *,
    unit: str | None = None,
    timezone: str | tzinfo | None = None,
    dayfirst: bool | None = None,
    date: str | Date | None = None,
) -> pd.DataFrame:
    """Read a Dexcom, LibreView, CareLink, Nightscout or D1NAMO export, or a lab sheet.

    Parameters
    ----------
    unit : 'mmol/L' or 'mg/dL', for a file that does not say.
    timezone : the wearer's, such as 'Europe/Berlin'. Needed for times in UTC and across a clock change.
    dayfirst : whether 03/04 is 3 April, for a file that does not show it.
    date : the date of the first row, for a file with clock times only.

    Returns
    -------
    A row for each reading, oldest first: `time` (local, with its zone if one is known), `glucose_mmol_l`
    and `censored`, which marks a reading such as "Low" that stands at the device's limit.
    ``attrs["dropped"]`` counts the rows left out, by reason.
    """
    return glucose_readings(
        path, checked({"unit": unit, "timezone": timezone, "dayfirst": dayfirst, "date": date})
    )


def glucose_readings(path: PathLike, options: Options, patient: str | None = None) -> pd.DataFrame:
    """`read_glucose` with checked options. `patient` picks rows from a sheet that lists several people."""
    table = _named(read_table(path, lambda names: sum(map(bool, names)) > 1 and names_glucose(names)))
    column = glucose_column(table)
    nightscout = key(table.names[column]) == "sgv"
    dropped: Counter[str] = Counter()
    table, from_sensor = _series_rows(_of_patient(table, patient), column, dropped)
    if table.cells.empty:
        raise InputError(f"{table.path}: holds no glucose readings. Check the dates chosen for the export.")
    found = time_cells(table, prefer_unix=nightscout)
    if found is None:
        raise InputError(f"{table.path}: no column holds dates and times. Add one, like '2024-02-17 23:30'.")
    times, kind, name = found
    _refuse_other_headers(table, column, times)
    dated = times.str.contains(r"\d").to_numpy(bool)
    dropped[_UNDATED] = int((~dated & table.cells[column].str.contains(r"\d").to_numpy(bool)).sum())
    table = table.rows(dated)
    stamps = read_stamps(table, times[dated], kind, name, options, Clues(exported=_export_time(table)))

    cells, unit = table.cells[column], stated_unit(table, column)
    if nightscout:
        cells, unit = _decode_nightscout(cells, dropped), "mg/dL"
    elif [key(name) for name in table.names[:4]] == ["date", "time", "glucose", "type"] and from_sensor:
        unit = unit or options.unit or ("mmol/L" if not (numbers(cells) > 35).any() else None)  # D1NAMO
    readings = glucose_values(cells, table.path, unit, options.unit)
    if from_sensor and (unknown := readings.fault == "text").any():
        cause = "a sensor reading is an unknown word. If it means out of range, replace it with Low or High."
        raise refusal(table.path, unknown.idxmax(), cause)
    dropped.update(
        FAULTS[fault] for fault in readings.fault if fault and not (nightscout and fault == "empty")
    )

    counters = table.find(r"transmitter ?(time|zeit)|long integer|ganzzahl|entier long|entero largo")
    counter = numbers(table.cells[counters[0]]) if counters else None
    readings.insert(0, "time", moments(stamps, options.timezone, table.path, counter))
    _check_clock(readings.time, counter, table)
    return _tidy(readings[readings.pop("fault") == ""], dropped, table)


def _named(table: Table) -> Table:
    """Name the columns of a file with no header: Nightscout's CSV, or times with one column of values."""
    if any(table.names):
        return table
    samples = [table.sample(i) for i in table.cells]
    kinds = [kind_of(sample) for sample in samples]
    values = [i for i, sample in enumerate(samples) if not kinds[i] and any(map(is_datum, sample))]
    names = ["time" if kind else "" for kind in kinds]
    if values and {"stamp", "unix"} <= set(kinds):
        names[min(values, key=lambda i: abs(i - kinds.index("unix")))] = "sgv"
    elif len(values) == 1 and any(kinds) and not table.title:
        names[values[0]] = "glucose"
    return replace(table, names=names)


def _of_patient(table: Table, patient: str | None) -> Table:
    for column in table.find(PATIENT_NAME)[:1]:
        dated = [
            table.cells[i].str.contains(r"\d[-:/.]\d").to_numpy(bool) for i in table.cells if i != column
        ]
        people = table.cells[column].where(table.cells[column] != "").ffill().fillna("")
        if keys(people[np.any(dated, axis=0) & (people != "")]).nunique() > 1:
            if not (theirs := keys(people) == key(patient or "?")).any() or patient is None:
                raise InputError(
                    f"{table.path}: holds several patients. Split it, or list it in a study's manifest "
                    "for each patient, under the same IDs."
                )
            return table.rows(theirs)
    return table


def _series_rows(table: Table, column: int, dropped: Counter[str]) -> tuple[Table, bool]:
    """The series without alerts, calibrations and other events; and whether a sensor marked its rows."""
    filled = table.rows(table.cells[column] != "")
    labels, series = None, _SERIES_LABELS
    typed = filled.find(r"\b(type|typ|tipo|ereignisart|source)\b")
    for i in filled.cells:
        if any(key(cell) in (series if i in typed else ["egv"]) for cell in filled.sample(i)):
            labels = keys(filled.cells[i])
            break
    dexcom_time = filled.find(r"thh mm ss")
    if labels is None and len(table.names) > 10 and dexcom_time == [1]:
        # Dexcom in a language that translates EGV: the series is the commonest dated event.
        labels = keys(filled.cells[2])
        series = labels[(filled.cells[1] != "").to_numpy(bool)].mode().tolist()[:1]
    if labels is not None:
        filled = filled.rows(labels.isin([*series, ""]))
    others = len(table.cells) - len(filled.cells)
    dropped["not part of the series" if labels is not None or len(table.names) > 10 else "no value"] = others
    return filled, labels is not None


def _refuse_other_headers(table: Table, column: int, times: pd.Series) -> None:
    """Sections may repeat the header, but one with other columns or units cannot be read under the first."""
    for line, text in table.cells[column][~times.str.contains(r"\d").to_numpy(bool)].items():
        row = [key(cell) for cell in table.cells.loc[line]]
        is_header = not is_missing(text) and not any(map(is_datum, row)) and names_glucose(row)
        if is_header and key(text).replace(" ", "") != key(table.names[column]).replace(" ", ""):
            raise refusal(
                table.path, line, "a section with other columns or units begins. Save it as its own file."
            )


def _export_time(table: Table) -> str:
    made = any(re.search(r"\butc\b|gener|export|erstellt|\bcre[ea]", key(cell)) for cell in table.title)
    return next((cell for cell in table.title if made and kind_of([cell]) == "stamp"), "")


def _decode_nightscout(cells: pd.Series, dropped: Counter[str]) -> pd.Series:
    values = numbers(cells)
    dropped["Nightscout error code"] = int((values < 13).sum())
    dropped[_UNKNOWN_CODE] = int(((values >= 13) & (values < 39)).sum())
    return cells.mask(values < 39, "").mask(values == 39, "Low")


def _check_clock(times: pd.Series, counter: np.ndarray | None, table: Table) -> None:
    """Stop at a clock change that no time zone accounts for, and warn of any other jump of the clock."""
    known = times.notna().to_numpy()
    times = times[known]
    clock = times.to_numpy("datetime64[ns]")
    order = recording_order(clock)
    steps_s = np.diff(clock[order]) / np.timedelta64(1, "s")
    jumps = (steps_s < -600) & (steps_s >= -3600) & ((steps_s < 0).sum() <= 1 + len(times) // 100)
    if counter is not None:
        counted_s = np.diff(counter[known][order])
        jumps |= (np.abs(counted_s) < 2 * 3600) & (np.abs(steps_s - counted_s) > 1500) & (counted_s != 0)
    for step in np.flatnonzero(jumps)[:20]:
        ends = times.iloc[order[step : step + 2]]
        cause = f"the clock jumps near {ends.iloc[0]:%Y-%m-%d %H:%M}"
        if times.dt.tz is None and len(changing_hours(ends.min(), ends.max())):
            raise refusal(table.path, ends.index[1], f"{cause}, at a clock change. {ASK_FOR_ZONE}")
    if jumps.any():
        warn(f"{table.path}, line {ends.index[1]}: {cause}. Check that the ECG's clock agrees on both sides.")


def _tidy(readings: pd.DataFrame, dropped: Counter[str], table: Table) -> pd.DataFrame:
    """One reading to a moment, oldest first. Two values for one moment are both left out, never averaged."""
    dropped[_CLOCK_CHANGE] = int(readings.time.isna().sum())
    placed = readings.dropna(subset="time")
    distinct = placed.drop_duplicates(["time", "glucose_mmol_l"])
    dropped["exact duplicate"] = len(placed) - len(distinct)
    conflicts = distinct.duplicated("time", keep=False)
    dropped[_CONFLICT] = int(conflicts.sum())
    counts = dict(+dropped)
    result = distinct[~conflicts].sort_values("time", ignore_index=True)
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


def _listed(counts: dict[str, int]) -> str:
    return "; ".join(f"{reason}: {count}" for reason, count in counts.items())
