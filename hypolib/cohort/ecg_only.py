"""ECG files with no glucose and no manifest, as a table of measurements."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from math import ceil
from os.path import commonpath, relpath
from pathlib import Path
from typing import Any

import pandas as pd

from hypolib.cohort.cache import trimming
from hypolib.cohort.ecg_windows import USUAL_WINDOW_S, Measured
from hypolib.cohort.inputs import corrected_intervals_ms
from hypolib.cohort.read import MapJobs, check_lengths, holds_cohort
from hypolib.cohort.recording import Losses, run_job, timed_rows
from hypolib.cohort.timeline import elapsed_min
from hypolib.errors import InputError, holding_warnings
from hypolib.readers.cohorts.recordings import Recording, find_recordings
from hypolib.readers.ecg import separate_recordings
from hypolib.readers.ecg.joining import STRETCH_GAP_S
from hypolib.readers.identity import ecg_files
from hypolib.readers.options import checked


def loose_recordings(sources: Sequence[Path]) -> list[Recording]:
    """A recording for each ECG among these files, archives and folders; none if they are one cohort."""
    if len(sources) == 1 and holds_cohort(sources[0]):
        return []
    files: list[Path] = []
    for source in sources:
        found = ecg_files(source) if source.is_dir() else [source]
        if not found:
            raise InputError(
                f"{source}: has no ECG file and no manifest.csv, and is not D1NAMO, PhysioCGM, T1D-UOM or "
                "HUPA-UCM. Name the ECG files, or add a manifest.csv with the columns patient, ecg and glucose."
            )
        files += found
    stated: dict[Path, str] = {}
    for folder in {file.parent for file in files}:
        stated |= _stated_sources(folder)
    once = {each.resolve(): each for file in files for each in _within(file)}
    return [Recording("", (file,), source=stated.get(real, "unknown")) for real, file in once.items()]


def measure_alone(
    recordings: Sequence[Recording],
    *,
    window_s: float | None = None,
    correction: str = "bazett",
    skip_unreadable: bool = False,
    map_jobs: MapJobs | None = None,
    store: Path | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Every window of each recording. The arguments are those of `read_cohort`.

    Returns
    -------
    `recording` (its place in the list, from 1), `file` (if there are several), `start_s` (from the first
    sample), `time` (where a date is known), `read_cohort`'s measurements, and `qtc_ms` by `correction`.
    """
    check_lengths(USUAL_WINDOW_S if window_s is None else window_s, 0)
    given = checked(options)
    if given.start and len(recordings) > 1:
        raise InputError("start can be that of one recording only. Give one file, or leave start out.")
    job = partial(run_job, defaults=given, window_s=window_s, store=store, undated=True)
    parts, skipped, longest_s, losses = [], [], 0.0, Losses(skip_unreadable)
    top = commonpath([each.ecg[0].absolute().parent for each in recordings])
    with trimming(store):
        outcomes = map_jobs(job, list(recordings)) if map_jobs else map(job, recordings)
        for number, (recording, outcome) in enumerate(zip(recordings, outcomes, strict=True), 1):
            if not losses.survives(outcome, alone=len(recordings) == 1):
                skipped.append(f"Recording {number} could not be read.")  # the cause would name its file
            for each in outcome.stretches:
                rows = _rows(each, (each.start - outcome.stretches[0].start).total_seconds(), correction)
                longest_s = max(longest_s, each.length_s)
                parts.append(rows.assign(recording=number, file=relpath(recording.ecg[0], top)))
    if not parts:
        raise InputError("No recording could be read.")
    table = pd.concat(parts, ignore_index=True)
    first = [name for name in ("recording", "file", "start_s", "time", "utc_offset_min") if name in table]
    table = table[first + [name for name in table if name not in first]]
    if len(recordings) == 1:
        table = table.drop(columns="file")
    sources = {each.source for each in recordings}
    table.attrs = {
        "source": next(name for name in ("simulated", "unknown", "real") if name in sources),
        "window_s": window_s or min(USUAL_WINDOW_S, ceil(longest_s)),
        "correction": correction,
        "dropped": dict(Counter(f"windows: {reason}" for reason in table.reason[~table.usable])),
        "skipped": skipped,
    }
    return table


def with_qtc(rows: pd.DataFrame, correction: str = "bazett") -> pd.DataFrame:
    """One stretch's rows, or a cohort's, with `qtc_ms` beside `qt_ms`. Each stretch is corrected as one night."""
    timed = rows
    if "start_s" in rows:
        timed = rows.assign(patient="", time=pd.to_datetime(rows.start_s, unit="s"), utc_offset_min=0)
    night = (elapsed_min(timed).diff() > STRETCH_GAP_S / 60).cumsum()
    qtc_ms = corrected_intervals_ms(timed.assign(night=night), correction, "median")["qtc"]
    rows = rows.copy()
    rows.insert(list(rows).index("qt_ms") + 1, "qtc_ms", qtc_ms)
    return rows


def _within(file: Path) -> list[Path]:
    with suppress(InputError), holding_warnings():  # measuring the file reports these, or skips it
        return separate_recordings(file)
    return [file]


def _rows(stretch: Measured, onset_s: float, correction: str) -> pd.DataFrame:
    if isinstance(stretch.start, pd.Timestamp):
        rows = timed_rows(stretch.rows, stretch.start)
    else:
        rows = timed_rows(stretch.rows, pd.Timestamp(0)).drop(columns="time")
    rows, start_s = rows.drop(columns=["glucose_mmol_l", "censored"]), stretch.rows.start_s
    return with_qtc(rows.assign(start_s=start_s), correction).assign(start_s=onset_s + start_s)


def _stated_sources(folder: Path) -> dict[Path, str]:
    """Real or simulated, for the files that a manifest in this folder lists."""
    with suppress(InputError), holding_warnings():
        listed = find_recordings(folder / "manifest.csv")
        return {file.resolve(): each.source for each in listed for file in each.ecg}
    return {}
