"""A cohort as one table of windows, from recordings, a public set or a ready table."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from hypolib.checks import TABLE_WINDOW_RANGE_S, TOLERANCE_RANGE_MIN, check_between
from hypolib.cohort.cache import trimming
from hypolib.cohort.ecg_windows import USUAL_WINDOW_S, measure
from hypolib.cohort.own_columns import COLUMNS, checked_keep
from hypolib.cohort.recording import GlucoseFiles, Losses, Outcome, advice, paired, run_job
from hypolib.cohort.timeline import common_window_s, elapsed_min
from hypolib.errors import InputError, holding_warnings, warn
from hypolib.readers.cohorts.recordings import D1NAMO_CREDIT, Recording, files_within, find_study
from hypolib.readers.cohorts.wearables import WINDOW_S, Wearer, find_wearers
from hypolib.readers.ecg import listed_paths
from hypolib.readers.identity import is_ready_table
from hypolib.readers.options import Options, checked
from hypolib.readers.reporting import PathLike, local_path
from hypolib.readers.stored import read_ready_table

_D1NAMO_SUMMARIES = "Dubosson_processed_with_covariates.csv"

MapJobs = Callable[[Callable[[Any], Any], list[Any]], Sequence[Any]]


def read_cohort(
    path: PathLike,
    *,
    window_s: float | None = 300,
    tolerance_min: float = 7.5,
    keep: Sequence[str] = (),
    keep_unusable: bool = False,
    skip_unreadable: bool = False,
    progress: bool = False,
    map_jobs: MapJobs | None = None,
    store: PathLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read a study folder, a public set's folder or a ready table, as a row for each window.

    Parameters
    ----------
    path : str or Path
        A folder with a manifest.csv, that manifest, a public set's folder, or one table file.
    window_s : float or None
        The length of the windows into which raw ECG is cut. None is 300, but takes a shorter recording whole.
    tolerance_min : float
        How far from a window's centre its glucose reading may be.
    keep : list of str
        Further numeric columns of a ready table, kept as they are. Those left out are named in a warning.
    keep_unusable : bool
        Keep the windows with no usable signal or no glucose too, with NaN for what they lack, and add the
        columns `usable` and `reason`, which are about the signal alone.
    skip_unreadable : bool
        Leave out a recording that cannot be read, with a warning, instead of stopping.
    progress : bool
        Show a progress bar.
    map_jobs : callable, optional
        ``map_jobs(function, items)`` returns ``[function(item) for item in items]``, by any means.
    store : str or Path, optional
        A folder that keeps each recording's measurements, so that only new or changed ECG is measured.
    **options
        Those of `read_ecg` and `read_glucose`, for recordings whose manifest row leaves them open.

    Returns
    -------
    DataFrame
        Rows in order of patient and time: `patient`, `time` (the window's start by the local clock),
        `utc_offset_min` (if a time zone is known), `glucose_mmol_l`, `censored`, and those of `hr_bpm`, `qt_ms`,
        `qtp_ms`, `rtp_ms`, `tpte_ms`, `tote_ms`, `t_amplitude`, `t_symmetry`, `rmssd_ms`, `sdnn_ms`,
        `repolarisation_ms` and `inverted` that the cohort has. The attrs are `source` ('real' or 'simulated'),
        `name`, `credit`, `window_s`, `dropped` (counts by reason), `skipped` (messages) and, with `keep`, `kept`.

    Examples
    --------
    >>> import hypolib
    >>> hypolib.simulate_table(2).assign(eda_us=1.5, source="simulated").to_csv("mine.csv", index=False)
    >>> table = hypolib.read_cohort("mine.csv", keep=["eda_us"])
    >>> table["patient"].nunique(), table.columns[-1]
    (2, 'eda_us')
    """
    asked_s, window_s = window_s, USUAL_WINDOW_S if window_s is None else window_s
    check_lengths(window_s, tolerance_min)
    place, defaults, keep = local_path(path), checked(options), checked_keep(keep)
    items: Sequence[Recording | Wearer]
    items, name, credit = find_study(place)
    if not items and place.is_dir():
        items, name, credit = find_wearers(place)
        if items and window_s != WINDOW_S:
            warn(
                f"{place}: window_s={window_s:g} was not used, since {name} comes in windows of {WINDOW_S} s."
            )
            window_s = WINDOW_S
    if items and keep:
        raise InputError(
            f"{place}: keep takes columns from a ready table, and this cohort is recordings. Write its table "
            f"with hypolib features, add {keep[0]!r} to that, and read it in place of the folder."
        )
    if items:
        folder = None if store is None else local_path(store)
        job = partial(run_job, defaults=defaults, window_s=asked_s, tolerance_min=tolerance_min, store=folder)
        shown = tqdm(items, desc="Reading", unit="recording", disable=not progress or map_jobs is not None)
        finish = partial(_with_glucose, GlucoseFiles(defaults), asked_s, tolerance_min)
        with trimming(folder):
            outcomes = map_jobs(job, list(items)) if map_jobs else map(job, shown)
            table = _assembled(items, map(finish, items, outcomes), skip_unreadable, window_s, place)
        table.attrs |= {"name": name, "credit": credit, "window_s": window_s}
    else:
        table = _ready_table(place, defaults, window_s, keep)
    if not keep_unusable:
        kept = table[table.usable & table.glucose_mmol_l.notna()]
        if kept.empty:
            causes = "; ".join(f"{reason}: {count}" for reason, count in table.attrs["dropped"].items())
            raise InputError(
                f"{place}: no window has both a usable signal and glucose ({causes}).{advice(table)}"
            )
        table = kept.drop(columns=["usable", "reason"]).reset_index(drop=True)
    return table


