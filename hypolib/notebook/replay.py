"""Choosing a night to show, finding its ECG, and playing that through `hypolib watch`."""

import subprocess
import sys
import warnings
from copy import deepcopy
from pathlib import Path

import pandas as pd
from sklearn.base import clone

from hypolib.alarms.tradeoff import SNOOZE_MIN
from hypolib.cohort.excerpts import ecg_of as ecg_of
from hypolib.cohort.excerpts import excerpt as excerpt
from hypolib.cohort.excerpts import glimpses as glimpses
from hypolib.errors import InputError, InputWarning
from hypolib.models import Detector
from hypolib.readers import Ecg
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg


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


def simulated_ecg(start: pd.Timestamp, fs: float = 125) -> Ecg:
    """A night to stand in where a cohort has no ECG."""
    return Ecg(draw_ecg(simulate_nights(1)[0], fs), fs, start)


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
