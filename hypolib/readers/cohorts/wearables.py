"""Public sets of wrist heart rate and continuous glucose, in their own layouts: T1D-UOM and HUPA-UCM."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib.errors import InputError, holding_warnings
from hypolib.readers.cohorts.recordings import files_within
from hypolib.readers.glucose import glucose_readings
from hypolib.readers.glucose.values import FAULTS, SENSOR_RANGE, glucose_column, glucose_values
from hypolib.readers.measurements import possible
from hypolib.readers.options import Options
from hypolib.readers.tables.clocks import read_timestamps, time_cells
from hypolib.readers.tables.dates import Clues
from hypolib.readers.tables.table import Table, read_table

WINDOW_S = 300
NO_HEART_RATE = "no heart rate"
# Rows in a straight line that mark a filled gap. Heart rates are means, so three never line up by chance.
# Glucose was read every 15 minutes, so four rows always do, and seven often; eight span over half an hour.
_STRAIGHT_HEART_RATE, _STRAIGHT_GLUCOSE = 3, 8


@dataclass(frozen=True)
class Wearer:
    """One person's files. `reader` gives five-minute windows of heart rate, and glucose readings."""

    patient: str
    heart_rate: Path | None
    glucose: Path | None
    reader: Callable[[Path, Path], tuple[pd.DataFrame, pd.DataFrame]]


def find_wearers(folder: Path) -> tuple[list[Wearer], str, str]:
    """The people in a folder of either set, with its name and credit; none for any other folder."""
    heart, glucose = (
        {file.stem[len(prefix) :]: file for file in files_within(folder, "[Uu][Oo][Mm]*.csv", 3)
         if file.stem.lower().startswith(prefix) and file.stem[len(prefix) :].isdigit()}
        for prefix in ("uomsleep", "uomglucose")
    )  # fmt: skip
    if heart or glucose:
        codes = sorted(heart | glucose)
        wearers = [Wearer(code, heart.get(code), glucose.get(code), _t1d_uom) for code in codes]
        return wearers, "T1D-UOM", "Alsuhaymi et al., doi:10.1038/s41597-025-05695-1 (CC BY 4.0)"
    files = {file.stem: file for file in files_within(folder, "HUPA[0-9][0-9][0-9][0-9]P.csv", 3)}
    wearers = [Wearer(code, file, file, _hupa_ucm) for code, file in files.items()]
    return wearers, "HUPA-UCM", "Hidalgo et al., doi:10.1016/j.dib.2024.110559 (CC BY 4.0)"


def _t1d_uom(heart_rate: Path, glucose: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Dates are day first, whatever the set's README says, and a heart rate of 0 is a missing one."""
    options = Options(unit="mmol/L", dayfirst=True)
    _, times, rates = _heart_rates(heart_rate, options)
    with holding_warnings():  # these faults are known, and counted
        readings = glucose_readings(glucose, replace(options, series="*"))
    return _windows(times, rates, np.zeros(len(rates), bool)), readings


def _hupa_ucm(path: Path, _: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The authors filled every gap with a straight line, which is found and taken out again."""
    table, times, rates = _heart_rates(path, Options())
    column = glucose_column(table)
    readings, mg_dl = glucose_values(table.cells[column], path, "mg/dL", None), table.numbers(column)
    # Flat because the sensor reads no lower: these lows are real.
    at_floor = mg_dl == SENSOR_RANGE["mg/dL"][0]
    filled = _inside_straight_runs(mg_dl, _STRAIGHT_GLUCOSE) & ~at_floor
    faults = readings.pop("fault").map(FAULTS).mask(filled, "interpolated").dropna()
    readings = readings.assign(time=times, censored=at_floor).drop(index=faults.index)
    readings = readings.drop_duplicates("time", keep=False).sort_values("time")
    readings.attrs = {"dropped": dict(Counter(faults))}
    return _windows(times, rates, _inside_straight_runs(rates, _STRAIGHT_HEART_RATE)), readings


def _heart_rates(path: Path, options: Options) -> tuple[Table, pd.DatetimeIndex, np.ndarray]:
    table = read_table(path, lambda names: "heart rate" in names)
    columns = table.find("^heart rate$")
    found = time_cells(table) if columns and not table.cells.empty else None
    if found is None:
        raise InputError(f"{path}: has no rows with a time and a heart_rate. Download it again.")
    times = pd.DatetimeIndex(read_timestamps(table, *found, options, Clues()).clock)
    if times.max() - pd.DateOffset(years=5) > times.min():
        raise InputError(f"{path}: its times span more than five years, so one is wrong. Download it again.")
    return table, times, possible("hr_bpm", table.numbers(columns[0]))


def _inside_straight_runs(values: np.ndarray, shortest: int) -> np.ndarray:
    """The rows strictly between the ends of each straight run of at least `shortest` rows."""
    straight = np.zeros(len(values), bool)
    straight[1:-1] = np.abs(np.diff(values, 2)) < 1e-6
    run = np.cumsum(~straight)
    return straight & (np.bincount(run, weights=straight)[run] + 2 >= shortest)


def _windows(times: pd.DatetimeIndex, rates: np.ndarray, filled: np.ndarray) -> pd.DataFrame:
    """Every five minutes from the first heart rate to the last, with the reason where there is none."""
    rows = pd.DataFrame({"hr_bpm": np.where(filled, np.nan, rates), "filled": filled * 1.0}, index=times)
    means = rows.resample(f"{WINDOW_S}s", origin="start").mean()
    usable = means.hr_bpm.notna()
    reason = np.select([usable, means.pop("filled") > 0], ["", "interpolated heart rate"], NO_HEART_RATE)
    return means.assign(usable=usable, reason=reason).rename_axis("time").reset_index()
