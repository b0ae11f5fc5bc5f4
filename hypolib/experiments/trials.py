"""The papers' protocol: one fixed split, and many seeded trials of each method on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hypolib.cohort.inputs import available
from hypolib.errors import InputError
from hypolib.evaluation.metrics import auc, confusion, rates
from hypolib.evaluation.splits import THREE_PARTS, patients_with_both, thin
from hypolib.experiments.published import inputs_of, settings_of
from hypolib.models import Detector, detector
from hypolib.parallel import Jobs

CLOCK, LOGISTIC, BOOSTING = "Time of night", "Logistic regression", "Gradient boosting"
BASELINES = (LOGISTIC, BOOSTING, CLOCK)
# His Table 2 compares methods "around" this sensitivity; the margin is ours.
LAI_SENSITIVITY, NEAR = (
    0.75,
    0.05,
)


@dataclass(frozen=True)
class Method:
    """A detector, by its name in `DETECTORS`, with the inputs it wants. Without `repeat` it is fitted once."""

    name: str
    inputs: Sequence[str]
    settings: Mapping[str, Any] = field(default_factory=dict)
    repeat: bool = True

    @classmethod
    def as_published(cls, name: str, inputs: Sequence[str] | None = None, **settings: Any) -> "Method":
        """At its paper's operating point and on its paper's inputs, but for what is given here."""
        return cls(name, inputs or inputs_of(name), settings_of(name) | settings, repeat=name != "lr")

    def columns(self, table: pd.DataFrame) -> list[str]:
        """The wanted inputs that this cohort has."""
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
        """A sentence on how one method's mean test AUC stands to chance and to logistic regression."""
        means = self.means()
        ours, logistic = (round(means[label]["auc"], 2) for label in (method, LOGISTIC))
        to_chance, to_logistic = ("above" if ours > mark else "no better than" for mark in (0.5, logistic))
        return (
            f"On this one split{f' of {data}' if data else ''}, {method} has a mean test AUC of {ours:.2f}: "
            f"{to_chance} chance (0.50), and {to_logistic} logistic regression ({logistic:.2f}). "
            "One split cannot tell a real difference from luck."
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
    **budget: int,
) -> Trials:
    """Fit each method `trials` times from different seeds, and score every fit on every part."""
    if trials < 1:
        raise InputError(f"trials must be at least 1, not {trials}.")
    seeds = np.random.SeedSequence(seed).generate_state(trials).tolist()
    labels, work = [], []
    for label, method in methods.items():
        columns = method.columns(parts["train"])
        tables = {part: table[["patient", "hypo", *columns]] for part, table in parts.items()}
        for trial_seed in seeds if method.repeat else seeds[:1]:
            labels.append({"method": label, "inputs": method.describe_inputs(parts["train"])})
            model = detector(method.name, random_state=trial_seed, **{**budget, **method.settings})
            work.append((model, tables, columns))
    results = (jobs or Jobs()).map(_trial, work, "trials")
    scores = [
        {**labels[trial], "trial": trial, **row} for trial, (_, rows) in enumerate(results) for row in rows
    ]
    return Trials(pd.DataFrame(scores), [model for model, _ in results])


def _trial(
    work: tuple[Detector, dict[str, pd.DataFrame], list[str]],
) -> tuple[Detector, list[dict[str, Any]]]:
    model, parts, columns = work
    train = parts["train"]
    if "validation" in parts:
        options = {"X_val": parts["validation"][columns], "y_val": parts["validation"]["hypo"]}
    else:
        options = {"groups": train["patient"]} if patients_with_both(train).sum() > 1 else {}
    model.fit(train[columns], train["hypo"], **options)
    about = {
        "parameters": getattr(model, "n_parameters_", np.nan),
        "bonus": float(getattr(model, "reached_bonus_", np.nan)),
    }
    scores = {part: model.decision_function(rows[columns]) for part, rows in parts.items()}
    scores["train"] += getattr(model, "cut_off_", 0.0)  # San's training column is from before the cut-off
    return model, [{"part": part, **about, **_figures(scores[part], rows)} for part, rows in parts.items()]


def _figures(score: np.ndarray, rows: pd.DataFrame) -> dict[str, float]:
    low = rows["hypo"].to_numpy(bool)
    figures = rates(confusion(low, score >= 0))
    aucs = pd.Series([auc(low[at], score[at]) for at in rows.groupby("patient").indices.values()])
    cut = -np.quantile(-score[low], LAI_SENSITIVITY, method="inverted_cdf") if low.any() else np.nan
    return figures | {
        "balanced": (figures["sensitivity"] + figures["specificity"]) / 2,
        "auc": aucs.mean(),
        "specificity_at_75": rates(confusion(low, score >= cut))["specificity"] if low.any() else np.nan,
    }
