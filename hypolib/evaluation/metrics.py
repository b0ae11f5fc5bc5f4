"""How good a detector is: rates from counts, the area under the ROC curve, and intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hypolib.alarms.tradeoff import ratio
from hypolib.models.fitness import gamma


def confusion(low: np.ndarray, predicted: np.ndarray) -> dict[str, int]:
    """True and false positives and negatives."""
    cells = {"tp": low & predicted, "fn": low & ~predicted, "fp": ~low & predicted, "tn": ~low & ~predicted}
    return {name: int(cell.sum()) for name, cell in cells.items()}


def rates(counts: Mapping[str, Any]) -> dict[str, Any]:
    """The rates of a confusion table, whose cells may be arrays. A rate of nothing is NaN."""
    tp, fn, fp, tn = (counts[cell] for cell in ("tp", "fn", "fp", "tn"))
    sensitivity, specificity = ratio(tp, tp + fn), ratio(tn, tn + fp)
    return {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "ppv": ratio(tp, tp + fp),
        "npv": ratio(tn, tn + fn),
        "gamma": gamma(sensitivity, specificity),
        "geometric_mean": np.sqrt(sensitivity * specificity),
    }


def auc(low: np.ndarray, score: np.ndarray) -> float:
    """The chance that a low row outscores a normal one; NaN without both."""
    return float(auc_from_ranks(stats.rankdata(score)[low].sum(), low.sum(), len(low)))


def auc_from_ranks(rank_sum: Any, lows: Any, rows: Any) -> Any:
    """Mann and Whitney's form, from the sum of the low rows' ranks."""
    return ratio(rank_sum - lows * (lows + 1) / 2, lows * (rows - lows))


def interval(resampled: np.ndarray, patients: int) -> tuple[float, float]:
    """A 95% interval from bootstrap values, or NaN where fewer than two patients contribute.

    Plain percentiles are too narrow for a handful of patients, so they are moved outwards to match
    Student's t (the expanded percentile interval).
    """
    values = resampled[np.isfinite(resampled)]
    if patients < 2 or not len(values):
        return np.nan, np.nan
    tail = stats.norm.cdf(np.sqrt(patients / (patients - 1)) * stats.t.ppf(0.025, patients - 1))
    low, high = np.quantile(values, [tail, 1 - tail])
    return float(low), float(high)


def holm(p_values: pd.Series) -> pd.Series:
    """P values adjusted for having tried all of these methods (Holm's step-down procedure)."""
    ordered = p_values.sort_values()
    adjusted = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return adjusted.reindex(p_values.index)
