import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hypolib import simulate_table
from hypolib.experiments import effect_size
from hypolib.experiments.effect_size import ERROR_MS, one_study, over_cohorts, with_error
from hypolib.experiments.trials import Method

DESIGN = {"patients": 5, "baseline": "median", "false_alarms": 1, "budget": 1, "max_rows": None, "seed": 0}


def test_no_cohort_both_trains_and_tests(monkeypatch):
    seen = {"fit_on": [], "quick_figures": []}
    for name, place in (("fit_on", 1), ("quick_figures", 0)):

        def spy(*given, name=name, place=place, real=getattr(effect_size, name)):  # noqa: B008
            seen[name] += given[place]["hr_bpm"].tolist()
            return real(*given)

        monkeypatch.setattr(effect_size, name, spy)
    for number in (0, 1):
        one_study(("measured", 1, number), methods={"lr": Method("lr", ["hr", "qtc"])}, **DESIGN)
    assert all(seen.values()) and not set(seen["fit_on"]) & set(seen["quick_figures"])


def test_every_interval_and_nothing_else_gets_its_own_error():
    exact = simulate_table(8, variability="measured")
    error = (with_error(exact, 0).select_dtypes("number") - exact.select_dtypes("number")).drop(
        columns=["rmssd_ms", "sdnn_ms"]
    )
    intervals = error.filter(like="_ms")
    assert intervals.std().to_numpy() == pytest.approx(ERROR_MS, rel=0.1)
    assert np.abs(intervals.corr() - np.eye(6)).max(axis=None) < 0.15
    assert (error.drop(columns=intervals.columns) == 0).all(axis=None)
    assert with_error(exact, 0).attrs == exact.attrs


def test_differences_from_logistic_regression_are_paired_by_cohort():
    aucs = {"ours": [0.6, 0.7, 0.83], "logistic": [0.62, 0.75, 0.86]}
    rows = (
        pd.DataFrame(aucs)
        .rename_axis("cohort")
        .reset_index()
        .melt("cohort", var_name="method", value_name="auc")
    )
    rows = rows.assign(variability="measured", effect=1, qtc_ms=12, episodes_in_time=0.2, episodes_caught=0.3)
    found = over_cohorts(rows, {"ours": "logistic"}).loc["measured", 1, "ours"]
    expected = stats.ttest_rel(*aucs.values()).confidence_interval()
    assert found[["over_logistic_low", "over_logistic_high"]].tolist() == pytest.approx(expected)
