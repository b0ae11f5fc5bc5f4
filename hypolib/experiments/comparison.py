"""All methods on unseen patients, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from hypolib.cohort.inputs import SIGNS, available
from hypolib.evaluation.cross_validation import evaluate
from hypolib.evaluation.metrics import holm
from hypolib.evaluation.personal import on_shared_nights, unscored
from hypolib.evaluation.results import Evaluation, compare
from hypolib.experiments.labels import REFERENCE
from hypolib.experiments.portable import Portable
from hypolib.experiments.published import FOUR_INPUTS, SIX_INPUTS, inputs_of
from hypolib.experiments.trials import CLOCK, LOGISTIC, Method
from hypolib.experiments.verdicts import verdict as verdict  # released notebooks import it from here
from hypolib.models import Detector, detector
from hypolib.models.base import Layout, Rows
from hypolib.models.threshold import ThresholdDetector
from hypolib.parallel import Jobs

SIGNIFICANT = 0.05
WIDER_INPUTS = ("hr", "qtc", "tptec", *SIGNS)


@dataclass(kw_only=True, eq=False, repr=False)
class _GivenScore(ThresholdDetector):
    """Takes its one input as the score. Only the threshold is learnt."""

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        self.cut_ = self._threshold(validation.x[:, 0], validation.low)

    def _score(self, x: np.ndarray) -> np.ndarray:
        return (x[:, 0] - self.cut_) * self.input_range_[0]

    def _layout(self) -> Layout:
        return {"cut_": float}


def entrant(name: str, max_rows: int | None = None) -> Method:
    """A detector with its paper's inputs. An SVM's own limit on rows becomes `max_rows`."""
    limit = {"max_rows": max_rows} if max_rows and "max_rows" in detector(name).get_params() else {}
    return Method(name, inputs_of(name), limit)


def on_wider_inputs(table: pd.DataFrame) -> dict[str, Method]:
    """Entrants for what this cohort has beyond Lai's four inputs: T intervals, earlier nights, later signs."""
    methods = {}
    if available(table, ["rtpc"]):
        methods[f"{LOGISTIC} on six inputs"] = Method("logistic", SIX_INPUTS)
    if table.groupby("patient")["night"].nunique().min() >= 7:
        methods[f"{LOGISTIC} with earlier nights"] = Method("logistic", [*FOUR_INPUTS, "hr_usual"])
    if available(table, SIGNS):
        methods["fis-smooth, wider set"] = Method("fis-smooth", WIDER_INPUTS)
        methods[f"{LOGISTIC}, wider set"] = Method("logistic", WIDER_INPUTS)
    return methods


def logistic_rivals(methods: Mapping[str, Method]) -> dict[str, Method]:
    """Logistic regression on Lai's four inputs, and on Nuryani's six if a method takes those."""
    six = any(tuple(method.inputs) == SIX_INPUTS for method in methods.values())
    rivals = {LOGISTIC: Method("logistic", FOUR_INPUTS)}
    return rivals | ({f"{LOGISTIC} on six inputs": Method("logistic", SIX_INPUTS)} if six else {})


def same_inputs(methods: Mapping[str, Method]) -> dict[str, str]:
    """For each method, the logistic regression that sees the same inputs, or else Lai's four."""
    ours_last = sorted(methods, key=lambda label: label.startswith(LOGISTIC))
    logistic = {
        frozenset(methods[label].inputs): label for label in ours_last if methods[label].name == "logistic"
    }
    return {
        label: logistic.get(frozenset(method.inputs), LOGISTIC)
        for label, method in methods.items()
        if label not in logistic.values()
    }


def shortened(method: Method, budget: float) -> Any:
    """The method's untrained model. A named detector gets the share `budget` of its paper's iterations."""
    model = method.build()
    if isinstance(method.name, str) and (full := model.get_params().get("iterations")):
        model.set_params(iterations=max(1, round(budget * full)))
    return model


def evaluate_methods(
    methods: Mapping[str, Method],
    table: pd.DataFrame,
    *,
    budget: float,
    jobs: Jobs,
    reference: pd.Series | None = None,
    **options: Any,
) -> dict[str, Evaluation]:
    """`evaluate` each method on the same windows and folds, with the share `budget` of its paper's iterations.

    `reference` is the simulator's own response for each row, to be scored as it is.
    """
    models = {label: shortened(method, budget) for label, method in methods.items()}
    columns = {label: method.columns(table) for label, method in methods.items()}
    if reference is not None:
        table = table.assign(**{REFERENCE: reference})
        models[REFERENCE], columns[REFERENCE] = _GivenScore(), [REFERENCE]
    used = sorted(set().union(*columns.values()))
    shared = table.assign(**table[used].where(table[used].notna().all(axis=1)))
    work = [(Portable(models[label]), shared, columns[label], options) for label in models]
    return dict(zip(models, jobs.map(_evaluate, work, "methods"), strict=True))


