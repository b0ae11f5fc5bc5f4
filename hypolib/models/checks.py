"""What a detector refuses: bad rows and bad labels."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d, validate_data

from hypolib.errors import InputError


def input_names(model: BaseEstimator) -> list[str]:
    """The names of the training columns, or x0, x1, ... if they had none."""
    if hasattr(model, "feature_names_in_"):
        return [str(name) for name in model.feature_names_in_]
    return [f"x{i}" for i in range(model.n_features_in_)]


def checked_inputs(model: BaseEstimator, X: ArrayLike, name: str = "X", *, first: bool = False) -> np.ndarray:
    """`X` as finite float64 rows. The `first` table sets the columns that later ones must have."""
    try:
        x = validate_data(model, X, reset=first, dtype=np.float64, order="C", ensure_all_finite=False)
    except ValueError as error:
        raise InputError(f"{name} must be a table of numbers, a column for each input. {error}") from error
    bad = ~np.isfinite(x)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{name} has NaN or infinity in {bad.any(axis=1).sum()} of {len(x)} rows, first in row {row}, "
            f"column {input_names(model)[column]!r}. Drop those rows or fill them in."
        )
    return x


def checked_labels(y: ArrayLike, rows: int, name: str = "y") -> tuple[np.ndarray, np.ndarray]:
    """The two labels in order, and whether each row has the greater one, which means low glucose."""
    try:
        labels = column_or_1d(y, warn=True)
        if labels.dtype.kind == "f" and not np.isfinite(labels).all():
            raise ValueError("It holds NaN or infinity: drop those rows.")
        check_classification_targets(labels)
        classes = np.unique(labels)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must hold a label for each row, such as True for low. {error}") from error
    if len(labels) != rows:
        raise InputError(f"{name} has {len(labels)} labels for {rows} rows. Give one label for each row.")
    shown = classes[:5].tolist()
    if len(classes) == 1:
        raise InputError(f"{name} holds one class only, {shown}. Give rows of both low and normal glucose.")
    if len(classes) > 2:
        raise InputError(
            f"Only binary classification is supported, but {name} holds {len(classes)} labels, "
            f"among them {shown}. Use True for low glucose and False for the rest."
        )
    if str(classes[0]).lower().startswith(("low", "hypo")):
        raise InputError(
            f"{name} holds {shown}, and the label that sorts last would be taken for low glucose. "
            f"Pass {name} == {shown[0]!r} instead."
        )
    return classes, labels == classes[1]


def checked_patients(groups: ArrayLike, rows: int) -> np.ndarray:
    """A number for each row's patient, counted from 0 in order of appearance."""
    names = np.asarray(groups, dtype=object)
    if names.shape != (rows,):
        raise InputError(f"groups has shape {names.shape} for {rows} rows. Give one patient for each row.")
    patients = pd.factorize(names)[0]
    if (patients < 0).any():
        raise InputError(f"groups is missing in row {np.argmin(patients)}. Give each row its patient.")
    return patients
