"""A monitor's night so far, as versioned JSON, so that a restart keeps its baseline."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib.alarms.monitor import Monitor
from hypolib.cohort.timeline import place_in_night
from hypolib.ecg.features import UNMEASURED
from hypolib.errors import InputError
from hypolib.files import replacing
from hypolib.models.storage import checksum

FORMAT, VERSION = "hypolib monitor state", 1


def write_state(path: Path, monitor: Monitor, model_sha256: str) -> None:
    """Store tonight's measurements, whole or not at all. Each `start_s` counts from `start`."""
    windows = [
        {name: np.array(value).item() for name, value in row.items() if pd.notna(value)}
        for row in monitor._tonight
    ]
    state = {"format": FORMAT, "version": VERSION, "model_sha256": model_sha256, "night": list(monitor.night)}
    state |= {"start": monitor.start.isoformat(), "windows": windows}
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        print(json.dumps(state | {"sha256": checksum(state)}), file=file, flush=True)
        os.fsync(file.fileno())  # a power cut is a likely cause of a restart


def resume(path: Path, monitor: Monitor, model_sha256: str) -> int:
    """Give a new monitor the windows stored at `path`, if any, and return how many of them are usable."""

    def refusal(cause: str) -> InputError:
        return InputError(f"{path}: {cause}. Give --state another file, or delete this one.")

    try:
        state = json.loads(path.read_bytes())
    except FileNotFoundError:
        return 0
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except (ValueError, RecursionError) as error:
        raise refusal("not complete JSON, so it is damaged or not a monitor's state") from error
    if not isinstance(state, dict) or state.get("format") != FORMAT:
        raise InputError(f"{path}: not a monitor's state, so it is kept. Give --state another file.")
    if state.get("version") != VERSION:
        raise refusal(f"has format version {state.get('version')}, and this hypolib reads {VERSION}")
    if state.pop("sha256", None) != checksum(state):
        raise refusal("was edited or damaged: its checksum does not match")
    if not state["windows"]:
        return 0
    start = pd.Timestamp(state["start"])
    if state["model_sha256"] != model_sha256:
        raise refusal("was written with another model")
    if state["night"] != list(monitor.night) or (start.tz is None) != (monitor.start.tz is None):
        raise refusal("was written with another --night or --timezone")
    shift_s = (start - monitor.start).total_seconds()
    rows = [UNMEASURED | row | {"start_s": row["start_s"] + shift_s} for row in state["windows"]]
    last = monitor.start + pd.Timedelta(seconds=rows[-1]["start_s"])
    date, _, at_night = place_in_night(pd.Series([last, monitor.start]), monitor.night)
    if date[0] != date[1] or not at_night[1]:
        raise refusal(f"is of another night, that of {date[0]:%Y-%m-%d}")
    if last >= monitor.start:
        raise refusal(f"already has a window at {last:%H:%M:%S}, which is not before this start")
    monitor._tonight = rows
    return sum(row["usable"] for row in rows)
