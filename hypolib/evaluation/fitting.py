"""Fitting any scikit-learn classifier on a cohort's rows, and scoring others with it."""

import warnings
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from hypolib.alarms.tradeoff import alarm_levels
from hypolib.checks import check_count
from hypolib.cohort.inputs import require_columns
from hypolib.errors import InputError, InputWarning
from hypolib.evaluation.splits import complete_rows, deal_patients, patients_with_both, thin
from hypolib.models.base import ALARM_WINDOWS, Detector


@dataclass(frozen=True)
class Fitter:
    """How each model of one evaluation is fitted."""

    model: Any
    features: list[str]
    max_rows: int | None
    seed: int
    false_alarms: float | None
    alarm_windows: int

    def needed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The columns that are worth sending to a worker."""
        return rows.filter(
            list(dict.fromkeys(["patient", "night", "time", "utc_offset_min", "hypo", *self.features]))
        )

    def fit(self, rows: pd.DataFrame) -> Any:
        alarm = {"false_alarms": self.false_alarms, "alarm_windows": self.alarm_windows}
        return fit_on(self.model, rows, self.features, self.max_rows, self.seed, **alarm)  # type: ignore[arg-type]


def fit_on(
    model: Any,
    table: pd.DataFrame,
    features: Sequence[str],
    max_rows: int | None = None,
    seed: int = 0,
    *,
    false_alarms: float | None = None,
    alarm_windows: int = ALARM_WINDOWS,
) -> Any:
    """A copy of `model` fitted on the table's complete rows.

    With only one patient who has lows, none can be spared for validation, so a detector sets rows aside instead.

    With a budget of `false_alarms` a night, a third of the patients are kept from training and set a detector's
    threshold, for an alarm that waits for `alarm_windows`. A lone patient gives a third of their nights.
    """
    if false_alarms is None:
        fitted = _fit(model, table, features, max_rows, seed)
        if isinstance(fitted, Detector):
            fitted.context_["alarm_windows"] = alarm_windows
        return fitted
    if not isinstance(model, Detector):
        raise InputError(f"A budget needs a model from hypolib's detector, not {type(model).__name__}.")
    training, validation = _spare_validation(table, features, seed)
    rows = thin(complete_rows(validation, features), max_rows, seed)
    shared = validation is not training and rows["hypo"].nunique() == 2  # so that no more need be spared
    given = {"X_val": rows[list(features)], "y_val": rows["hypo"].to_numpy()} if shared else {}
    fitted = _fit(model, training, features, max_rows, seed, **given)
    return set_budget(fitted, validation, false_alarms, alarm_windows=alarm_windows)


def set_budget(
    model: Detector, validation: pd.DataFrame, false_alarms: float = 1.0, *, alarm_windows: int | None = None
) -> Detector:
    """A copy of a trained detector, with the lowest threshold that keeps to `false_alarms` a night.

    `validation` is a table from `prepare`, of patients who neither trained the model nor will test it. They need
    glucose, but no lows. An alarm that rings on at normal glucose counts again every 30 minutes. The threshold
    is saved with the model, and `decision_function`, `predict`, `detect` and `Monitor` obey it.
    `alarm_windows` replaces the model's own.
    """
    if not isinstance(model, Detector) or not hasattr(model, "feature_names_in_"):
        raise InputError(
            "set_budget needs a model from detector or load, fitted on columns of a prepared table."
        )
    inputs, budgeted = list(model.feature_names_in_), deepcopy(model)
    require_columns(validation, ["patient", "night", "time", "hypo", *inputs], "prepare gives such a table")
    context = budgeted.context_
    for key in ("baseline", "correction", "threshold_mmol_l"):
        if context.get(key) and validation.attrs.get(key, context[key]) != context[key]:
            raise InputError(
                f"The model was trained with {key}={context[key]!r}, and the validation table has"
                f" {validation.attrs[key]!r}. Prepare both alike."
            )
    if alarm_windows is not None:
        check_count("alarm_windows", alarm_windows)
        context["alarm_windows"] = alarm_windows
    context.pop("threshold", None)
    covered = validation[inputs].notna().all(axis=1).to_numpy()
    score = np.full(len(validation), np.nan)
    score[covered] = budgeted.decision_function(validation.loc[covered, inputs]) if covered.any() else []
    levels = alarm_levels(validation.assign(score=score), context["alarm_windows"])
    context["threshold"] = levels.threshold(false_alarms)
    context["budget"] = {
        "false_alarms": float(false_alarms),
        "nights": len(set(levels.windows.night[levels.eligible])),
    }
    return budgeted


def _spare_validation(
    table: pd.DataFrame, features: Sequence[str], seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows to train on, and whole nights to set a threshold on. The first patient with lows trains."""
    require_columns(table, ["patient", "night", "time"], "a budget needs a table from prepare")
    rows = complete_rows(table, features)
    for unit in ("patient", "night"):
        if rows[unit].nunique() > 1:
            spared = table[unit].isin(deal_patients(rows.assign(patient=rows[unit]), 3, seed).index[1::3])
            return table[~spared], table[spared]
    warnings.warn(
        "With one night to learn from, none can be spared for validation, so the budget is set on the training"
        " night. Expect more false alarms on new ones.",
        InputWarning,
        stacklevel=3,
    )
    return table, table


def _fit(
    model: Any, table: pd.DataFrame, features: Sequence[str], max_rows: int | None, seed: int, **options: Any
) -> Any:
    rows = thin(complete_rows(table, features), max_rows, seed)
    fitted = clone(model)
    unseeded = [
        key for key, value in fitted.get_params().items() if key.endswith("random_state") and value is None
    ]
    fitted.set_params(**dict.fromkeys(unseeded, seed))
    keyword = _groups_keyword(fitted) if patients_with_both(rows).sum() > 1 else None
    options |= {keyword: rows["patient"].to_numpy()} if keyword else {}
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