def read_night(
    ecg_paths: PathLike | Sequence[PathLike],
    glucose: PathLike | None = None,
    *,
    window_s: float = 300,
    tolerance_min: float = 7.5,
    **options: Any,
) -> pd.DataFrame:
    """Every window of one recording: `read_cohort`'s columns with `keep_unusable`, less `patient`."""
    check_lengths(window_s, tolerance_min)
    recording = Recording("", listed_paths(ecg_paths), None if glucose is None else local_path(glucose))
    given = checked(options)
    readings = GlucoseFiles(given).of(recording)
    stretches = measure(recording.ecg, given, window_s)
    outcome = paired(stretches, readings, window_s, tolerance_min, recording.ecg[0])
    if glucose is not None and outcome.mismatch:
        raise InputError(outcome.mismatch)
    night = _in_order(outcome.rows)
    night.attrs = {
        "window_s": window_s,
        "dropped": _dropped(night, outcome.dropped_readings, glucose is not None),
    }
    return night


def holds_cohort(place: Path) -> bool:
    """Whether this is for `read_cohort`, rather than ECG alone. No signal is read."""
    if place.is_dir():
        return bool(
            find_study(place)[0] or find_wearers(place)[0] or files_within(place, _D1NAMO_SUMMARIES, 0)
        )
    with suppress(InputError):
        if place.suffix.lower() == ".zip" and find_study(place)[0]:
            return True
    return place.stem.lower() == "manifest" or is_ready_table(place)


def check_lengths(window_s: object, tolerance_min: object) -> None:
    """Refuse a window or a tolerance that is no length of time."""
    check_between("window_s", window_s, *TABLE_WINDOW_RANGE_S)
    check_between("tolerance_min", tolerance_min, *TOLERANCE_RANGE_MIN)


def _with_glucose(
    files: GlucoseFiles,
    window_s: float | None,
    tolerance_min: float,
    item: Recording | Wearer,
    measured: Outcome,
) -> Outcome:
    if isinstance(item, Wearer) or measured.error:
        return measured
    with holding_warnings() as warnings:
        try:
            outcome = paired(measured.stretches, files.of(item), window_s, tolerance_min, item.ecg[0])
        except InputError as error:
            outcome = Outcome(error=str(error))
    return replace(outcome, warnings=measured.warnings + warnings)


def _assembled(
    items: Sequence[Recording | Wearer],
    outcomes: Iterable[Outcome],
    skip_unreadable: bool,
    window_s: float,
    place: Path,
) -> pd.DataFrame:
    """One table from the jobs' outcomes, taken one at a time so that an unreadable file stops the rest."""
    losses = Losses(skip_unreadable)
    read: dict[str, list[Outcome]] = {}
    faults: dict[object, Counter[str]] = {}  # by file, since a patient's nights often share one
    incomplete = 0
    for item, outcome in zip(items, outcomes, strict=True):
        if not losses.survives(outcome, f"Patient {item.patient}: "):
            continue
        if outcome.rows.empty:
            incomplete += 1
        else:
            read.setdefault(item.patient, []).append(outcome)
            faults[item.patient, item.glucose] = outcome.dropped_readings
    with_glucose = {item.patient for item in items if isinstance(item, Recording) and item.glucose}
    parts = []
    for patient, own in read.items():
        mismatches = [outcome.mismatch for outcome in own if outcome.mismatch]
        if len(mismatches) == len(own) and patient in with_glucose:
            losses.give_up(f"Patient {patient}: {mismatches[0]}")
            continue
        for mismatch in mismatches:
            warn(f"Patient {patient}: {mismatch}")
        parts += [outcome.rows.assign(patient=patient) for outcome in own]
    if not parts:
        raise InputError(f"{place}: no recording could be read. {' '.join(losses.skipped[:3])}".strip())
    table = _in_order(pd.concat(parts, ignore_index=True))
    table, overlapping = _without_overlaps(table, window_s / 2, place)
    dropped = _dropped(table, sum(faults.values(), Counter())) | overlapping
    dropped |= +Counter({"patients: no heart rate or no glucose file": incomplete})
    sources = {item.source if isinstance(item, Recording) else "real" for item in items}
    if len(sources) > 1:
        warn(f"{place}: mixes real and simulated recordings, so the whole cohort is marked simulated.")
    table.attrs = {
        "source": "simulated" if "simulated" in sources else "real",
        "dropped": dropped,
        "skipped": losses.skipped,
    }
    return table


