"""Going back from a table's rows to the ECG that they were measured on."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hypolib.cohort.description import read_description
from hypolib.ecg import Beat, representative_beat
from hypolib.errors import InputError, holding_warnings
from hypolib.readers import Ecg, find_recordings
from hypolib.readers.ecg import ecg_stretches
from hypolib.readers.options import checked

GLIMPSE_S = 4


@dataclass(frozen=True)
class Glimpse:
    """A few seconds from the middle of one window, and that window's averaged beat."""

    label: str
    time: pd.Timestamp
    hr_bpm: float
    ecg: Ecg
    beat: Beat


def ecg_of(night: pd.DataFrame, cohort_file: Path, root: Path) -> Ecg | None:
    """The ECG from the start of one patient's night, if the cohort that notebook 01 described has it at hand."""
    described, first = read_description(cohort_file, root), night.iloc[0]
    with holding_warnings():  # measuring the cohort has given them already
        for recording in find_recordings(described.place) if described.place.exists() else []:
            if recording.patient == first["patient"]:
                with suppress(InputError):
                    options = recording.options.over(checked(described.options))
                    for ecg in ecg_stretches(recording.ecg, options):
                        if len((found := excerpt(ecg, _seconds_in(ecg, first), 24 * 3600)).signal):
                            return found
    return None


def excerpt(ecg: Ecg, from_s: float, length_s: float) -> Ecg:
    """Part of a signal. It is empty if it would begin outside."""
    first = round(from_s * ecg.fs)
    signal = ecg.signal[first : first + round(length_s * ecg.fs)] if first >= 0 else ecg.signal[:0]
    return Ecg(signal, ecg.fs, ecg.start + pd.Timedelta(seconds=from_s))


def glimpses(ecg: Ecg | None, detected: pd.DataFrame) -> list[Glimpse]:
    """The ECG in the first measured window, and in that with the lowest glucose. No score has a say."""
    measured, window_s = detected.dropna(subset=["hr_bpm", "glucose_mmol_l"]), detected.attrs["window_s"]
    if ecg is None or measured.empty:
        return []
    rows = {
        "Early in the night": measured.iloc[0],
        "At the lowest glucose": measured.iloc[measured["glucose_mmol_l"].argmin()],
    }
    found = []
    for label, row in rows.items():
        window = excerpt(ecg, _seconds_in(ecg, row), window_s)
        with suppress(InputError):  # the window lies in another file
            beat = representative_beat(window.signal, window.fs)
            middle = excerpt(window, (window_s - GLIMPSE_S) / 2, GLIMPSE_S)
            found.append(Glimpse(label, row["time"], row["hr_bpm"], middle, beat))
    return found


def _seconds_in(ecg: Ecg, row: pd.Series) -> float:
    """How far into the signal a window begins."""
    if ecg.start.tz is None or pd.isna(row.get("utc_offset_min")):
        return (row["time"] - ecg.start.tz_localize(None)).total_seconds()
    return (row["time"] - ecg.start.tz_convert(None)).total_seconds() - 60 * row["utc_offset_min"]
