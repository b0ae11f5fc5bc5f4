"""Choosing a night to show, finding its ECG, and playing that through `hypolib watch`."""

import json
import subprocess
import sys
import warnings
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from sklearn.base import clone

from hypolib.ecg import Beat, representative_beat
from hypolib.errors import InputError, InputWarning
from hypolib.models import Detector
from hypolib.readers import Ecg, find_recordings
from hypolib.readers.ecg import ecg_stretches
from hypolib.readers.options import checked
from hypolib.readers.reporting import holding_warnings
from hypolib.study.budget import SNOOZE_MIN
from hypolib.study.simulate import simulate_nights
from hypolib.study.synthesis import draw_ecg

GLIMPSE_S = 4


@dataclass(frozen=True)
class Glimpse:
    """A few seconds from the middle of one window, and that window's averaged beat."""

    label: str
    time: pd.Timestamp
    hr_bpm: float
    ecg: Ecg
    beat: Beat


def with_threshold_rule(
    model: Detector, false_alarms: float | None, specificity: float | None
) -> tuple[Detector, str]:
    """An untrained model given any `specificity`, which outranks a budget, and a sentence on its threshold."""
    if specificity is None and false_alarms is not None:
        return model, (
            f"The threshold is set on validation patients, for false alarms at {false_alarms:g} a night;"
            f" one that rings on counts again every {SNOOZE_MIN} minutes."
        )
    if specificity is not None and "specificity" in model.get_params():
        rule = f"The threshold is set on validation patients, for a specificity of {specificity:g}, not by a budget."
        return clone(model).set_params(specificity=specificity), rule
    if specificity is not None:
        message = "This method takes no specificity, so it keeps its own threshold. Unset specificity to use a budget."
        warnings.warn(message, InputWarning, stacklevel=2)
    return model, "The threshold is the method's own."


def with_threshold(model: Detector, threshold: float) -> Detector:
    """A copy of a trained model that calls a window low from this score upwards, in place of zero."""
    moved = deepcopy(model)
    moved.context_["threshold"] = model.context_.get("threshold", 0) + threshold
    moved.context_.pop("budget", None)
    return moved


def median_patient(per_patient: pd.DataFrame) -> str:
    """The patient with the median AUC. Of two in the middle it is the worse, so it is never the best."""
    ranked = per_patient["auc"].dropna().sort_values(kind="stable")
    return ranked.index[(len(ranked) - 1) // 2]


def lowest_nights(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of each patient's night with the most time spent low. No score has a say."""
    lows = table["hypo"].astype(float).groupby([table["patient"], table["night"]], observed=True).sum()
    chosen = lows.groupby(level="patient", observed=True).idxmax()
    return table[pd.MultiIndex.from_frame(table[["patient", "night"]]).isin(chosen)]


def ecg_of(night: pd.DataFrame, cohort_file: Path, root: Path) -> Ecg | None:
    """The ECG from the start of one patient's night, if the cohort that notebook 01 described has it at hand."""
    if not cohort_file.exists():
        return None
    described, first = json.loads(cohort_file.read_text(encoding="utf-8")), night.iloc[0]
    folder = root / described["path"] if described["path"] else cohort_file.parent / "recordings"
    with holding_warnings():  # measuring the cohort has given them already
        for recording in find_recordings(folder) if folder.exists() else []:
            if recording.patient == first["patient"]:
                with suppress(InputError):
                    for ecg in ecg_stretches(
                        recording.ecg, recording.options.over(checked(described["options"]))
                    ):
                        if len((found := excerpt(ecg, _seconds_in(ecg, first), 24 * 3600)).signal):
                            return found
    return None


def simulated_ecg(start: pd.Timestamp, fs: float = 125) -> Ecg:
    """A night to stand in where a cohort has no ECG."""
    return Ecg(draw_ecg(simulate_nights(1)[0], fs), fs, start)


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
            found.append(
                Glimpse(
                    label,
                    row["time"],
                    row["hr_bpm"],
                    excerpt(window, (window_s - GLIMPSE_S) / 2, GLIMPSE_S),
                    beat,
                )
            )
    return found


def through_watch(model_file: Path, ecg: Ecg) -> list[str]:
    """The lines that `hypolib watch` prints when the ECG is piped to it. Its notice is shown."""
    command = ["watch", str(model_file), "--fs", str(ecg.fs), "--start", str(ecg.start), "--stall", "600"]
    command += [f"--timezone={ecg.start:%z}"] if ecg.start.tz else []
    samples = "\n".join(map(str, ecg.signal.tolist()))
    done = subprocess.run(
        [sys.executable, "-m", "hypolib.cli", *command], input=samples, capture_output=True, text=True
    )
    if done.returncode:
        raise InputError(f"hypolib watch failed: {done.stderr}")
    print(done.stderr)
    return done.stdout.splitlines()


def _seconds_in(ecg: Ecg, row: pd.Series) -> float:
    """How far into the signal a window begins."""
    if ecg.start.tz is None or pd.isna(row.get("utc_offset_min")):
        return (row["time"] - ecg.start.tz_localize(None)).total_seconds()
    return (row["time"] - ecg.start.tz_convert(None)).total_seconds() - 60 * row["utc_offset_min"]
