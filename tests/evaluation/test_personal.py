"""evaluate(by="night")."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression

from hypolib import InputError, InputWarning, detector, evaluate, load, prepare, save, simulate_table
from hypolib.evaluation.metrics import auc
from hypolib.evaluation.personal import _stretches, has_enough_nights, on_shared_nights

INPUTS = ["hr", "qtc"]


@pytest.fixture(scope="module")
def rows():
    return prepare(simulate_table(4, 2, variability="measured", nights=5), baseline="median")


def contrary(people=6, nights=5, seed=0):
    """Half the people's input rises in a low and half's falls, so only their own nights can tell."""
    table = prepare(
        simulate_table(people, 0, seed=seed, variability="measured", nights=nights), baseline="median"
    )
    sign = np.where(table.patient.str[-1].astype(int) % 2, 1, -1)
    return table.assign(x=np.random.default_rng(seed).normal(size=len(table)) + 2 * sign * table.hypo)


class Historian(ClassifierMixin, BaseEstimator):
    """Scores a row by how long after the last training row it comes."""

    def fit(self, X, y):
        self.last_, self.people_, self.classes_ = X["when"].max(), set(X["who"]), np.array([False, True])
        return self

    def decision_function(self, X):
        assert self.people_ == set(X["who"])
        return (X["when"] - self.last_).to_numpy()

    def predict(self, X):
        return np.zeros(len(X), dtype=bool)


def test_a_model_sees_one_person_and_only_their_earlier_nights(rows):
    marked = rows.assign(when=(rows.night - rows.night.min()).dt.days, who=pd.factorize(rows.patient)[0])
    result = evaluate(Historian(), marked.sample(frac=1, random_state=0), ["when", "who"], by="night")
    assert result.predictions.score.eq(1).all()


class Grouped(LogisticRegression):
    def fit(self, X, y, groups=None):
        assert groups is None or pd.Series(X["when"].to_numpy()).groupby(groups).nunique().eq(1).all()
        return super().fit(X, y)


def test_a_personal_model_is_told_which_night_each_row_is_from(rows):
    marked = rows.assign(when=(rows.night - rows.night.min()).dt.days).query("patient == 'sim01'")
    assert len(evaluate(Grouped(), marked, ["when"], by="night").predictions)


@pytest.mark.filterwarnings("ignore:.*Expect more false alarms")
@pytest.mark.parametrize("adapt", [False, True])
def test_a_tested_night_has_no_say_in_its_own_threshold(rows, adapt):
    rows = rows[rows.patient <= "sim02"]
    last = rows.index[(rows.patient == "sim01") & (rows.night == rows.night[rows.patient == "sim01"].max())]
    late = rows.index.isin(last[10:])
    changed = rows.assign(qtc=rows.qtc.mask(late, 1.2), hypo=rows.hypo & ~late)  # hours of false ringing
    before, after = (
        evaluate(detector("fis-smooth"), table, INPUTS, by="night", adapt=adapt, false_alarms=1)
        .predictions.set_index(["patient", "time"])
        .score["sim01"][rows.time[last]]
        for table in (rows, changed)
    )
    assert before.notna().all() and before[:10].equals(after[:10]) and not before.equals(after)


@pytest.mark.parametrize(
    ("model", "adapt"),
    [(detector("logistic"), False), (detector("frm", iterations=3), False), (detector("fis-smooth"), True)],
)
def test_the_last_night_changes_nothing_before_it(rows, model, adapt):
    last = (rows.patient == "sim01") & (rows.night == rows.night[rows.patient == "sim01"].max())
    changed = rows.assign(hr=rows.hr.mask(last, 9 * rows.hr), hypo=rows.hypo ^ last)
    first, second, third = (
        evaluate(model, table, INPUTS, by="night", adapt=adapt).predictions.query("patient == 'sim01'")
        for table in (rows, changed, rows[~last])
    )
    assert 0 < len(third) < len(first) and not first.score.equals(second.score)
    for other in (second, third):
        pd.testing.assert_frame_equal(first[: len(third)], other[: len(third)])


def test_own_nights_find_what_other_patients_cannot():
    table = contrary()
    found = {
        name: evaluate(detector("fis-smooth"), table, ["x"], **options)
        for name, options in {
            "others": {},
            "own": {"by": "night"},
            "both": {"by": "night", "adapt": True},
        }.items()
    }
    shared = on_shared_nights(found, table, 2, 0)
    aucs = {name: result.summary.loc["auc", "value"] for name, result in shared.items()}
    assert min(aucs["own"], aucs["both"]) > max(0.87, aucs["others"] + 0.03)  # at best 0.92
    assert len({result.counts["rows"] for result in shared.values()}) == 1
    assert found["own"].chance.p_value < 0.01 and found["own"].summary.index.equals(
        found["others"].summary.index
    )


def test_people_and_nights_that_cannot_be_scored_are_counted(rows):
    night = rows.groupby("patient").night.rank("dense")
    lows = (rows.clock_h.between(2, 3) & (rows.patient != "sim01")) & ~(
        (rows.patient == "sim02") & (night < 3)
    )
    table = rows.assign(hypo=lows)
    own = evaluate(LogisticRegression(), table, INPUTS, by="night")
    assert own.counts[["patients", "patients_not_scored", "nights", "nights_not_scored"]].tolist() == [
        3,
        1,
        10,
        10,
    ]
    adapted = evaluate(detector("fis-smooth"), table, INPUTS, by="night", adapt=True)
    assert adapted.counts[["patients_not_scored", "nights_not_scored"]].tolist() == [0, 0]


def test_a_fit_that_is_refused_costs_its_nights_and_says_so(rows):
    table = rows.assign(hr=rows.hr.mask(rows.patient == "sim01", 1.0))
    with pytest.warns(InputWarning, match="could not be fitted.*constant"):
        assert evaluate(detector("logistic"), table, INPUTS, by="night").counts.patients_not_scored == 1
    with pytest.raises(InputError, match="specificity"):
        evaluate(detector("logistic", specificity=7), rows, INPUTS, by="night")


@given(st.integers(1, 600), st.integers(2, 20))
def test_the_stretches_cover_each_night_once_and_ignore_how_many_follow(nights, folds):
    stretches = list(_stretches(nights, folds))
    assert [night for pair in stretches for night in range(*pair)][:nights] == list(range(nights))
    assert list(_stretches(nights + 50, folds))[: len(stretches)] == stretches


def test_adapting_to_someone_without_lows_moves_only_the_threshold(rows, tmp_path):
    others, own = rows[rows.patient != "sim01"], rows[(rows.patient == "sim01") & ~rows.hypo]
    start = detector("fis-smooth", specificity=0.9, random_state=0).fit(others[INPUTS], others.hypo)
    before = start.decision_function(own[INPUTS])
    adapted = start.adapt(own[INPUTS], own.hypo)
    assert adapted.predict(own[INPUTS]).mean() == pytest.approx(0.1, abs=0.01)
    assert auc(before > np.median(before), adapted.decision_function(own[INPUTS])) == 1
    assert (start.decision_function(own[INPUTS]) == before).all()
    save(adapted, tmp_path / "own.json")
    with pytest.warns(InputWarning, match="simulated"):
        assert (load(tmp_path / "own.json").predict(own[INPUTS]) == adapted.predict(own[INPUTS])).all()


def test_enough_nights(rows):
    assert has_enough_nights(rows) and not has_enough_nights(
        rows[rows.groupby("patient").night.rank("dense") < 4]
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "person"}, "Unknown by"),
        ({"adapt": True}, "adapt needs"),
        ({"by": "night", "adapt": True}, "can adapt"),
        ({"by": "night", "train_on": pd.DataFrame()}, "start from"),
        ({"by": "night"}, "Nobody has a night"),
    ],
)
def test_what_cannot_be_done_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(detector("logistic"), prepare(simulate_table(3), baseline="median"), INPUTS, **options)


@pytest.mark.filterwarnings("ignore:.*Expect more false alarms")
@pytest.mark.parametrize("options", [{}, {"by": "night"}, {"by": "night", "adapt": True}])
def test_a_higher_limit_of_false_alarms_is_spent(rows, options):
    few, many = (
        evaluate(detector("fis-smooth"), rows, INPUTS, false_alarms=budget, **options).achieved["value"]
        for budget in (0.5, 5)
    )
    assert few.false_alarms_per_night + 2 < many.false_alarms_per_night < 9
    assert few.episodes_caught < many.episodes_caught
