"""Who trains, validates and tests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hypolib.cohort.inputs import INPUTS, available
from hypolib.errors import InputError, unknown

THREE_PARTS = ("train", "validation", "test")
TWO_PARTS = ("train", "test")


def patients_with_both(table: pd.DataFrame, unit: str = "patient") -> pd.Series:
    """For each patient, or each night of one patient, whether there are both low and normal rows."""
    return table.groupby(unit, observed=True)["hypo"].nunique() == 2


def find_patient(table: pd.DataFrame, patient: str | int) -> str:
    """A patient's ID as the table has it. YAML and `papermill -p` turn 001 into 1, so a number matches by value."""
    ids = table["patient"].unique().tolist()
    by_value = isinstance(patient, int)
    matches = [
        name for name in ids if name == patient or (by_value and name.isdecimal() and int(name) == patient)
    ]
    if len(matches) > 1:
        raise InputError(
            f"Patient {patient} could be {' or '.join(matches)}. Quote the ID, or use papermill's -r."
        )
    if not matches:
        raise unknown("patient", patient, ids)
    return matches[0]


def assign_folds(table: pd.DataFrame, folds: int, seed: int, unit: str = "patient") -> pd.Series:
    """Each patient's (or night's) fold, from 0, drawn at random so that those with lows are spread evenly."""
    both = patients_with_both(table, unit)
    shuffled = both.iloc[np.random.default_rng(seed).permutation(len(both))]
    order = shuffled.sort_values(ascending=False, kind="stable").index
    return pd.Series(np.arange(len(order))[::-1] % folds, index=order)


def split_patients(table: pd.DataFrame, parts: Sequence[str] = THREE_PARTS, seed: int = 0) -> pd.Series:
    """Name each row's part, keeping every patient whole and both classes in every part."""
    both = patients_with_both(table)
    if both.sum() < len(parts):
        raise InputError(
            f"Cannot split by patient into {', '.join(parts)}: each part needs a patient with both low and"
            f" normal glucose, and {both.sum()} of {len(both)} have both. Add patients or raise threshold_mmol_l."
        )
    fold = assign_folds(table, len(parts), seed)
    names = dict(enumerate([parts[-1], *parts[:-1]]))  # odd ones test, then train
    return table["patient"].map(fold.map(names))


def split_rows(table: pd.DataFrame, parts: Sequence[str] = THREE_PARTS, seed: int = 0) -> pd.Series:
    """Split each class's rows at random. A patient then appears in every part, which flatters a test."""
    low = table["hypo"].to_numpy(bool)
    if min(low.sum(), (~low).sum()) < len(parts):
        raise InputError(
            f"Cannot split {low.sum()} low and {(~low).sum()} normal rows into {len(parts)} parts that each"
            " hold both. Add recordings or raise threshold_mmol_l."
        )
    order = np.lexsort([np.random.default_rng(seed).permutation(len(table)), low])
    return pd.Series(np.asarray(parts)[np.argsort(order) % len(parts)], index=table.index)


def thin(table: pd.DataFrame, max_rows: int | None, seed: int = 0) -> pd.DataFrame:
    """At most `max_rows` rows to fit on, drawn at random. The rarer class keeps a quarter, if it can.

    Sensitivity and specificity do not depend on prevalence, so sparing the rare class costs nothing.
    """
    if max_rows is None or len(table) <= max_rows:
        return table
    rng = np.random.default_rng(seed)
    low = table["hypo"].to_numpy(bool)
    rare, common = sorted([np.flatnonzero(low), np.flatnonzero(~low)], key=len)
    quota = min(len(rare), max(max_rows // 4, round(max_rows * len(rare) / len(table))))
    kept = np.r_[rng.choice(rare, quota, replace=False), rng.choice(common, max_rows - quota, replace=False)]
    return table.iloc[np.sort(kept)]


def complete_rows(table: pd.DataFrame, features: Sequence[str]) -> pd.DataFrame:
    """The rows that have a label and every one of the inputs."""
    return table.dropna(subset=["hypo", *features]).astype({"hypo": bool})


def describe(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Patients, rows and low rows in each part."""
    counts = table.groupby(by).agg(
        patients=("patient", "nunique"), rows=("hypo", "size"), low=("hypo", "sum")
    )
    return counts.reindex([part for part in THREE_PARTS if part in counts.index]).rename_axis("part")


def describe_rows(windows: pd.DataFrame, prepared: pd.DataFrame, rows: pd.DataFrame) -> str:
    """How a cohort's windows became the complete rows, and what to know about those."""
    (start, end), threshold = prepared.attrs["night"], prepared.attrs["threshold_mmol_l"]
    text = (
        f"Of {len(windows):,} windows, {len(prepared):,} fall between {start} and {end}. Of those, {len(rows):,}"
        f" have glucose and every input, and {rows['hypo'].mean():.1%} of these are below {threshold} mmol/L."
    )
    if missing := [name for name in INPUTS if name not in available(prepared, INPUTS)]:
        text += (
            f" This cohort lacks {', '.join(missing)}. Each method runs on the inputs it has, marked 'only'."
        )
    if doubtful := prepared.attrs.get("doubtful_baselines"):
        text += (
            f" Warning: time zero is far from the windows that follow on {doubtful} of the nights, and the papers'"
            " tables divide every input by it."
        )
    return text