def _evaluate(work: tuple[Portable, pd.DataFrame, list[str], dict[str, Any]]) -> Evaluation:
    portable, table, columns, options = work
    return evaluate(portable.model, table, columns, **options)


def evaluate_personal(
    table: pd.DataFrame, inputs: Sequence[str], *, jobs: Jobs, alarm_windows: int, seed: int, **options: Any
) -> tuple[dict[str, Evaluation], pd.DataFrame]:
    """Models of each person's own, beside their clock and the other patients' model, on the nights all can score.

    Also gives, for each, how many people and nights it could not score.
    """
    inputs, smooth, own = available(table, inputs), detector("fis-smooth"), {"by": "night"}
    table = table.assign(clock_h=table["clock_h"].where(table[inputs].notna().all(axis=1)))
    entrants: dict[str, tuple[Detector, list[str], dict[str, Any]]] = {
        "fis-smooth, own nights": (smooth, inputs, own),
        "fis-smooth, others adapted to own nights": (smooth, inputs, own | {"adapt": True}),
        "fis-smooth, other patients only": (smooth, inputs, {}),
        LOGISTIC: (detector("logistic"), inputs, own),
        CLOCK: (detector("boosting", n_trees=25, learning_rate=0.2), ["clock_h"], own),
    }
    options |= {"jobs": jobs, "alarm_windows": alarm_windows, "seed": seed}
    results = {
        label: evaluate(model, table, x, **how, **options) for label, (model, x, how) in entrants.items()
    }
    left_out = pd.DataFrame({label: unscored(result, table) for label, result in results.items()}).T
    return on_shared_nights(results, table, alarm_windows, seed), left_out


def side_by_side(
    results: Mapping[str, Evaluation],
    rivals: Mapping[str, str] | None = None,
    false_alarms: float | None = None,
    jobs: Jobs | None = None,
) -> pd.DataFrame:
    """A row per method. Each figure `x` comes with `x_low` and `x_high`.

    `over_logistic` and `over_clock` are paired differences in AUC. `p_holm` allows for the number of methods.
    `rivals` names another logistic regression to hold a method against, such as one with the same inputs.
    `luck` is the AUC by chance. A limit of `false_alarms` a night adds the rows of `Evaluation.alarms_at`, with
    `any_time` under its released name `caught`, and `in_time_over_logistic` and `caught_over_logistic`.
    """
    rows, alarms = {}, {}
    if false_alarms is not None:
        at_limit = (
            (jobs or Jobs()).afresh().map(methodcaller("alarms_at", false_alarms), results.values(), "alarms")
        )
        alarms = dict(zip(results, at_limit, strict=True))
    for label, result in results.items():
        figures = result.summary.copy()
        paired = compare(result, results[(rivals or {}).get(label, LOGISTIC)], false_alarms=false_alarms)
        figures.loc["over_logistic"] = paired.loc["auc"]
        figures.loc["over_clock"] = compare(result, results[CLOCK]).loc["auc"]
        if false_alarms is not None:
            rung = alarms[label].drop("false_alarms_per_night").rename({"any_time": "caught"})
            figures = pd.concat([figures, rung])
            figures.loc["in_time_over_logistic"] = paired.loc["episodes_in_time_at_budget"]
            figures.loc["caught_over_logistic"] = paired.loc["episodes_caught_at_budget"]
        figures.loc["luck"] = result.chance[["auc", "low", "high"]].to_numpy()
        flat = {
            name + suffix: figure[end]
            for name, figure in figures.iterrows()
            for end, suffix in {"value": "", "low": "_low", "high": "_high"}.items()
            if end == "value" or not name.startswith(("chance_", "true_at_"))
        }
        rows[label] = flat | {"p_value": result.chance.p_value}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    table["p_holm"] = holm(table["p_value"].drop(REFERENCE, errors="ignore"))
    table["p_holm"] = table["p_holm"].fillna(table["p_value"])  # the reference is no contender
    table["beats_chance"] = (table["p_holm"] < SIGNIFICANT) & (table["auc_low"] > 0.5)
    return table
