"""One recording, or one wearer, as windows with their glucose. `run_job` is the part that runs in parallel."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from hypolib.cohort.ecg_windows import USUAL_WINDOW_S, Measured, measure
from hypolib.cohort.pairing import check_clocks, pair, span
from hypolib.errors import InputError, holding_warnings, warn
from hypolib.readers.cohorts.recordings import Recording
from hypolib.readers.cohorts.wearables import WINDOW_S, Wearer
from hypolib.readers.glucose import glucose_readings
from hypolib.readers.measurements import MEASUREMENTS, SIGNS, local_times
from hypolib.readers.options import Options

_REMEDIES = {
    "too short": "A window needs signal for half its length, and 5 s at least. Set a shorter window_s, or none.",
    "missing": "Most of each window is a gap. Set a shorter window_s to measure the pieces between the gaps.",
    "flat": "The electrodes may have been off. Try another lead, with channel.",
    "no T wave": "Try a lead with a taller T wave, such as II or V5, with channel.",
}


@dataclass
class Outcome:
    """What a job sends home. Errors and warnings travel as text, so that any backend delivers them."""

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    dropped_readings: Counter[str] = field(default_factory=Counter)
    mismatch: str = ""  # why no window has glucose, if that is so
    error: str = ""
    warnings: list[str] = field(default_factory=list)
    stretches: list[Measured] = field(default_factory=list)  # of ECG, which `paired` turns into rows


@dataclass
class Losses:
    """Passes on what went wrong in the jobs: each warning once, and an error as a refusal or as a skip."""

    skip_unreadable: bool
    skipped: list[str] = field(default_factory=list)
    _warned: set[str] = field(default_factory=set)

    def survives(self, outcome: Outcome, whose: str = "", alone: bool = False) -> bool:
        """Whether the job succeeded. A recording that is `alone` cannot be skipped."""
        for message in outcome.warnings:
            if message not in self._warned:
                self._warned.add(message)
                warn(message)
        if outcome.error and alone:
            raise InputError(outcome.error)
        if outcome.error:
            self.give_up(whose + outcome.error)
        return not outcome.error

    def give_up(self, cause: str) -> None:
        if not self.skip_unreadable:
            raise InputError(f"{cause} To go on without it, set skip_unreadable.")
        self.skipped.append(cause)
        warn(f"Skipped. {cause}")


def run_job(
    item: Recording | Wearer,
    *,
    defaults: Options,
    window_s: float | None,
    tolerance_min: float = 0,
    store: Path | None = None,
    undated: bool = False,
) -> Outcome:
    """Measure one recording or read one wearer, whatever goes wrong with its files."""
    with holding_warnings() as warnings:
        try:
            if isinstance(item, Wearer):
                outcome = _wearer_windows(item, tolerance_min)
            else:
                stretches = measure(item.ecg, item.options.over(defaults), window_s, store, undated)
                outcome = Outcome(stretches=[each.without_beats() for each in stretches])
        except InputError as error:
            outcome = Outcome(error=str(error))
    outcome.warnings = warnings
    return outcome


class GlucoseFiles:
    """Gives each recording its glucose readings. A file that a patient's nights share is parsed once."""

    def __init__(self, defaults: Options) -> None:
        self._defaults = defaults
        self._read: dict[object, pd.DataFrame | InputError] = {}

    def of(self, recording: Recording) -> pd.DataFrame | None:
        if recording.glucose is None:
            return None
        options = replace(recording.options.over(self._defaults), channel=None, fs=None, start=None)
        asked = recording.glucose, options, recording.patient or None
        if (key := repr(asked)) not in self._read:
            try:
                self._read[key] = glucose_readings(*asked)
            except InputError as error:
                # Without the traceback, which holds the file's cells.
                self._read[key] = InputError(str(error))
        if isinstance(found := self._read[key], InputError):
            raise found
        return found


def paired(
    stretches: list[Measured],
    readings: pd.DataFrame | None,
    window_s: float | None,
    tolerance_min: float,
    where: object,
) -> Outcome:
    """A recording's measured windows as timed rows with their glucose."""
    parts = []
    for each in stretches:
        check_clocks(each.start, each.start + pd.Timedelta(seconds=each.length_s), readings, where)
        length_s = window_s or min(each.length_s, USUAL_WINDOW_S)
        parts.append(timed_rows(each.rows, each.start, readings, length_s, tolerance_min))
    rows = pd.concat(parts, ignore_index=True)
    if readings is not None and 0 < (share := rows.glucose_mmol_l.notna().mean()) < 0.5:
        warn(f"{where}: only {share:.0%} of its windows have glucose. {_spans(rows, readings)}")
    return _outcome(rows, readings, where)


def timed_rows(
    features: pd.DataFrame,
    start: pd.Timestamp,
    readings: pd.DataFrame | None = None,
    window_s: float = 300,
    tolerance_min: float = 7.5,
) -> pd.DataFrame:
    """`read_night`'s rows, from those of `ecg_features` for a signal that began at `start`."""
    features = features.reset_index(drop=True)
    starts = start + pd.to_timedelta(features.start_s.to_numpy(float), unit="s")
    starts -= pd.to_timedelta(starts.as_unit("ns").asi8 % 10**6)  # to the millisecond, as spreadsheets keep
    measured = features[[*MEASUREMENTS, *SIGNS, "inverted", "usable", "reason"]]
    return pd.concat([local_times(starts), pair(starts, readings, window_s, tolerance_min), measured], axis=1)


def advice(rows: pd.DataFrame) -> str:
    """If no window of an ECG is usable, what to try about the commonest reason."""
    if "usable" not in rows or rows.usable.any() or "inverted" not in rows:
        return ""
    otherwise = (
        "Check that this is an ECG and that fs is right. Then try another channel, or a shorter window_s."
    )
    return " " + _REMEDIES.get(rows.reason.mode()[0], otherwise)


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
