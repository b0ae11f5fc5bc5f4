"""A first look at a cohort, without reading any ECG."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from hypolib.errors import InputError
from hypolib.readers import Recording
from hypolib.readers.cohorts.recordings import find_study
from hypolib.readers.options import Options, checked
from hypolib.readers.reporting import holding_warnings
from hypolib.study.cohort import read_cohort
from hypolib.study.windows import GlucoseFiles

COLUMNS = ["patient", "time", "glucose_mmol_l"]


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
