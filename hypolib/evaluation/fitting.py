"""Fitting any scikit-learn classifier on a cohort's rows, and scoring others with it."""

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

from hypolib.alarms.tradeoff import NIGHT_H, alarm_levels
from hypolib.cohort.inputs import require_columns
from hypolib.errors import InputError, warn
from hypolib.evaluation.splits import assign_folds, complete_rows, patients_with_both, thin
from hypolib.models.base import ALARM_WINDOWS, Detector
from hypolib.models.registry import MODELS

# Too simple to overfit, so their own training nights set a threshold.
RIGID = ("logistic", "lr", "fis-smooth")
INNER_FOLDS = 3


@dataclass(frozen=True)
class Fitter:
    """How each model of one evaluation is fitted.

    `unit` is the column whose groups stay whole when rows are set aside: "night" for one person's own model.
    """

    model: Any
    features: list[str]
    max_rows: int | None
    seed: int
    false_alarms: float | None
    alarm_windows: int
    unit: str = "patient"

    def needed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The columns that are worth sending to a worker."""
        return rows.filter(
            list(dict.fromkeys(["patient", "night", "time", "utc_offset_min", "hypo", *self.features]))
        )

    def fit(self, table: pd.DataFrame) -> Any:
        if self.false_alarms is None:
            return self._train(table)
        require_columns(table, ["patient", "night", "time"], "a false-alarm limit needs a table from prepare")
        rigid = any(type(self.model) is MODELS[name] for name in RIGID)
        fitted = self._train(table, spare_none=rigid)
        score = _scores(fitted, table, self.features)
        score = score if rigid else self._out_of_fold(table, score)
        return _with_limit(fitted, table.assign(score=score), self.false_alarms, self.alarm_windows)

    def _train(self, table: pd.DataFrame, spare_none: bool = False) -> Any:
        rows = thin(complete_rows(table, self.features), self.max_rows, self.seed)
        x, low, fitted = rows[self.features], rows["hypo"].to_numpy(), clone(self.model)
        settings = fitted.get_params()
        unseeded = [key for key in settings if key.endswith("random_state") and settings[key] is None]
        fitted.set_params(**dict.fromkeys(unseeded, self.seed))
        keyword = _groups_keyword(fitted) if patients_with_both(rows, self.unit).sum() > 1 else None
        options = {keyword: rows[self.unit].to_numpy()} if keyword else {}
        fitted.fit(x, low, **options, **({"X_val": x, "y_val": low} if spare_none else {}))
        if isinstance(fitted, Detector):
            fitted.context_["alarm_windows"] = self.alarm_windows
        return fitted

    def _out_of_fold(self, table: pd.DataFrame, final: np.ndarray) -> np.ndarray:
        """Each row's score by a model that has not seen it, on the scale of the `final` model's scores.

        Two fits need not share a scale, so they are matched in mean and spread on the rows that both trained on.
        """
        rows = complete_rows(table, self.features)
        for unit in (self.unit, "night"):
            if patients_with_both(rows, unit).sum() > 1:
                break
        else:
            warn(
                "With lows on one night alone, none can be held out, so the threshold is set on the training"
                " nights' own scores. Expect more false alarms on new ones."
            )
            return final
        fold = table[unit].map(assign_folds(rows, INNER_FOLDS, self.seed, unit)).to_numpy(float)
        score = np.full(len(table), np.nan)
        for k in np.unique(fold[~np.isnan(fold)]):
            inner = _scores(self._train(table[fold != k]), table, self.features)
            seen = (fold != k) & ~np.isnan(final)
            standard = (inner[fold == k] - inner[seen].mean()) / (inner[seen].std() or 1)
            score[fold == k] = final[seen].mean() + standard * final[seen].std()
        return score


@dataclass(frozen=True)
class Thresholded:
    """A trained classifier other than a detector, with a threshold subtracted from its scores."""

    model: Any
    threshold: float

    def decision_function(self, inputs: pd.DataFrame) -> np.ndarray:
        return score_rows(self.model, inputs)["score"].to_numpy() - self.threshold

    def predict(self, inputs: pd.DataFrame) -> np.ndarray:
        return self.decision_function(inputs) >= 0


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

    With a limit of `false_alarms` per eight hours, every night of the table also helps to set the threshold, for
    an alarm that waits for `alarm_windows`. A model that could overfit scores them out of fold, in three more fits.
    """
    return Fitter(model, list(features), max_rows, seed, false_alarms, alarm_windows).fit(table)


