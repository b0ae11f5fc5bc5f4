"""Does it work on a new patient, or on a person's next night? Tests that keep the future out of training."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator, is_classifier

from hypolib.checks import check_choice
from hypolib.cohort.inputs import require_columns
from hypolib.cohort.timeline import WHOLE_DAY, elapsed_min, place_in_night
from hypolib.errors import InputError
from hypolib.evaluation.fitting import Fitter, score_rows
from hypolib.evaluation.fitting import fit_on as fit_on  # released notebooks import it from here
from hypolib.evaluation.personal import by_night, with_unscored
from hypolib.evaluation.results import Evaluation, summarise
from hypolib.evaluation.splits import assign_folds, complete_rows, patients_with_both
from hypolib.models.base import ALARM_WINDOWS
from hypolib.parallel import Jobs

KEPT = ["patient", "night", "time", "utc_offset_min", "glucose_mmol_l", "hypo"]


def evaluate(
    model: Any,
    table: pd.DataFrame,
    features: Sequence[str],
    seed: int = 0,
    *,
    by: str = "patient",
    adapt: bool = False,
    folds: int = 5,
    train_on: pd.DataFrame | None = None,
    max_rows: int | None = None,
    alarm_windows: int = ALARM_WINDOWS,
    false_alarms: float | None = None,
    jobs: Jobs | None = None,
) -> Evaluation:
    """Patient-wise cross-validation: score each patient with a copy of `model` that has not seen them.

    Parameters
    ----------
    model : scikit-learn classifier
        A detector or any other. Whatever it scales, tunes or thresholds in `fit` sees the training patients
        alone. A detector, a pipeline that ends in one, or a search with a splitter such as GroupKFold is told
        whose rows they are.
    table : DataFrame
        From `prepare`.
    features : sequence of str
        Any of its columns but the label and the patient. Windows that lack one are time without cover.
    seed : int
        Assigns the folds, draws the resamples, and fills any `random_state` left at None.
    by : {"patient", "night"}
        "night" fits on each person's own earlier nights, and again whenever those have grown by `1 / folds`.
        Nights that come before a person's first low cannot be scored so: they are left out, and counted in
        `nights_not_scored` and `patients_not_scored`.
    adapt : bool
        With `by="night"`, start from the other patients (or `train_on`) and adapt to the earlier nights, so that
        every night is scored. It needs a model with an `adapt` method, such as "fis-smooth".
    folds : int
    train_on : DataFrame, optional
        Another cohort to fit on instead, once, to see how a model travels.
    max_rows : int, optional
        The most rows to fit on in each fold. Every row is still tested.
    alarm_windows : int
        How many windows in a row must be classified as low to ring an alarm.
    false_alarms : float, optional
        Set each fold's threshold for this many per eight hours, on the nights that it may train on. The result's
        `achieved` is what the tested ones then get.
    jobs : Jobs, optional
        Where the folds run.

    Returns
    -------
    Evaluation
        Its `summary` has each figure with a 95% interval, `chance` the permutation test, and `alarms_at()` the
        episodes that ring in time.

    Examples
    --------
    >>> from hypolib import detector, prepare, simulate_table
    >>> rows = prepare(simulate_table(8, effect=4), baseline="median")
    >>> result = evaluate(detector("logistic"), rows, ["hr", "qtc"])
    >>> bool(result.summary.loc["auc", "low"] > 0.5)
    True
    """
    features = [features] if isinstance(features, str) else list(features)
    if not isinstance(model, BaseEstimator) or not is_classifier(model):
        raise InputError(
            f'model must be a scikit-learn classifier, such as detector("logistic"), not {model!r}.'
        )
    if folds < 2 or alarm_windows < 1:
        raise InputError(
            f"folds must be at least 2 and alarm_windows at least 1, not {folds} and {alarm_windows}."
        )
    check_choice("by", by, ("patient", "night"))
    if adapt and (by != "night" or not hasattr(model, "adapt")):
        raise InputError('adapt needs by="night" and a model that can adapt, such as detector("fis-smooth").')
    if by == "night" and train_on is not None and not adapt:
        raise InputError('With by="night", train_on is the cohort to start from, so it needs adapt=True.')
    rows, jobs = _checked(table, features), jobs or Jobs()
    other = None if train_on is None else _checked(train_on, features)
    if other is not None and (shared := set(other["patient"]) & set(rows["patient"])):
        raise InputError(
            f"Patient {min(shared)} is in both cohorts. Remove them from one, or rename a namesake."
        )
    fitter = Fitter(model, features, max_rows, seed, false_alarms, alarm_windows)
    if by == "night":
        answers = by_night(fitter, rows, (rows if other is None else other) if adapt else None, folds, jobs)
    else:
        answers = _by_patient(fitter, rows, other, folds, jobs)

    predictions = rows.filter(KEPT).loc[answers.index].assign(**answers).reset_index(drop=True)
    if predictions["predicted"].notna().all():
        predictions["predicted"] = predictions["predicted"].astype(bool)
    predictions.attrs = rows.attrs | {"by": by, "inputs": features}
    result = summarise(predictions, alarm_windows, seed)
    return with_unscored(result, rows) if by == "night" else result


def _by_patient(
    fitter: Fitter, rows: pd.DataFrame, other: pd.DataFrame | None, folds: int, jobs: Jobs
) -> pd.DataFrame:
    """Every row's `fold` and, where it has the inputs, its `score` and `predicted`."""
    covered = rows[fitter.features].notna().all(axis=1)
    if other is None:
        fold = _folds(rows, fitter.features, folds, fitter.seed)
        training = {k: rows[fold != k] for k in sorted(fold[covered].unique())}
    else:
        fold, training = pd.Series(0, index=rows.index), {0: other}
    work = [
        (fitter, fitter.needed(training[k]), rows.loc[covered & (fold == k), fitter.features])
        for k in training
    ]
    return fold.to_frame("fold").join(pd.concat(jobs.map(_fit_and_score, work, "folds")))


def _fit_and_score(work: tuple[Fitter, pd.DataFrame, pd.DataFrame]) -> pd.DataFrame:
    fitter, training, inputs = work
    return score_rows(fitter.fit(training), inputs)


def _checked(table: pd.DataFrame, features: list[str]) -> pd.DataFrame:
    """The table in order of patient and time, with a fresh index."""
    require_columns(table, ["patient", "hypo", *features], "prepare adds the label and the inputs")
    if not features or len(set(features)) < len(features) or {"patient", "hypo"} & set(features):
        raise InputError(f"features must name one or more input columns, each once, not {features}.")
    if table["patient"].isna().any() or not table["hypo"].dropna().isin([0, 1]).all():
        raise InputError("Every row needs a patient, and hypo must be true, false or missing.")
    rows = table.reset_index(drop=True)
    order = rows[["patient"]].assign(at=elapsed_min(rows) if "time" in rows else rows.index)
    if "night" not in rows:
        rows["night"] = place_in_night(rows["time"], WHOLE_DAY)[0] if "time" in rows else 0
    return rows.loc[order.sort_values(["patient", "at"]).index].reset_index(drop=True)


def _folds(rows: pd.DataFrame, features: list[str], folds: int, seed: int) -> pd.Series:
    both = patients_with_both(complete_rows(rows, features))
    if both.sum() < 2:
        raise InputError(
            "Testing on unseen patients needs two who have both low and normal rows with every input, and"
            f" {both.sum()} of {rows['patient'].nunique()} do. Add patients or raise threshold_mmol_l."
        )
    # Assigned on the labels alone, so that methods with different inputs get the same folds.
    return rows["patient"].map(assign_folds(rows, folds, seed)).astype(int)
