import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from hypolib import detector
from hypolib.models import smooth
from hypolib.models.base import Rows

X, X_new = np.random.default_rng(0).normal(size=(2, 600, 3))
BOUNDARIES = {
    "u-shape": lambda x: np.abs(x[:, 0]) > 1,
    "disc": lambda x: np.hypot(x[:, 0], x[:, 1]) < 1,
    "exclusive or": lambda x: x[:, 0] * x[:, 2] > 0,
}


@pytest.mark.parametrize("m", [3, 5, 8])
@pytest.mark.parametrize("shape", BOUNDARIES)
def test_learns_boundaries_that_no_line_can(shape, m):
    model = detector("fis-smooth", n_memberships=m, random_state=0).fit(X, BOUNDARIES[shape](X))
    assert roc_auc_score(BOUNDARIES[shape](X_new), model.decision_function(X_new)) > 0.97
    assert np.abs(model.rule_base_.singletons).max() == 1


def test_an_input_without_information_hardly_changes_the_rules():
    low = X[:, 0] + X_new[:, 0] > 1
    table = detector("fis-smooth", random_state=0).fit(X, low).rule_base_.singletons.reshape(3, 3, 3)
    assert np.ptp(table.mean(axis=(0, 2))) < 0.15 * np.ptp(table.mean(axis=(1, 2)))


def test_follows_the_change_within_patients_when_the_trend_between_them_is_opposite():
    patient = np.repeat(np.arange(6), 100)
    low = np.tile(np.arange(100), 6) < 85 - 14 * patient  # the higher the resting level, the fewer lows
    x = (1.5 * patient + low + 0.3 * X[:, 0])[:, None]
    for groups, rising in ((patient, True), (None, False)):
        rules = detector("fis-smooth").fit(x, low, groups, X_val=x, y_val=low).rules()
        assert (rules["singleton"][2] > rules["singleton"][0]) == rising


def test_under_a_flat_prior_the_solver_gives_logistic_regression_with_patient_columns():
    patients, low = np.arange(600) % 4, np.arange(600) % 3 == 0
    design = X + low[:, None] * [1, 0, -0.5] + patients[:, None] / 2
    sizes = smooth._regress(design, Rows(design, low, patients), np.full(3, 1e6), 1e-6)
    peer = LogisticRegression(C=1e9, class_weight="balanced", tol=1e-10, max_iter=1000)
    peer.fit(np.hstack([design, np.eye(4)[patients]]), low)
    np.testing.assert_allclose(sizes, peer.coef_[0, :3], atol=1e-4)


@given(st.integers(0, 999), st.sampled_from([0.01, 1, 100]), st.integers(2, 6), st.sampled_from([20, 2000]))
def test_separable_rows_with_wild_outliers_do_not_upset_the_solver(seed, smoothing, m, rows):
    x = np.random.default_rng(seed).standard_cauchy((rows, 2))
    x[:, 1] = np.arange(rows) % 2
    low = x[:, 0] > np.median(x[:, 0])
    model = detector("fis-smooth", smoothing=smoothing, n_memberships=m).fit(x, low, X_val=x, y_val=low)
    scores = model.decision_function(x)
    for half in (
        slice(0, None, 2),
        slice(1, None, 2),
    ):  # outliers can shrink the first input below the second
        assert low[half].std() == 0 or roc_auc_score(low[half], scores[half]) > 0.8


def test_a_newton_step_that_overshoots_is_shortened():
    """Whole steps leave these fits far from their optimum."""
    for seed in (0, 37, 102):
        x = np.random.default_rng(seed).standard_t(3, (400, 3))
        low = x[:, 0] > np.quantile(x[:, 0], 0.9)
        model = detector("fis-smooth", smoothing=0.01, n_memberships=5).fit(x, low, X_val=x, y_val=low)
        assert roc_auc_score(low, model.decision_function(x)) > 0.99