def set_budget(
    model: Detector, validation: pd.DataFrame, false_alarms: float = 1.0, *, alarm_windows: int | None = None
) -> Detector:
    """Give a trained detector a threshold at which new patients keep to a limit of false alarms, on average.

    Parameters
    ----------
    model : Detector
        From `detector` or `load`, fitted on columns of a prepared table.
    validation : DataFrame
        From `prepare`, of patients who neither trained the model nor will test it. They need glucose, but no
        lows. The fewer their nights, the wider the margin that is left below the limit.
    false_alarms : float
        The limit, per eight hours in which one could ring. Ringing on counts again every 30 minutes.
    alarm_windows : int, optional
        Replaces the model's own number of low windows in a row that ring an alarm.

    Returns
    -------
    Detector
        A copy. Its threshold is saved with it, and `decision_function`, `predict`, `detect` and `Monitor` obey it.

    Examples
    --------
    >>> from hypolib import detector, prepare, simulate_table
    >>> training, validation = (prepare(simulate_table(8, seed=seed), baseline="median") for seed in (0, 1))
    >>> trained = detector("logistic").fit(training[["hr", "qtc"]], training["hypo"])
    >>> set_budget(trained, validation, false_alarms=1).context_["budget"]
    {'false_alarms': 1.0, 'nights': 8}
    """
    if not isinstance(model, Detector) or not hasattr(model, "feature_names_in_"):
        raise InputError(
            "set_budget needs a model from detector or load, fitted on columns of a prepared table."
        )
    inputs, copy = list(model.feature_names_in_), deepcopy(model)
    require_columns(validation, ["patient", "night", "time", "hypo", *inputs], "prepare gives such a table")
    context = copy.context_
    for key in ("baseline", "correction", "threshold_mmol_l"):
        if context.get(key) and validation.attrs.get(key, context[key]) != context[key]:
            raise InputError(
                f"The model was trained with {key}={context[key]!r}, and the validation table has"
                f" {validation.attrs[key]!r}. Prepare both alike."
            )
    for outdated in ("threshold", "tested"):
        context.pop(outdated, None)
    wait = context["alarm_windows"] if alarm_windows is None else alarm_windows
    return _with_limit(copy, validation.assign(score=_scores(copy, validation, inputs)), false_alarms, wait)


def _with_limit(fitted: Any, scored: pd.DataFrame, false_alarms: float, alarm_windows: int) -> Any:
    """The model with the threshold that these scored nights give. A detector is changed in place."""
    levels = alarm_levels(scored, alarm_windows)
    threshold = levels.threshold(false_alarms)
    if 0 < false_alarms * levels.hours.sum() < NIGHT_H:
        warn(
            f"A limit of {false_alarms:g} needs over {NIGHT_H / false_alarms:.3g} hours at normal glucose to set a"
            " threshold on, and these nights have fewer. Expect more false alarms on new ones."
        )
    if not isinstance(fitted, Detector):
        return Thresholded(fitted, threshold)
    limit = {"false_alarms": float(false_alarms), "nights": len(set(levels.windows.night[levels.eligible]))}
    fitted.context_ |= {"threshold": threshold, "budget": limit, "alarm_windows": alarm_windows}
    return fitted


def _scores(fitted: Any, table: pd.DataFrame, features: list[str]) -> np.ndarray:
    """Each row's score, or NaN where it lacks an input."""
    covered, score = table[features].notna().all(axis=1).to_numpy(), np.full(len(table), np.nan)
    if covered.any():
        score[covered] = score_rows(fitted, table.loc[covered, features])["score"]
    return score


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
