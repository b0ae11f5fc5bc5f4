"""What every name in DETECTORS must do."""

import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from unittest import SkipTest

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import balanced_accuracy_score
from sklearn.utils.estimator_checks import estimator_checks_generator

from hypolib import DETECTORS, InputError, detector, load, save

pytestmark = pytest.mark.parametrize("name", DETECTORS)

INPUTS = ["hr", "qtc", "d_hr"]


def cohort(rows, seed):
    """Low glucose on one side of a line through heart rate and QTc, with a margin. `d_hr` is noise."""
    z = np.random.default_rng(seed).uniform(-1, 1, (3 * rows, 3))
    side = z[:, 0] + 0.5 * z[:, 1] - 0.2
    kept = np.flatnonzero(np.abs(side) > 0.1)[:rows]
    return pd.DataFrame(z[kept] * [20, 0.05, 1] + [80, 1, 0], columns=INPUTS), side[kept] > 0


X, y = cohort(180, seed=0)
X_new, y_new = cohort(400, seed=1)
PATIENTS = np.repeat(list("abcdef"), 30)


def quick(name, seed=0, iterations=3, population=6):
    model = detector(name, random_state=seed, iterations=iterations, population=population)
    return model.set_params(n_trees=15) if name == "boosting" else model


def learner(name):
    model = quick(name, iterations=25 if "svm" in name else 300, population=10 if "svm" in name else 30)
    # San's fitness and a threshold are content with the specificity that they are asked for.
    wanted = {"min_specificity": 0.9, "specificity": 0.95}
    return model.set_params(**{key: value for key, value in wanted.items() if key in model.get_params()})


@cache
def trained(name):
    return learner(name).fit(X, y, groups=PATIENTS)


@pytest.mark.filterwarnings("ignore")
def test_passes_scikit_learns_checks(name):
    """None is excused. The one that demands accuracy gets a full search."""
    model = quick(name)
    if "n_memberships" in model.get_params():
        model.set_params(n_memberships=2)  # some checks have ten inputs
    passed = 0
    for _, check in estimator_checks_generator(model):
        with suppress(SkipTest):  # the array API check, unless SciPy is set up for it
            check(learner(name) if check.func.__name__ == "check_classifiers_train" else clone(model))
            passed += 1
    assert passed > 50


def test_learns_a_known_boundary(name):
    assert balanced_accuracy_score(y_new, trained(name).predict(X_new)) > 0.87


def test_learns_from_one_input(name):
    model = learner(name).fit(X[["hr"]], X["hr"] > 85)
    assert balanced_accuracy_score(X_new["hr"] > 85, model.predict(X_new[["hr"]])) > 0.87


def test_repeats_exactly_under_one_seed_and_leaves_the_global_generator_alone(name):
    before = np.random.get_state()[1:3]  # noqa: NPY002
    first, second = (quick(name, seed=7).fit(X, y, PATIENTS).decision_function(X_new) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


@pytest.mark.filterwarnings("error")
def test_scores_are_finite_far_from_the_training_rows(name):
    corners = np.array([[1, 1, 1], [-1, -1, -1], [1, -1, 0]])
    far = pd.DataFrame(np.vstack([size * corners for size in (1e3, 1e12, 1.7e308)]), columns=INPUTS)
    scores = trained(name).decision_function(far)
    assert scores.dtype == np.float64 and np.isfinite(scores).all()


def test_the_greater_label_is_low_and_follows_the_score(name):
    model = quick(name).fit(X, np.where(y, "yes", "no"))
    np.testing.assert_array_equal(model.predict(X_new) == "yes", model.decision_function(X_new) >= 0)
    np.testing.assert_array_equal(model.decision_function(X), quick(name).fit(X, y).decision_function(X))


def test_scaling_comes_from_the_training_rows_alone(name):
    model = quick(name).fit(X, y, X_val=10 * X_new, y_val=y_new)
    np.testing.assert_array_equal(model.input_min_, X.min())
    np.testing.assert_array_equal(model.input_range_, X.max() - X.min())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": np.ones(180)}, "one class only"),
        ({"y": np.arange(180) % 3}, "holds 3 labels"),
        ({"y": np.where(X.index == 4, np.nan, y)}, "NaN"),
        ({"y": y[:-1]}, "179 labels for 180 rows"),
        ({"y": np.where(y, "low", "normal")}, "Pass y == 'low'"),
        ({"X": X.assign(qtc=1.0)}, "'qtc' is constant"),
        ({"X": X.assign(qtc=X["qtc"].mask(X.index == 4))}, "NaN .* row 4, column 'qtc'"),
        ({"X": X.assign(qtc="long")}, "table of numbers"),
        ({"X": X["hr"].to_numpy()}, "a column for each input"),
        ({"X": np.ones((180, 2, 2))}, "a column for each input"),
        ({"X": X[:0], "y": y[:0]}, "0 sample"),
        ({"groups": PATIENTS[:5]}, "one patient for each row"),
        ({"groups": [None, *PATIENTS[1:]]}, "groups is missing in row 0"),
        ({"X_val": X}, "both or neither"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_training_input_is_refused(name, arguments, message):
    with pytest.raises(InputError, match=message):
        quick(name).fit(**{"X": X, "y": y, **arguments})


def test_bad_rows_to_score_are_refused(name):
    with pytest.raises(NotFittedError):
        quick(name).predict(X)
    for rows, message in [
        (X[["hr", "qtc"]], "d_hr"),
        (X[INPUTS[::-1]], "same order"),
        (X * np.inf, "infinity"),
    ]:
        with pytest.raises(InputError, match=message):
            trained(name).predict(rows)


def test_saving_and_pickling_keep_the_scores(name, tmp_path):
    model = trained(name)
    save(model, tmp_path / "model.json")
    for copy in (load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(copy.decision_function(X_new), model.decision_function(X_new))
        np.testing.assert_array_equal(copy.predict(X_new), model.predict(X_new), strict=True)
        assert copy.get_params() == model.get_params()
        if hasattr(model, "rules"):
            pd.testing.assert_frame_equal(copy.rules(), model.rules())


def test_the_docstring_lists_it_and_the_manual_its_settings(name):
    manual = (Path(__file__).parents[2] / "docs/methods.md").read_text(encoding="utf-8")
    table = manual.split("## Settings")[1].split("\n## ")[0]
    assert f'"{name}"' in detector.__doc__
    assert [key for key in detector(name).get_params() if f"`{key}`" not in table] == []
