"""One recording, or one wearer, as windows with their glucose. These are the jobs that run in parallel."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.cohorts.recordings import Recording
from hypolib.readers.cohorts.wearables import WINDOW_S, Wearer
from hypolib.readers.ecg import ecg_stretches
from hypolib.readers.glucose import glucose_readings
from hypolib.readers.measurements import MEASUREMENTS, local_times
from hypolib.readers.options import Options
from hypolib.readers.reporting import holding_warnings, warn
from hypolib.study.pairing import check_clocks, pair, span


@dataclass
class Outcome:
    """What a job sends home. Errors and warnings travel as text, so that any backend delivers them."""

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    dropped_readings: Counter[str] = field(default_factory=Counter)
    mismatch: str = ""  # why no window has glucose, if that is so
    error: str = ""
    warnings: list[str] = field(default_factory=list)


def run_job(item: Recording | Wearer, *, defaults: Options, window_s: float, tolerance_min: float) -> Outcome:
    """Read one recording or wearer, whatever goes wrong with its files."""
    with holding_warnings() as warnings:
        try:
            if isinstance(item, Wearer):
                outcome = _wearer_windows(item, tolerance_min)
            else:
                outcome = recording_windows(item, defaults, window_s, tolerance_min)
        except InputError as error:
            outcome = Outcome(error=str(error))
    outcome.warnings = warnings
    return outcome


def recording_windows(
    recording: Recording, defaults: Options, window_s: float, tolerance_min: float
) -> Outcome:
    """Measure every window of a recording, and pair it with glucose."""
    from hypolib.ecg import ecg_features  # slow to import, and only raw ECG needs it

    options, where = recording.options.over(defaults), recording.ecg[0]
    readings = (
        glucose_readings(recording.glucose, options, recording.patient or None) if recording.glucose else None
    )
    parts = []
    for ecg in ecg_stretches(recording.ecg, options):
        check_clocks(ecg.start, ecg.start + pd.Timedelta(seconds=len(ecg.signal) / ecg.fs), readings, where)
        try:
            features = ecg_features(ecg.signal, ecg.fs, window_s=window_s).reset_index(drop=True)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        starts = ecg.start + pd.to_timedelta(features.start_s.to_numpy(float), unit="s")
        starts -= pd.to_timedelta(
            starts.as_unit("ns").asi8 % 10**6
        )  # to the millisecond, which spreadsheets keep
        measured = features.filter(MEASUREMENTS).where(features.usable, axis=0)
        glucose = pair(starts, readings, window_s, tolerance_min)
        parts.append(
            pd.concat([local_times(starts), glucose, measured, features[["usable", "reason"]]], axis=1)
        )
    if not any(map(len, parts)):
        raise InputError(f"{where}: the ECG is shorter than one window of {window_s:g} s.")
    rows = pd.concat([part for part in parts if len(part)], ignore_index=True)
    outcome = _outcome(rows, readings, where)
    if readings is not None and 0 < (paired := rows.glucose_mmol_l.notna().mean()) < 0.5:
        warn(f"{where}: only {paired:.0%} of its windows have glucose. {_spans(rows, readings)}")
    return outcome


def _wearer_windows(wearer: Wearer, tolerance_min: float) -> Outcome:
    if wearer.heart_rate is None or wearer.glucose is None:
        return Outcome()
    windows, readings = wearer.reader(wearer.heart_rate, wearer.glucose)
    rows = windows.join(pair(pd.DatetimeIndex(windows.time), readings, WINDOW_S, tolerance_min))
    return _outcome(rows, readings, wearer.heart_rate)


def _outcome(rows: pd.DataFrame, readings: pd.DataFrame | None, where: object) -> Outcome:
    if readings is None:
        return Outcome(rows, mismatch=f"{where}: has no glucose file.")
    outcome = Outcome(rows, Counter(readings.attrs["dropped"]))
    if rows.glucose_mmol_l.isna().all():
        outcome.mismatch = f"{where}: does not overlap its glucose readings. {_spans(rows, readings)}"
    return outcome


def _spans(rows: pd.DataFrame, readings: pd.DataFrame) -> str:
    return (
        f"Its windows run from {span(rows.time)}, and the glucose from "
        f"{span(readings.time) if len(readings) else 'no time'}. "
        "Check that the files belong together, and the options start, date, dayfirst and timezone."
    )
