import numpy as np
import pytest
from sklearn.metrics import recall_score

from hypolib import detector
from hypolib.models.fitness import PopulationRates

RNG = np.random.default_rng(0)
X = RNG.normal(size=(376, 4))
LOW = X[:, 0] + RNG.logistic(size=376) > 1.3


def trained(name="fis-io", inputs=2, iterations=300, **settings):
    model = detector(name, iterations=iterations, random_state=0, **settings)
    return model.fit(X[:199, :inputs], LOW[:199], X_val=X[199:, :inputs], y_val=LOW[199:])


@pytest.mark.parametrize(
    ("inputs", "m", "count"), [(2, 3, 21), (2, 5, 45), (2, 8, 96), (4, 3, 105), (4, 5, 665)]
)
def test_parameter_counts_are_those_of_table_1(inputs, m, count):
    assert trained(inputs=inputs, n_memberships=m, iterations=1).n_parameters_ == count


@pytest.mark.parametrize("name", ["fis-io", "fis-wmde", "fis-dwmde"])
def test_the_model_is_the_front_member_nearest_the_targets(name):
    model = trained(name)
    front, called = model.front_, model.predict(X[:, :2])
    distance = 0
    for rate, label in (("sensitivity", True), ("specificity", False)):
        combined = 0
        for part, rows in (("train", slice(199)), ("val", slice(199, None))):
            values = front[f"{rate}_{part}"]
            assert values[front["chosen"]].tolist() == [
                recall_score(LOW[rows], called[rows], pos_label=label)
            ]
            combined = combined + values * np.sum(LOW[rows] == label) / np.sum(label == LOW)
        target = model.history_[f"target_{rate}"][-1]
        assert target > 0.6
        distance = distance + abs(combined - target)
    assert distance[front["chosen"]] == pytest.approx(distance.min())
    assert distance.min() < 0.1
    assert {len(values) for values in model.history_.values()} == {300}
    assert ("f_1" in model.history_) == (name == "fis-io")


def test_dropping_hopeless_trials_leaves_the_search_unchanged(monkeypatch):
    hasty, in_full = trained(), PopulationRates.__call__
    monkeypatch.setattr(
        PopulationRates, "__call__", lambda self, population, floors: in_full(self, population)
    )
    thorough = trained()
    assert hasty.rule_base_.singletons.tolist() == thorough.rule_base_.singletons.tolist()
    np.testing.assert_equal(hasty.history_, thorough.history_)


def test_without_validation_only_the_training_rows_count():
    given = trained("fis-no-validation", iterations=80)
    alone = detector("fis-no-validation", iterations=80, random_state=0).fit(X[:199, :2], LOW[:199])
    assert given.rule_base_.singletons.tolist() == alone.rule_base_.singletons.tolist()
    assert np.isnan(given.front_["sensitivity_val"]).all()


def test_only_the_frm_has_shoulders():
    for name, shoulders in (("frm", True), ("fis-io", False)):
        model = trained(name, iterations=5)
        assert model.rule_base_.shoulders == model.initial_rule_base_.shoulders == shoulders


@pytest.mark.parametrize("name", ["fis-io", "fis-wmde", "fis-dwmde", "fis-no-validation"])
def test_a_held_target_trades_specificity_for_sensitivity(name):
    held, literal = trained(name, hold_specificity=0.4), trained(name)
    assert held.history_["target_specificity"].max() == 0.4 < literal.history_["target_specificity"][-1]
    held_rates, literal_rates = (
        recall_score(LOW, m.predict(X[:, :2]), average=None) for m in (held, literal)
    )
    assert 0.38 < held_rates[0] < 0.5 and held_rates[1] > literal_rates[1] + 0.1
