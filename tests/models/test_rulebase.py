from itertools import product
from math import exp, prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypolib import InputError, detector, load, save
from hypolib.models.rulebase import RuleBase, search_bounds

X = pd.DataFrame({"hr": np.linspace(60, 120, 30), "qtc": 400 + 50 * (np.arange(30) * 7 % 11) / 10})


def by_the_letter(base, row):
    """Lai's (2) to (8) and Ling's shoulders, a rule at a time."""

    def membership(i, k):
        x, centre, centres = row[i], base.centres[i, k], base.centres[i]
        if base.shoulders and (x < centre == min(centres) or x > centre == max(centres)):
            return 1
        return exp(-((x - centre) ** 2) / (2 * base.widths[i, k] ** 2))

    n, m = base.centres.shape
    firing = [prod(membership(i, k) for i, k in enumerate(terms)) for terms in product(range(m), repeat=n)]
    return np.dot(firing, base.singletons) / sum(firing)


@given(st.integers(1, 4), st.integers(2, 5), st.booleans(), st.integers(0, 999))
def test_the_contraction_equals_the_sum_over_rules(n, m, shoulders, seed):
    rng = np.random.default_rng(seed)
    base = RuleBase.from_vector(rng.uniform(*search_bounds(n, m)), n, m, shoulders)
    base.widths[:] += 0.05  # so that the literal form does not underflow
    x = rng.uniform(-0.1, 1.1, (3, n))
    expected = [by_the_letter(base, row) for row in x]
    np.testing.assert_allclose(base.output(x), expected, atol=1e-12)
    np.testing.assert_allclose(base.firing(x) @ base.singletons, expected, atol=1e-12)


@pytest.mark.parametrize(("n", "m", "count"), [(2, 3, 21), (2, 5, 45), (2, 8, 96), (4, 3, 105), (4, 5, 665)])
def test_parameter_counts_are_lais(n, m, count):
    assert len(search_bounds(n, m)[0]) == count


def test_far_from_every_centre_the_nearest_rule_decides():
    base = RuleBase(np.array([[0.0, 1.0]]), np.full((1, 2), 0.02), np.array([-0.7, 0.3]))
    assert base.output(np.array([[-1e6], [0.5], [1e6]])) == pytest.approx([-0.7, -0.2, 0.3])


def test_long_tables_are_scored_in_blocks_with_the_same_result():
    rng = np.random.default_rng(0)
    base, x = RuleBase.from_vector(rng.uniform(*search_bounds(4, 5)), 4, 5), rng.random((4000, 4))
    np.testing.assert_allclose(base.output(x), base.firing(x) @ base.singletons, atol=1e-12)


@pytest.fixture
def model():
    """Centres out of order, and one alarming rule: the first term of hr (high) with the last of qtc (medium)."""
    model = detector("fis-smooth").fit(X, X["hr"] > 90, X_val=X, y_val=X["hr"] > 90)
    singletons = np.where(np.arange(9) == 2, 0.9, -0.5)
    model.rule_base_ = RuleBase(np.array([[1, 0, 0.5], [0, 1, 0.5]]), np.full((2, 3), 0.2), singletons)
    return model


def test_terms_are_named_in_the_order_of_their_centres(model):
    rules = model.rules()
    assert rules["rule"][0] == "IF hr is low AND qtc is low"
    assert rules.query("then == 'low glucose'")["rule"].tolist() == ["IF hr is high AND qtc is medium"]
    curves = model.memberships()
    peaks = curves.loc[curves.groupby(["input", "term"], sort=False)["membership"].idxmax()]
    assert peaks["term"].tolist() == ["low", "medium", "high"] * 2
    assert peaks["x"].tolist() == pytest.approx([60, 90, 120, 400, 425, 450])


def test_an_explanation_adds_up_to_the_score(model):
    row = pd.DataFrame({"hr": [118.0], "qtc": [427.0]})
    fired = model.explain(row, top=9)
    assert fired["rule"][0] == "IF hr is high AND qtc is medium" and fired["firing"].is_monotonic_decreasing
    assert fired["contribution"].sum() == pytest.approx(model.decision_function(row)[0])
    pd.testing.assert_frame_equal(model.explain(row.iloc[0], top=2), fired[:2])


def test_refusals(model):
    with pytest.raises(InputError, match="one row, not 30"):
        model.explain(X)
    with pytest.raises(InputError, match="initial"):
        model.memberships(initial=True)
    with pytest.raises(InputError, match=r"3\*\*12 rules"):
        detector("fis-smooth").fit(np.eye(12), np.arange(12) % 2)


def test_an_index_is_low_medium_or_high_by_thirds():
    x = np.random.default_rng(0).random((20, 2))
    model = detector("mr-fis", n_memberships=2, iterations=1).fit(x, x[:, 0] > 0.5)
    model.rule_base_.singletons[:] = 0.33, 0.34, 0.66, 0.67
    verdicts = model.rules().sort_values("singleton")["then"]
    assert verdicts.str.removeprefix("index is ").tolist() == ["low", "medium", "medium", "high"]


@pytest.mark.parametrize("name", ["fis-io", "frm", "fis-smooth"])
@pytest.mark.parametrize("share", [0.2, 0.8])
def test_rules_and_explanations_agree_with_predict_at_any_threshold(name, share, tmp_path):
    model = detector(name, iterations=20, random_state=0).fit(X, X["hr"] > 90)
    before = model.predict(X)
    model.context_["threshold"] = float(np.quantile(model.decision_function(X), share))
    save(model, tmp_path / "model.json")
    for copy in (model, load(tmp_path / "model.json")):
        totals = np.array([copy.explain(row, top=9)["contribution"].sum() for _, row in X.iterrows()])
        np.testing.assert_allclose(totals, copy.decision_function(X), atol=1e-12)
        assert ((totals >= 0) == copy.predict(X)).all() and (copy.predict(X) != before).any()
        rules = copy.rules()
        assert ((rules["then"] == "low glucose") == (rules["singleton"] >= 0)).all()


def test_a_threshold_leaves_the_rules_of_an_index_alone():
    model = detector("mr-fis", iterations=5, random_state=0).fit(X, X["hr"] > 90)
    before = model.rules()
    model.context_["threshold"] = 0.5
    pd.testing.assert_frame_equal(model.rules(), before)
