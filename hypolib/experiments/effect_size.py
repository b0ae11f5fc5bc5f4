"""Many simulated cohorts at each size of response: what would it take for an alarm to work?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hypolib.alarms.events import IN_TIME_MIN
from hypolib.alarms.tradeoff import alarm_levels
from hypolib.cohort.inputs import prepare
from hypolib.evaluation.fitting import fit_on
from hypolib.evaluation.metrics import auc
from hypolib.experiments.comparison import shortened
from hypolib.experiments.labels import REFERENCE
from hypolib.experiments.trials import Method
from hypolib.simulator.calibration import response_size
from hypolib.simulator.nights import own_response, simulate_table

# Apart from the pipeline's cohort, and from those that fis-smooth's priors were chosen on.
FIRST_SEED = 10_000
POINT = ["variability", "effect", "method"]
ERROR_MS = 2.5  # in the QT Database, QT moves by a median of 3.2 ms from one five-minute window to the next
INTERVALS = ["qt_ms", "qtp_ms", "rtp_ms", "tpte_ms", "tote_ms", "repolarisation_ms"]


def with_error(simulated: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A table from `simulate_table`, each of its intervals with the independent error that real recordings show."""
    error = np.random.default_rng([seed, 0, 1]).normal(0, ERROR_MS, (len(simulated), len(INTERVALS)))
    return simulated.assign(**(simulated[INTERVALS] + error))


def one_study(
    design: tuple[str, float, int],
    *,
    methods: Mapping[str, Method],
    patients: int,
    baseline: str,
    false_alarms: float,
    budget: float,
    max_rows: int | None,
    seed: int,
) -> list[dict[str, Any]]:
    """Train each method on one cohort and test it on another, for a `design` of variability, effect and number.

    The number alone chooses the people and their nights, so sizes of response are compared on the same ones.
    Notebook 12 writes this out in its cells; the released one calls it.
    """
    variability, effect, number = design
    first = FIRST_SEED * (1 + seed) + 2 * number
    cohorts = (
        with_error(simulate_table(patients, effect, seed=own, variability=variability), own)
        for own in (first, first + 1)
    )
    training, tested = (prepare(cohort, baseline=baseline) for cohort in cohorts)
    covered = tested.dropna()
    scores = {REFERENCE: own_response(covered, variability)}
    for label, method in methods.items():
        model = fit_on(shortened(method, budget), training, method.inputs, max_rows, number)
        scores[label] = pd.Series(model.decision_function(covered[list(method.inputs)]), covered.index)
    about = {"variability": variability, "effect": effect, "cohort": number}
    about["qtc_ms"] = response_size(tested)["qtc_ms"].mean()
    return [
        about | {"method": label} | quick_figures(tested.assign(score=score), false_alarms)
        for label, score in scores.items()
    ]


def over_cohorts(studies: pd.DataFrame, rivals: Mapping[str, str]) -> pd.DataFrame:
    """For each variability, effect and method: means over cohorts, each `x` with its 95% `x_low` and `x_high`.

    `over_logistic` is the difference in AUC from the method's rival on the same cohorts. `qtc_ms` is the mean
    lengthening in a low; what the cohorts show by chance with no response is taken off, if they were run so.
    """
    aucs = studies.set_index(["variability", "effect", "cohort", "method"])["auc"]
    theirs = studies[["variability", "effect", "cohort"]].assign(method=studies["method"].map(rivals))
    studies = studies.assign(
        over_logistic=studies["auc"] - aucs.reindex(pd.MultiIndex.from_frame(theirs)).to_numpy()
    )
    points = studies.groupby(POINT, sort=False)
    table = points[["qtc_ms", "auc", "episodes_in_time", "episodes_caught", "over_logistic"]].mean()
    for name in table.columns[1:]:
        margin = points[name].sem() * stats.t.ppf(0.975, points[name].count() - 1)
        least = -1 if name == "over_logistic" else 0
        table[f"{name}_low"], table[f"{name}_high"] = np.clip(
            [table[name] - margin, table[name] + margin], least, 1
        )
    drift = studies[studies["effect"] == 0].groupby("variability")["qtc_ms"].mean()
    table["qtc_ms"] -= drift.reindex(table.index.get_level_values("variability"), fill_value=0).to_numpy()
    return table


def quick_figures(predictions: pd.DataFrame, false_alarms: float = 1.0) -> dict[str, float]:
    """An evaluation's mean `auc` and episodes caught within the limit, without intervals or a permutation test."""
    levels = alarm_levels(predictions)
    rows = levels.windows
    scored = (rows.known & ~np.isnan(rows.score) & (rows.patient == own) for own in np.unique(rows.patient))
    aucs = pd.Series([auc(rows.low[at], rows.score[at]) for at in scored], dtype=float)
    once = np.ones((1, len(levels.patients)))
    in_time, ever = (float(levels.caught(false_alarms, once, soon)[0]) for soon in (IN_TIME_MIN, None))
    return {"auc": float(aucs.mean()), "episodes_in_time": in_time, "episodes_caught": ever}
