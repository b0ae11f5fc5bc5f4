"""Tables of measurements made by others: a patient, a time, glucose, and heart rate or ECG intervals."""

from collections import Counter

import numpy as np
import pandas as pd

from hypolib.errors import InputError, warn
from hypolib.readers.glucose import PATIENT_NAME
from hypolib.readers.glucose.values import FAULTS, glucose_column, glucose_values, stated_unit
from hypolib.readers.options import TRUTH, Options
from hypolib.readers.reporting import refusal
from hypolib.readers.tables.cells import keys
from hypolib.readers.tables.clocks import moments, read_timestamps, time_cells
from hypolib.readers.tables.dates import Clues, Timestamps
from hypolib.readers.tables.table import Table

# Each measurement's spellings, and the range outside which it is a fault rather than a person.
MEASUREMENTS = {
    "hr_bpm": (r"hr|heart ?rate|pulse?", 25, 250),
    "qt_ms": (r"qt", 150, 900),
    "qtp_ms": (r"qt ?p(eak)?", 100, 800),
    "rtp_ms": (r"rt ?p(eak)?", 60, 800),
    "tpte_ms": (r"tp ?t?e|tpeak ?tend", 5, 400),
    "tote_ms": (r"to ?te", 20, 700),
}
# The further signs. A window is usable without them, and a column that cannot be read stops nothing.
SIGNS = {
    "t_amplitude": (r"t( wave)? amp(litude)?( [muμ]v)?", -np.inf, np.inf),
    "t_symmetry": (r"t( wave)? symmetry", 0, 100),
    "rmssd_ms": (r"(hrv )?rmssd", 1, 1000),
    "sdnn_ms": (r"(hrv )?sdnn", 1, 1000),
    "repolarisation_ms": (r"repolari[sz]ation( time)?", 100, 900),
}
NO_MEASUREMENT = "missing or impossible measurement"


def read_measurements(table: Table, options: Options) -> pd.DataFrame:
    """A cohort's columns from a ready table. ``attrs["glucose_faults"]`` counts its faulty glucose values."""
    patients = table.find(PATIENT_NAME) or table.find("^id$")
    if not patients or table.cells.empty:
        raise InputError(
            f"{table.path}: a ready table needs rows with the columns patient, time, glucose with its unit, "
            f"and some of {', '.join(MEASUREMENTS)}. For recordings, give their study folder instead."
        )
    patient = table.patients(patients[0])
    column = glucose_column(table, options.series)
    glucose = glucose_values(table.cells[column], table.path, stated_unit(table, column), options.unit)
    dropped = Counter(FAULTS[fault] for fault in glucose.pop("fault") if fault not in ("", "empty"))
    glucose["censored"] |= flags(table, "censored", False)
    values = pd.DataFrame(index=patient.index)
    for name in MEASUREMENTS:
        values = values.assign(**_measured(table, name))
    if not len(values.columns):
        raise InputError(f"{table.path}: has no measurements. Name their columns {', '.join(MEASUREMENTS)}.")
    if "qt_ms" not in values and table.find(r"^qt ?c"):
        warn(f"{table.path}: its QTc was not used. Give qt_ms before correction, with hr_bpm.")
    usable = values.notna().any(axis=1).to_numpy() & flags(table, "usable", True)
    values = values.assign(**_signs(table, usable))
    values.loc[~usable, values.columns != "inverted"] = np.nan
    rows = pd.concat([patient.rename("patient"), _times(table, patient, options), glucose, values], axis=1)
    rows = rows.assign(usable=usable, reason=np.where(usable, "", NO_MEASUREMENT))
    rows.attrs = {"glucose_faults": dict(dropped)}
    return rows


def flags(table: Table, name: str, default: bool) -> np.ndarray:
    """A column of true and false, with `default` where it is empty or absent."""
    for column in table.find(f"^{name}$"):
        said = keys(table.cells[column]).map({**TRUTH, "": default, "low": True, "high": True})
        if said.isna().any():
            raise refusal(table.path, said.isna().idxmax(), f"{name} must be true or false.")
        return said.to_numpy(bool)
    return np.full(len(table.cells), default)


def possible(name: str, values: np.ndarray) -> np.ndarray:
    """`values` of a measurement, with NaN for those that no living person has, such as 0 for 'missing'."""
    _, low, high = (MEASUREMENTS | SIGNS)[name]
    return np.where((values >= low) & (values <= high), values, np.nan)


def local_times(times: pd.DatetimeIndex) -> pd.DataFrame:
    """`time` by the wall clock and, if the zone is known, `utc_offset_min`."""
    wall = times.tz_localize(None).as_unit("ns")
    if times.tz is None:
        return pd.DataFrame({"time": wall})
    offsets_min = (wall - times.tz_convert(None)) / pd.Timedelta(minutes=1)
    return pd.DataFrame({"time": wall, "utc_offset_min": offsets_min})


def _measured(table: Table, name: str) -> dict[str, np.ndarray]:
    """One measurement under its name, if the table has it."""
    spelling = (MEASUREMENTS | SIGNS)[name][0]
    columns = table.find(rf"^({spelling})( interval)?( (ms|msec|s|sec|bpm|1 min))?$")
    if not columns:
        return {}
    if len(columns) > 1:
        raise InputError(f"{table.path}: two columns could be {name}. Keep one.")
    values = table.numbers(columns[0]) * (1000 if columns[0] in table.find(r" (s|sec)$") else 1)
    kept = possible(name, values)
    if np.isfinite(kept).sum() < (values > 0).sum() / 2:
        raise InputError(
            f"{table.path}: most of column {columns[0] + 1} is impossible as {name}. Check its unit."
        )
    return {name: kept}


def _signs(table: Table, usable: np.ndarray) -> dict[str, np.ndarray]:
    found: dict[str, np.ndarray] = {}
    for name in (*SIGNS, "inverted"):
        try:
            if name in SIGNS:
                found |= _measured(table, name)
            elif table.find("^inverted$"):
                found[name] = flags(table, name, False) & usable
        except InputError as error:
            warn(f"{error} The table was read without {name}.")
    return found


def _times(table: Table, patient: pd.Series, options: Options) -> pd.DataFrame:
    found = time_cells(table, options=options)
    if found is None or found[1] == "clock":
        raise InputError(f"{table.path}: no column holds dates and times. Add one, like '2024-02-17 23:30'.")
    written = read_timestamps(table, *found, options, Clues())
    clock, offset_s = written.clock, written.offset_s
    if offset_s is None and (offsets := table.find("^utc offset min$")):
        return pd.DataFrame({"time": clock, "utc_offset_min": table.numbers(offsets[0])}, patient.index)
    if offset_s is not None and offset_s.any() and options.timezone is None:
        return pd.DataFrame({"time": clock, "utc_offset_min": offset_s / 60}, patient.index)
    parts = []
    for rows in patient.groupby(patient.to_numpy()).indices.values():
        own = Timestamps(clock[rows], None if offset_s is None else offset_s[rows])
        parts.append(local_times(moments(own, options.timezone, table.path)).set_axis(patient.index[rows]))
    times = pd.concat(parts).sort_index()
    if times.time.hasnans:
        cause = "clocks skipped or repeated this hour. Add its offset."
        raise refusal(table.path, times.time.isna().idxmax(), cause)
    return times
