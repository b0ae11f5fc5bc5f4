"""The papers' protocol: one fixed split, and many seeded trials of each method on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone, is_classifier

from hypolib.cohort.inputs import available, require_columns
from hypolib.errors import InputError
from hypolib.evaluation.fitting import fit_on, score_rows
from hypolib.evaluation.metrics import auc, confusion, rates
from hypolib.evaluation.splits import THREE_PARTS, thin
from hypolib.experiments.portable import Portable
from hypolib.experiments.published import inputs_of, settings_of
from hypolib.models import Detector, detector
from hypolib.parallel import Jobs

CLOCK, LOGISTIC, BOOSTING = "Time of night", "Logistic regression", "Gradient boosting"
BASELINES = (LOGISTIC, BOOSTING, CLOCK)
# Lai's Table 2 compares methods "around" this sensitivity; the margin is ours.
LAI_SENSITIVITY, NEAR = 0.75, 0.05


@dataclass(frozen=True)
class Method:
    """A classifier with its inputs: one entrant in `run_trials` or in notebook 09's comparison.

    Parameters
    ----------
    name : str or scikit-learn classifier
        A name in `DETECTORS`, or any classifier. Each fit is on a copy, with any `random_state` of None seeded.
    inputs : sequence of str
        Columns of a table from `prepare`. A named detector runs on those that the cohort has; a classifier needs all.
    settings : mapping, optional
        Keywords for `detector`, or for the classifier's `set_params`.
    repeat : bool
        False fits it once, however many trials there are.

    Examples
    --------
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> Method(DecisionTreeClassifier(), ["hr", "qtc"], {"max_depth": 3}).build()
    DecisionTreeClassifier(max_depth=3)
    >>> Method("frm", ["hr", "qtc"], {"n_memberships": 5}).build().n_memberships
    5
    """

    name: str | BaseEstimator
    inputs: Sequence[str]
    settings: Mapping[str, Any] = field(default_factory=dict)
    repeat: bool = True

    @classmethod
    def as_published(cls, name: str, inputs: Sequence[str] | None = None, **settings: Any) -> "Method":
        """At its paper's operating point and on its paper's inputs, but for what is given here."""
        return cls(name, inputs or inputs_of(name), settings_of(name) | settings, repeat=name != "lr")

    def build(self, **search: Any) -> Any:
        """The untrained model. `search` gives defaults to a named detector, and leaves a classifier as it is."""
        if isinstance(self.name, str):
            return detector(self.name, **{**search, **self.settings})
        if not isinstance(self.name, BaseEstimator) or not is_classifier(self.name):
            raise InputError(
                f"{self.name!r} is no scikit-learn classifier. Give an instance of a class that inherits from"
                " ClassifierMixin and BaseEstimator, in that order."
            )
        return clone(self.name).set_params(**self.settings)

    def columns(self, table: pd.DataFrame) -> list[str]:
        """The wanted inputs that this cohort has."""
        if not isinstance(self.name, str):
            require_columns(table, self.inputs, "read_cohort's keep carries a column of your own")
        if not (found := available(table, self.inputs)):
            raise InputError(f"The cohort has none of the inputs of {self.name}: {', '.join(self.inputs)}.")
        return found

    def describe_inputs(self, table: pd.DataFrame) -> str:
        found = self.columns(table)
        return ", ".join(found) + (" only" if len(found) < len(self.inputs) else "")


def baselines(inputs: Sequence[str], **settings: Any) -> dict[str, Method]:
    """What any method has to beat: two standard classifiers on the same inputs, and the clock alone."""
    return {
        LOGISTIC: Method("logistic", inputs, settings, repeat=False),
        BOOSTING: Method("boosting", inputs, settings, repeat=False),
        CLOCK: Method("boosting", ["clock_h"], settings, repeat=False),
    }


@dataclass(frozen=True)
class Trials:
    """`scores` has a row for each trial and part; `models[trial]` is that trial's fitted detector."""

    scores: pd.DataFrame
    models: Sequence[Detector]

    def select(self, renamed: Mapping[str, str], *others: str) -> "Trials":
        """Some methods under new names, then others under their own. Methods given one name are pooled."""
        labels = {**renamed, **{label: label for label in others}}
        kept = [self.scores[self.scores["method"] == old].assign(method=new) for old, new in labels.items()]
        return Trials(pd.concat(kept, ignore_index=True), self.models)

    @property
    def choosing_part(self) -> str:
        return "validation" if (self.scores["part"] == "validation").any() else "train"

    def best(self, part: str, by: str = "balanced") -> pd.Series:
        """Each method's trial with the highest figure `by` on one part."""
        scores = self.scores[self.scores["part"] == part].set_index("trial")
        return scores.groupby("method", sort=False)[by].idxmax()

    def best_near_75(self, part: str) -> pd.Series:
        """Each method's most specific trial with a sensitivity of 70 to 80%, or else the one nearest to that."""
        scores = self.scores[self.scores["part"] == part]
        ranked = scores.assign(miss=miss_of_75(scores["sensitivity"])).sort_values(
            ["miss", "specificity"], ascending=[True, False]
        )
        return ranked.groupby("method")["trial"].first()

    def chosen(self, method: str, by: str = "balanced") -> Detector:
        """The model one would pick without seeing the test part."""
        return self.models[self.best(self.choosing_part, by)[method]]

    def means(self) -> dict[str, dict[str, float]]:
        """Each method's mean test figures."""
        tested = self.scores[self.scores["part"] == "test"].groupby("method", sort=False)
        return tested[["sensitivity", "specificity", "auc"]].mean().round(4).to_dict(orient="index")

    def against_baselines(self, method: str, data: str = "") -> str:
        """A sentence on one method's mean test AUC. It passes no verdict, since one split allows no test."""
        means = self.means()
        ours, logistic = (round(means[label]["auc"], 2) for label in (method, LOGISTIC))
        inputs = self.scores.loc[self.scores["method"] == method, "inputs"].iloc[0]
        method += f" (on {inputs})" if inputs.endswith(" only") else ""
        return (
            f"On this one split{f' of {data}' if data else ''}, {method} has a mean test AUC of {ours:.2f}, "
            f"where guessing gives 0.50 and logistic regression {logistic:.2f}. One split cannot show that these "
            "differ; the cross-validation on new patients tests that."
        )


