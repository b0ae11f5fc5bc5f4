"""From measurements to what the detectors see: nights, labels and normalised inputs."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from hypolib.checks import check_choice
from hypolib.cohort.correction import CORRECTIONS, corrected_ms, individually_corrected_ms
from hypolib.cohort.timeline import (
    ADJACENT,
    NIGHT,
    common_window_s,
    elapsed_min,
    place_in_night,
    spacing_min,
    step_min,
)
from hypolib.errors import InputError, warn

CORRECTED = {
    "qtc": "qt_ms",
    "rtpc": "rtp_ms",
    "qtpc": "qtp_ms",
    "tptec": "tpte_ms",
    "totec": "tote_ms",
    "repolarisation": "repolarisation_ms",
}
HIGHEST_MMOL_L = 35  # above the range of sensors
INPUTS = ("hr", "qtc", "d_hr", "d_qtc", "rtpc", "qtpc", "tptec", "totec")  # the papers'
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

    No row depends on a later one, on another night or on another patient.

    Parameters
    ----------
    table : DataFrame
        From `read_cohort` or `simulate_table`. Further columns of your own pass through unchanged.
    threshold_mmol_l : float
        Glucose strictly below this is low.
    night : (str, str)
        The clock times between which rows are kept. The same time twice keeps every row.
    correction : {"bazett", "fridericia", "individual"}
        The power of RR that divides each interval: 1/2, 1/3, or the one that this interval has followed
        earlier in the same night, starting from the population's.
        "individual" also allows for QT's lag behind rate.
    baseline : {"first", "median"}
        What each input is divided by: the papers' time zero, which is the night's first usable window, or the
        median of the first six (or of as many as have ended). A time zero far from what follows is warned of.

    Returns
    -------
    DataFrame
        The rows with `night` (the date it began), `clock_h` (hours since) and `hypo` (missing where glucose is).
        The inputs are `hr`; the rate-corrected `qtc`, `rtpc`, `qtpc`, `tptec`, `totec` and `repolarisation`; the
        signs `t_amp`, `t_sym`, `rmssd` and `sdnn`; and `d_hr` and `d_qtc`, the change from the window before,
        which is missing after a gap. The attrs record the settings, `dropped` and `doubtful_baselines`.

    Examples
    --------
    >>> import hypolib
    >>> rows = hypolib.prepare(hypolib.simulate_table(2), correction="individual", baseline="median")
    >>> rows.loc[0, ["hr", "qtc", "repolarisation"]].tolist()  # the first window is its own baseline
    [1.0, 1.0, 1.0]
    """
    require_columns(table, ["patient", "time", "glucose_mmol_l", "hr_bpm"], "read_cohort gives such a table")
    check_choice("correction", correction, CORRECTIONS)
    check_choice("baseline", baseline, BASELINES)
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


def with_baseline(prepared: pd.DataFrame, baseline: str, correction: str | None = None) -> pd.DataFrame:
    """A table from `prepare` with another baseline and, if given, correction. Its other settings stay."""
    known = prepared.attrs | ({} if correction is None else {"correction": correction})
    settings = {key: known[key] for key in ("threshold_mmol_l", "night", "correction") if key in known}
    return prepare(prepared, baseline=baseline, **settings)


def add_inputs(rows: pd.DataFrame, correction: str, baseline: str) -> pd.DataFrame:
    """The inputs, for rows that have a `night` and are in order of patient and time."""
    values = {"hr": _measured(rows, "hr_bpm"), **corrected_intervals_ms(rows, correction, baseline)}
    values |= {name: _measured(rows, column) for name, column in SIGNS.items() if column in rows}
    measured, night = pd.DataFrame(values), _night_numbers(rows)
    base = _baselines(measured, night, baseline)
    inputs = measured / base
    follows_on = elapsed_min(rows).groupby(night).diff() <= ADJACENT * step_min(rows)
    for name in measured.columns.intersection(["hr", "qtc"]):
        # Both windows over the same baseline, so that its settling is no change.
        inputs[f"d_{name}"] = (inputs[name] - measured[name].shift() / base[name]).where(follows_on)
    prepared = pd.concat([rows.drop(columns=inputs.columns, errors="ignore"), inputs], axis=1)
    prepared.attrs = rows.attrs
    return prepared


def corrected_intervals_ms(rows: pd.DataFrame, correction: str, baseline: str) -> dict[str, pd.Series]:
    """The intervals of such rows at 60 beats a minute, by input name, before they are divided by a baseline."""
    hr_bpm = _measured(rows, "hr_bpm")
    given = {name: _measured(rows, column) for name, column in CORRECTED.items() if column in rows}
    if correction != "individual":
        return {name: corrected_ms(ms, hr_bpm, correction) for name, ms in given.items()}
    night, minutes = _night_numbers(rows), elapsed_min(rows)
    baseline_bpm = _baselines(hr_bpm.to_frame(), night, baseline)["hr_bpm"]
    return {
        name: individually_corrected_ms(ms, hr_bpm, baseline_bpm, minutes, night)
        for name, ms in given.items()
    }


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
        warn(
            f"On {len(doubtful)} of {len(far)} nights the first usable window is far from those that follow, and"
            f" every input is divided by it. On the night of {first.night:%Y-%m-%d}{whose}, {name} then reads"
            f' {np.exp(following.median()[name][doubtful[0]]):.2f}. One window cannot spoil baseline="median".'
        )
    return len(doubtful)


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
    if table.empty:
        raise InputError("The table has no rows.")


def _night_rows(table: pd.DataFrame, night: Sequence[str]) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    elapsed = elapsed_min(table)
    if table[["patient", "time"]].isna().any(axis=None):
        raise InputError("Some rows have no patient or no time.")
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
        warn(
            f"Most rows of patient {rows['patient'][sparse].iloc[0]} are further apart than their windows of"
            f" {rows.attrs['window_s']:g} s, so they have gaps between them, across which no change or"
            " episode is counted. If the rows were meant to follow on, remove the table's attrs['window_s']."
        )


def _night_numbers(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby(["patient", "night"], observed=True).ngroup()


def _baselines(values: pd.DataFrame, night: pd.Series, baseline: str) -> pd.DataFrame:
    """Each column's baseline, as it stands when each window ends."""
    early = _first_values(values, night, BASELINES[baseline]).dropna(how="all")
    so_far = early.groupby(night).expanding().median().droplevel(0) if len(early) else early
    return so_far.reindex(values.index).groupby(night).ffill()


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
    return pd.Series(values, index=table.index, name=column)
