"""From measurements to what the detectors see: nights, labels and normalised inputs."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from hypolib.cohort.timeline import (
    ADJACENT,
    NIGHT,
    common_window_s,
    elapsed_min,
    place_in_night,
    spacing_min,
    step_min,
)
from hypolib.errors import InputError, InputWarning, unknown

CORRECTIONS = {"bazett": 1 / 2, "fridericia": 1 / 3}  # the power of RR, in seconds, that divides an interval
CORRECTED = {"qtc": "qt_ms", "rtpc": "rtp_ms", "qtpc": "qtp_ms", "tptec": "tpte_ms", "totec": "tote_ms"}
HIGHEST_MMOL_L = 35  # above the range of sensors
INPUTS = ("hr", "qtc", "d_hr", "d_qtc", "rtpc", "qtpc", "tptec", "totec")
SIGNS = {"t_amp": "t_amplitude", "t_sym": "t_symmetry", "rmssd": "rmssd_ms", "sdnn": "sdnn_ms"}
BASELINE_WINDOWS = 6
BASELINES = {"first": 1, "median": BASELINE_WINDOWS}  # how many of a night's first usable windows each takes
FAR = {"hr": 1.8, "qtc": 1.12}  # time zero is doubted beyond this factor from the windows that follow,
FAR_RANGES = 2  # if that is also this many times their own range


def prepare(
    table: pd.DataFrame,
    threshold_mmol_l: float = 3.3,
    *,
    night: Sequence[str] = NIGHT,
    correction: str = "bazett",
    baseline: str = "first",
) -> pd.DataFrame:
    """Keep a cohort's night-time rows, label them, and add the inputs that its measurements allow.

    Adds `night` (the date it began), `clock_h` (hours since) and `hypo` (glucose below the threshold; missing
    where glucose is). The inputs are `hr`, the rate-corrected `qtc`, `rtpc`, `qtpc`, `tptec` and `totec`, and
    the signs `t_amp`, `t_sym`, `rmssd` and `sdnn`, each divided by its baseline, and `d_hr` and `d_qtc`, the
    change from the window before. A change is missing at the start of a night and after a gap. No row depends
    on a later one.

    The `baseline` "first" is the papers' time zero, the night's first usable window. Nights on which that is
    far from the windows that follow get one warning, and are counted in `attrs["doubtful_baselines"]`.
    "median" is the median of the first six usable windows, or of as many as have ended.

    Rows outside `night` are counted in `attrs["dropped"]`. A night that starts and ends at the same clock
    time keeps every row.
    """
    require_columns(table, ["patient", "time", "glucose_mmol_l", "hr_bpm"], "read_cohort gives such a table")
    if correction not in CORRECTIONS:
        raise unknown("correction", correction, CORRECTIONS)
    if baseline not in BASELINES:
        raise unknown("baseline", baseline, BASELINES)
    if not 2.2 < threshold_mmol_l < 10:
        raise InputError(f"threshold_mmol_l must lie between 2.2 and 10 mmol/L, not {threshold_mmol_l}.")
    rows = _night_rows(table, night)
    _settle_window(rows)
    glucose = _numbers(rows, "glucose_mmol_l")
    if glucose.dropna().gt(HIGHEST_MMOL_L).mean() > 0.5:
        raise InputError("glucose_mmol_l holds values that look like mg/dL. Divide them by 18.016.")
    low = glucose < threshold_mmol_l
    rows["hypo"] = low.astype("boolean").mask(glucose.isna()) if glucose.isna().any() else low
    rows = add_inputs(rows, correction, baseline)
    rows.attrs |= {
        "threshold_mmol_l": threshold_mmol_l,
        "correction": correction,
        "night": list(night),
        "baseline": baseline,
        "doubtful_baselines": check_time_zero(rows) if baseline == "first" else 0,
    }
    return rows


def with_baseline(prepared: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """A table from `prepare` with another baseline, and the threshold, night and correction that it had."""
    kept = {
        key: prepared.attrs[key]
        for key in ("threshold_mmol_l", "night", "correction")
        if key in prepared.attrs
    }
    return prepare(prepared, baseline=baseline, **kept)


def add_inputs(rows: pd.DataFrame, correction: str, baseline: str) -> pd.DataFrame:
    """The inputs, for rows that have a `night` and are in order of patient and time."""
    hr_bpm = _measured(rows, "hr_bpm")
    values = {"hr": hr_bpm}
    for name, column in CORRECTED.items():
        if column in rows:
            values[name] = corrected_ms(_measured(rows, column), hr_bpm, correction)
    values |= {name: _measured(rows, column) for name, column in SIGNS.items() if column in rows}
    measured, night = pd.DataFrame(values), _night_numbers(rows)
    early = _first_values(measured, night, BASELINES[baseline]).dropna(how="all")
    so_far = early.groupby(night).expanding().median().droplevel(0) if len(early) else early
    base = so_far.reindex(rows.index).groupby(night).ffill()
    inputs = measured / base
    follows_on = elapsed_min(rows).groupby(night).diff() <= ADJACENT * step_min(rows)
    for name in measured.columns.intersection(["hr", "qtc"]):
        # Both windows over the same baseline, so that its settling is no change.
        inputs[f"d_{name}"] = (inputs[name] - measured[name].shift() / base[name]).where(follows_on)
    prepared = pd.concat([rows.drop(columns=inputs.columns, errors="ignore"), inputs], axis=1)
    prepared.attrs = rows.attrs
    return prepared


def check_time_zero(rows: pd.DataFrame) -> int:
    """Count, and warn of, the nights whose first usable window is far from the next few."""
    night = _night_numbers(rows)
    logs = np.log(_first_values(rows.filter(FAR), night, 1 + BASELINE_WINDOWS))  # time zero's is 0
    following = logs.where(logs.notna().groupby(night).cumsum() > 1).groupby(night)
    distance, spread = following.median().abs(), following.max() - following.min()
    far = (distance > np.log(pd.Series(FAR)[logs.columns])) & (distance > FAR_RANGES * spread)
    far &= following.count() >= BASELINE_WINDOWS / 2
    doubtful = far.index[far.any(axis=1)]
    if len(doubtful):
        first, name = rows[night == doubtful[0]].iloc[0], far.loc[doubtful[0]].idxmax()
        whose = f" of patient {first.patient}" if first.patient != "" else ""
        warnings.warn(
            f"On {len(doubtful)} of {len(far)} nights the first usable window is far from those that follow, and"
            f" every input is divided by it. On the night of {first.night:%Y-%m-%d}{whose}, {name} then reads"
            f' {np.exp(following.median()[name][doubtful[0]]):.2f}. One window cannot spoil baseline="median".',
            InputWarning,
            stacklevel=3,
        )
    return len(doubtful)


def corrected_ms(interval_ms: pd.Series, hr_bpm: pd.Series, correction: str = "bazett") -> pd.Series:
    """What an interval would be at 60 beats a minute."""
    return interval_ms / (60 / hr_bpm) ** CORRECTIONS[correction]


def relative_to_earlier_nights(table: pd.DataFrame, nights: int = 14) -> pd.Series:
    """Heart rate over the patient's usual one: the median of their previous `nights` nightly medians.

    It uses the past alone and no glucose. A patient's first night has no past, and keeps its `hr`.
    """
    hr_bpm = _measured(table, "hr_bpm")
    nightly = hr_bpm.groupby([table["patient"], table["night"]]).median()
    usual = nightly.groupby(level="patient").transform(lambda past: past.shift().rolling(nights, 1).median())
    relative = hr_bpm / usual.reindex(pd.MultiIndex.from_frame(table[["patient", "night"]])).to_numpy()
    return relative.fillna(table["hr"])


def available(table: pd.DataFrame, wanted: Iterable[str]) -> list[str]:
    """Those of the wanted inputs for which the table has values."""
    return [name for name in wanted if name in table and table[name].notna().any()]


def require_columns(table: pd.DataFrame, columns: Iterable[str], remedy: str) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(table).__name__}; {remedy}.")
    if missing := [name for name in columns if name not in table]:
        found = ", ".join(map(str, table.columns))
        raise InputError(f"The table lacks {', '.join(missing)}; {remedy}. Its columns are: {found}.")


def _night_rows(table: pd.DataFrame, night: Sequence[str]) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    elapsed = elapsed_min(table)
    if table.empty or table[["patient", "time"]].isna().any(axis=None):
        raise InputError("The table is empty, or some rows have no patient or no time.")
    date, hours, at_night = place_in_night(table["time"], night)
    if not at_night.any():
        raise InputError(
            f"No row falls between {night[0]} and {night[1]}: they run from {table['time'].min()} to"
            f" {table['time'].max()}. Set night (--night for hypolib detect) to the hours recorded."
        )
    rows = table.assign(night=date, clock_h=hours, elapsed=elapsed)[at_night]
    rows = rows.sort_values(["patient", "elapsed"], kind="stable", ignore_index=True)
    if (repeated := rows.duplicated(["patient", "elapsed"])).any():
        first = rows[repeated].iloc[0]
        raise InputError(
            f"Patient {first.patient} has two rows for {first.time}. Remove the repeat or, if the clock went"
            " back, read the cohort with its timezone."
        )
    dropped = dict(table.attrs.get("dropped", {}))
    if len(rows) < len(table):
        dropped["outside the night"] = dropped.get("outside the night", 0) + len(table) - len(rows)
    rows.attrs = {**table.attrs, "dropped": dropped}
    return rows.drop(columns="elapsed")


def _settle_window(rows: pd.DataFrame) -> None:
    """Record the length of a window for the models to remember, or warn if the rows belie the one recorded."""
    if not rows.attrs.get("window_s"):
        rows.attrs.pop("window_s", None)
        rows.attrs |= {"window_s": length} if (length := common_window_s(rows)) else {}
    elif (sparse := spacing_min(rows) > ADJACENT * step_min(rows)).any():
        warnings.warn(
            f"Most rows of patient {rows['patient'][sparse].iloc[0]} are further apart than their windows of"
            f" {rows.attrs['window_s']:g} s, so they have gaps between them, across which no change or"
            " episode is counted. If the rows were meant to follow on, remove the table's attrs['window_s'].",
            InputWarning,
            stacklevel=3,
        )


def _night_numbers(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby(["patient", "night"], observed=True).ngroup()


def _first_values(values: pd.DataFrame, night: pd.Series, count: int) -> pd.DataFrame:
    """Each column's first `count` values of each night, and NaN elsewhere. Nothing can be divided by a zero."""
    present = values.notna() & (values != 0)
    return values.where(present & (present.groupby(night).cumsum() <= count))


def _measured(table: pd.DataFrame, column: str) -> pd.Series:
    """A measurement, missing wherever the window is marked unusable."""
    return _numbers(table, column, table["usable"].to_numpy(bool) if "usable" in table else True)


def _numbers(table: pd.DataFrame, column: str, kept: np.ndarray | bool = True) -> pd.Series:
    given = table[column]
    if not pd.api.types.is_numeric_dtype(given):
        raise InputError(f"The column {column} holds {given.dtype}, not numbers.")
    values = np.where(kept, given.to_numpy(float, na_value=np.nan), np.nan)
    # A T wave may be flat or point down, and a paced heart does not vary.
    too_low = (values < 0) & (column != "t_amplitude") if column in SIGNS.values() else values <= 0
    if (impossible := too_low | np.isinf(values)).any():
        row = table[impossible].iloc[0]
        raise InputError(
            f"Patient {row.patient} has {column} = {row[column]} at {row.time}. Write a missing value as NaN."
        )
    return pd.Series(values, index=table.index)
