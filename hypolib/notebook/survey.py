"""Accounts of a cohort: a first look without reading any ECG, and what became of its windows."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from hypolib.cohort.description import read_description
from hypolib.cohort.read import read_cohort
from hypolib.cohort.recording import GlucoseFiles
from hypolib.errors import InputError, holding_warnings
from hypolib.readers import Recording
from hypolib.readers.cohorts.recordings import find_study
from hypolib.readers.options import Options, checked

COLUMNS = ["patient", "time", "glucose_mmol_l"]
_SIMULATED = ["hr_bpm", "qt_ms", "tpte_ms", "tote_ms", "t_amplitude", "t_symmetry", "rmssd_ms", "sdnn_ms"]
_SIMULATED_WINDOW_S = 300


def survey(path: Path, **options: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each patient, and the glucose readings that could be read.

    Faults in a recording are left for `read_cohort` to report. File names are left out: they may be people's.
    """
    recordings, name, credit = find_study(path)
    if recordings:
        files = pd.DataFrame(
            [(each.patient, len(each.ecg)) for each in recordings], columns=["patient", "ECG files"]
        )
        index, readings = files.groupby("patient").sum(), _glucose(recordings, checked(options))
        simulated = any(each.source == "simulated" for each in recordings)
        attrs = {"source": "simulated" if simulated else "real", "name": name, "credit": credit}
    else:
        with holding_warnings():
            table = read_cohort(path, keep_unusable=True, **options)
        index = table.groupby("patient")["usable"].sum().to_frame("usable windows")
        readings, attrs = table[COLUMNS].dropna(), table.attrs
    glucose = readings.groupby("patient")["glucose_mmol_l"]
    index["glucose values"] = glucose.size().reindex(index.index, fill_value=0)
    index["lowest, mmol/L"] = glucose.min()
    index.attrs = attrs
    return index, readings


def described_cohort(description: Path, root: Path) -> tuple[Path, dict[str, Any]]:
    """Where the cohort is that notebook 01 described, and the options with which to read it."""
    described = read_description(description, root)
    return described.place, described.options


def accounting(windows: pd.DataFrame) -> pd.DataFrame:
    """Counts of what became of the windows that `read_cohort` gave with `keep_unusable`."""
    counts = {
        "windows": len(windows),
        "usable": windows.usable.sum(),
        "usable and paired with glucose": (windows.usable & windows.glucose_mmol_l.notna()).sum(),
        **({"usable, with the lead inverted": windows.inverted.sum()} if "inverted" in windows else {}),
        **{f"left out, {why}": count for why, count in windows.attrs["dropped"].items()},
    }
    return pd.Series(counts, name="count").rename_axis("what").to_frame()


def beside_truth(windows: pd.DataFrame, cohort: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The usable windows' measured and true values, aligned. Both are empty unless the simulator left its truth."""
    file, attrs = cohort / "truth.parquet", windows.attrs
    if attrs["source"] != "simulated" or attrs.get("window_s") != _SIMULATED_WINDOW_S or not file.exists():
        return pd.DataFrame(), pd.DataFrame()
    ours, truth = (
        table[table.usable].set_index(["patient", "time"]).filter(_SIMULATED)
        for table in (windows, pd.read_parquet(file))
    )
    return ours.align(truth, join="inner")


def errors(measured: pd.DataFrame, true: pd.DataFrame) -> pd.DataFrame:
    """For each measurement, its mean error, the error's spread within a patient, and how it follows the truth."""
    error = measured - true
    scatter = (error - error.groupby("patient").transform("mean")).std()
    found = {"offset": error.mean(), "scatter": scatter, "correlation": measured.corrwith(true)}
    return pd.DataFrame(found).rename_axis("measurement")


def without_file_names(message: str, path: Path) -> str:
    """A reader's message as a report may carry it, since a file is often named after its patient."""
    for recording in find_study(path)[0]:
        for file in filter(None, (*recording.ecg, recording.glucose)):
            kind = "a glucose file" if file == recording.glucose else "an ECG file"
            message = re.sub(rf"{re.escape(str(file))}|(?<![\w/\\]){re.escape(file.name)}", kind, message)
    return message.replace(str(path), "the cohort's folder")


def _glucose(recordings: list[Recording], defaults: Options) -> pd.DataFrame:
    found, files = [], GlucoseFiles(defaults)
    for each in {(each.patient, each.glucose): each for each in recordings}.values():
        with suppress(InputError), holding_warnings():
            if (readings := files.of(each)) is not None:
                times = readings["time"].dt.tz_localize(None)
                found.append(readings.assign(patient=each.patient, time=times)[COLUMNS])
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=COLUMNS)