def miss_of_75(sensitivity: Any) -> Any:
    """How far a sensitivity lies outside Lai's "around 75%"."""
    return np.maximum(np.round(abs(sensitivity - LAI_SENSITIVITY) - NEAR, 9), 0)


def parts_of(rows: pd.DataFrame, split: str, max_rows: int | None, seed: int) -> dict[str, pd.DataFrame]:
    """The rows of each part of a split. The parts that train are thinned; the test part never is."""
    parts = {part: rows[rows[split] == part] for part in THREE_PARTS if (rows[split] == part).any()}
    return {part: table if part == "test" else thin(table, max_rows, seed) for part, table in parts.items()}


def run_trials(
    methods: Mapping[str, Method],
    parts: Mapping[str, pd.DataFrame],
    *,
    trials: int,
    seed: int,
    jobs: Jobs | None = None,
    **search: int,
) -> Trials:
    """Fit each method several times from different seeds, and score every fit on every part of one split.

    Parameters
    ----------
    methods : mapping of str to Method
        The entrants, by the labels that the results will carry.
    parts : mapping of str to pandas.DataFrame
        The rows of "train", "test" and perhaps "validation", as `parts_of` gives them. Only hypolib's detectors use
        the validation rows in fitting, and nothing uses the test rows.
    trials, seed : int
        How many fits of each method, and the seed from which theirs are drawn.
    jobs : Jobs, optional
        Where the fits run.
    **search : int
        The search size, `iterations` and `population`, of the methods that name a detector.

    Returns
    -------
    Trials
        `scores` has a row for each trial and part, whose `auc` is the mean over patients; `models` has the fits.

    Examples
    --------
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from hypolib import prepare, simulate_table
    >>> rows = prepare(simulate_table(6)).dropna(subset=["hr", "qtc", "hypo"])
    >>> parts = {"train": rows[rows.patient < "sim04"], "test": rows[rows.patient >= "sim04"]}
    >>> results = run_trials({"Bayes": Method(GaussianNB(), ["hr", "qtc"])}, parts, trials=1, seed=0)
    >>> results.scores[["method", "inputs", "part"]]
      method   inputs   part
    0  Bayes  hr, qtc  train
    1  Bayes  hr, qtc   test
    """
    if trials < 1:
        raise InputError(f"trials must be at least 1, not {trials}.")
    seeds = np.random.SeedSequence(seed).generate_state(trials).tolist()
    labels, work = [], []
    for label, method in methods.items():
        columns = method.columns(parts["train"])
        tables = {part: table[["patient", "hypo", *columns]] for part, table in parts.items()}
        if any(table[columns].isna().any(axis=None) for table in tables.values()):
            raise InputError(f"Some rows lack an input of {label}. Leave them out: dropna(subset={columns}).")
        for trial_seed in seeds if method.repeat else seeds[:1]:
            labels.append({"method": label, "inputs": method.describe_inputs(parts["train"])})
            model = method.build(random_state=trial_seed, **search)
            work.append((Portable(model), tables, columns, trial_seed))
    results = (jobs or Jobs()).map(_trial, work, "trials")
    scores = [
        {**labels[trial], "trial": trial, **row} for trial, (_, rows) in enumerate(results) for row in rows
    ]
    return Trials(pd.DataFrame(scores), [model for model, _ in results])


def _trial(
    work: tuple[Portable, dict[str, pd.DataFrame], list[str], int],
) -> tuple[Any, list[dict[str, Any]]]:
    portable, parts, columns, seed = work
    model, train = portable.model, parts["train"]
    if isinstance(model, Detector) and "validation" in parts:
        if model.get_params().get("random_state", 0) is None:
            model.set_params(random_state=seed)
        validation = parts["validation"]
        model.fit(train[columns], train["hypo"], X_val=validation[columns], y_val=validation["hypo"])
    else:
        model = fit_on(model, train, columns, seed=seed)
    about = {
        "parameters": getattr(model, "n_parameters_", np.nan),
        "bonus": float(getattr(model, "reached_bonus_", np.nan)),
    }
    scores = {part: score_rows(model, rows[columns]) for part, rows in parts.items()}
    if cut_off := getattr(model, "cut_off_", 0.0):  # San's training column is from before the cut-off
        scores["train"] = scores["train"].assign(predicted=scores["train"]["score"] + cut_off >= 0)
    return model, [{"part": part, **about, **_figures(scores[part], rows)} for part, rows in parts.items()]


def _figures(scored: pd.DataFrame, rows: pd.DataFrame) -> dict[str, float]:
    low, score = rows["hypo"].to_numpy(bool), scored["score"].to_numpy()
    figures = rates(confusion(low, scored["predicted"].to_numpy(bool)))
    aucs = pd.Series([auc(low[at], score[at]) for at in rows.groupby("patient").indices.values()])
    cut = -np.quantile(-score[low], LAI_SENSITIVITY, method="inverted_cdf") if low.any() else np.nan
    return figures | {
        "balanced": (figures["sensitivity"] + figures["specificity"]) / 2,
        "auc": aucs.mean(),
        "specificity_at_75": rates(confusion(low, score >= cut))["specificity"] if low.any() else np.nan,
    }
