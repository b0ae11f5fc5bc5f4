"""Playing a night's ECG through `hypolib watch`. Notebooks also reach the unused imports from here."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from hypolib.cohort.excerpts import ecg_of, excerpt, glimpses
from hypolib.errors import InputError
from hypolib.notebook.night_choice import lowest_nights, median_patient
from hypolib.notebook.thresholds import with_threshold, with_threshold_rule
from hypolib.readers import Ecg
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg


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