def _ready_table(place: Path, options: Options, window_s: float, keep: list[str]) -> pd.DataFrame:
    files = files_within(place, _D1NAMO_SUMMARIES, 0) if place.is_dir() else [place]
    if not files:
        raise InputError(
            f"{place}: has no manifest.csv, and is not D1NAMO, PhysioCGM, T1D-UOM or HUPA-UCM. "
            "Add a manifest.csv with the columns patient, ecg and glucose, or give the path of a table."
        )
    name, credit = files[0].stem, ""
    if files[0].name == _D1NAMO_SUMMARIES:
        options = replace(options, unit="mg/dL")
        name, credit = "D1NAMO summaries", f"{D1NAMO_CREDIT}, summarised by the GlucoBench authors"
    attrs: dict[str, Any] = {"source": "real", "name": name, "credit": credit, "dropped": {}, "skipped": []}
    rows = read_ready_table(files[0], options, keep)
    attrs |= rows.attrs | ({"kept": keep} if keep else {})
    defaults = {"censored": False, "usable": True, "reason": ""}
    rows = rows.assign(**{name: value for name, value in defaults.items() if name not in rows})
    table, repeated = _without_overlaps(_in_order(rows), 1e-3, place)
    if "glucose_faults" in attrs:  # made by someone else: a stored table has its counts
        attrs["dropped"] = _dropped(table, Counter(attrs.pop("glucose_faults")))
    # Where the spacing differs between patients, none is recorded and each keeps their own.
    spacing_s = common_window_s(table) if table.patient.duplicated().any() else window_s
    if spacing_s:
        attrs.setdefault("window_s", spacing_s)
    table.attrs = attrs | {"dropped": attrs["dropped"] | repeated}
    return table


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    known = [name for name in COLUMNS if name in rows]
    text = {name: rows[name].fillna("").tolist() for name in ("patient", "reason") if name in rows}
    table = rows[known + [name for name in rows if name not in known]].assign(
        **text, time=rows.time.dt.as_unit("ns")
    )
    ranks = pd.DataFrame(
        {"patient": table.get("patient", ""), "elapsed": elapsed_min(table), "unusable": ~table.usable}
    )
    return table.loc[ranks.sort_values(list(ranks)).index].reset_index(drop=True)


def _without_overlaps(
    table: pd.DataFrame, nearest_s: float, place: Path
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Leave out windows that begin within `nearest_s` of the one before, so that no time counts twice."""
    repeats = elapsed_min(table).groupby(table.patient).diff() < nearest_s / 60
    if not repeats.any():
        return table, {}
    first = table[repeats].iloc[0]
    warn(
        f"{place}: {repeats.sum()} windows were left out because they repeat another's time, the first of "
        f"patient {first.patient} at {first.time:%Y-%m-%d %H:%M}. Look for a recording listed twice, or a "
        "clock change."
    )
    return table[~repeats].reset_index(drop=True), {"windows: same time as another": int(repeats.sum())}


def _dropped(table: pd.DataFrame, readings: Counter[str], has_glucose: bool = True) -> dict[str, int]:
    """Counts of the windows that cannot be trained on, each under one reason, and of faulty readings."""
    counts = Counter(f"windows: {reason}" for reason in table.reason[~table.usable])
    unpaired = table.usable & table.glucose_mmol_l.isna()
    counts["windows: no glucose reading near enough"] = int(unpaired.sum()) if has_glucose else 0
    counts.update({f"glucose readings: {reason}": count for reason, count in readings.items()})
    return dict(+counts)
