import numpy as np
import pandas as pd
import pytest

from hypolib import detector
from hypolib.models.rule_discovery import depth

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"hr": RNG.uniform(50, 120, 500), "qtc": RNG.uniform(0.9, 1.2, 500)})
LOW = (TABLE["hr"] > 90) & (TABLE["qtc"] > 1.0)


def test_worked_depth():
    intervals = np.array([[[0.2, -0.5], [0.6, 1.5]], [[0.9, 0.5], [1.0, 2.0]]])
    x = np.array([[0.3, -7.0], [0.7, 0.1], [50.0, 0.8], [50.0, 50.0]])
    assert depth(x, intervals) == pytest.approx([0.1, -0.1, 0.3, 1.0])


def test_the_printed_rules_are_the_classifier():
    model = detector("nn-rd", iterations=200, random_state=0).fit(TABLE, LOW)
    *rules, last = model.rules()["rule"]
    query = " or ".join(f"({rule[3:]})" for rule in rules).replace("AND", "and")
    by_words = TABLE.eval(query.replace("≤", "<=").replace("≥", ">="))
    assert last == "OTHERWISE"
    assert np.mean(by_words == model.predict(TABLE)) > 0.995  # the printed ends are rounded
    assert np.mean(by_words == LOW) > 0.9


def test_empty_and_unlimited_rules():
    model = detector("nn-rd", n_rules=2, iterations=1, random_state=0).fit(TABLE, LOW)
    model.intervals_ = np.array([[[0.8, 0], [0.2, 1]], [[-1, -1], [2, 2]]])
    assert model.rules()["rule"].tolist() == ["IF anything", "OTHERWISE"]


@pytest.mark.parametrize("threshold", [-0.2, 0.1, 1.5])
def test_the_printed_rules_follow_a_threshold(threshold):
    model = detector("nn-rd", iterations=200, random_state=0).fit(TABLE, LOW)
    before = model.predict(TABLE)
    model.context_["threshold"] = threshold
    by_words = np.zeros(len(TABLE), bool)
    for rule in model.rules()["rule"][:-1]:
        by_words |= TABLE.eval(rule[3:].replace("AND", "and").replace("≤", "<=").replace("≥", ">="))
    assert np.mean(by_words == model.predict(TABLE)) > 0.995 > np.mean(by_words == before)
