"""Fitting any scikit-learn classifier on a cohort's rows, and scoring others with it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from hypolib.study.splits import complete_rows, patients_with_both, thin


def fit_on(
    model: Any, table: pd.DataFrame, features: Sequence[str], max_rows: int | None = None, seed: int = 0
) -> Any:
    """A copy of `model` fitted on the table's complete rows.

    With only one patient who has lows, none can be spared for validation, so a detector sets rows aside instead.
    """
    rows = thin(complete_rows(table, features), max_rows, seed)
    fitted = clone(model)
    unseeded = [
        key for key, value in fitted.get_params().items() if key.endswith("random_state") and value is None
    ]
    fitted.set_params(**dict.fromkeys(unseeded, seed))
    keyword = _groups_keyword(fitted) if patients_with_both(rows).sum() > 1 else None
    options = {keyword: rows["patient"].to_numpy()} if keyword else {}
    return fitted.fit(rows[list(features)], rows["hypo"].to_numpy(), **options)


def _groups_keyword(model: Any) -> str | None:
    """How this model's `fit` is told whose rows they are, if it wants to know."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        keyword = _groups_keyword(last)
        return keyword and f"{name}__{keyword}"
    splitter = getattr(model, "cv", None)
    by_group = hasattr(splitter, "split") and get_routing_for_object(splitter).consumes("split", ["groups"])
    return "groups" if by_group or has_fit_parameter(model, "groups") else None


def score_rows(fitted: Any, inputs: pd.DataFrame) -> pd.DataFrame:
    """Each row's `score` and whether it is `predicted` low, by whatever the classifier offers."""
    predicted = np.asarray(fitted.predict(inputs), dtype=bool)
    if hasattr(fitted, "decision_function"):
        score = fitted.decision_function(inputs)
    else:
        score = fitted.predict_proba(inputs)[:, 1] if hasattr(fitted, "predict_proba") else predicted
    columns = {"score": np.asarray(score, dtype=float), "predicted": pd.array(predicted, dtype="boolean")}
    return pd.DataFrame(columns, index=inputs.index)
