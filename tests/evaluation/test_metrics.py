import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from hypolib.evaluation.metrics import auc, holm, interval, rates


def test_rates_match_the_papers_tables():
    san = rates({"tp": 35, "fn": 8, "tn": 56, "fp": 54})  # Table 3, first row
    assert [san[name] for name in ("sensitivity", "specificity", "gamma")] == pytest.approx(
        [0.8140, 0.5091, 0.6920], abs=1e-4
    )
    nuryani = rates({"tp": 100, "fn": 33, "tn": 370, "fp": 72})  # Table IV, last column
    assert [nuryani[name] for name in ("geometric_mean", "ppv", "npv")] == pytest.approx(
        [0.7933, 100 / 172, 370 / 403], abs=1e-4
    )


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 5)), min_size=1))
def test_auc_agrees_with_scikit_learn_ties_included(pairs):
    low, score = map(np.array, zip(*pairs, strict=True))
    expected = roc_auc_score(low, score) if 0 < low.sum() < len(low) else np.nan
    assert auc(low, score) == pytest.approx(expected, nan_ok=True)


def test_intervals_cover_the_truth_with_only_eight_patients():
    rng, covered = np.random.default_rng(0), []
    for patients in rng.normal(size=(500, 8)):
        low, high = interval(rng.choice(patients, (1000, 8)).mean(axis=1), 8)
        covered.append(low < 0 < high)
    assert 0.92 < np.mean(covered) < 0.98
    assert np.isnan(interval(np.ones(10), 1)).all()


def test_holm_on_a_worked_example():
    assert holm(pd.Series([0.01, 0.04, 0.03, 0.005])).tolist() == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_an_adjusted_p_value_stops_at_1():
    assert holm(pd.Series([0.6, 0.9])).tolist() == [1, 1]
