import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier

from hypolib import (
    InputError,
    InputWarning,
    detect,
    detector,
    evaluate,
    load,
    prepare,
    save,
    set_budget,
    simulate_table,
)
from hypolib.alarms.tradeoff import MARGIN, alarm_levels, per_night
from hypolib.evaluation.fitting import fit_on

INPUTS = ["hr", "qtc"]


@pytest.fixture(scope="module")
def cohort():
    return prepare(simulate_table(9, effect=3), baseline="median")


def false_alarms(model, rows, lowered=0.0):
    scored = rows.dropna(subset=INPUTS)
    levels = alarm_levels(rows.assign(score=pd.Series(model.decision_function(scored[INPUTS]), scored.index)))
    return (np.concatenate(levels.false_alarms) >= -lowered).sum()


@pytest.mark.filterwarnings("ignore:.*simulated data")
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("fis-smooth", {}),
        ("lr", {}),
        ("frm", {"iterations": 3}),
        ("ssvm", {"iterations": 1, "population": 4}),
    ],
)
def test_any_detector_takes_the_lowest_threshold_within_budget_and_saves_it(cohort, tmp_path, name, settings):
    validation = cohort[cohort.patient > "sim05"]
    trained = fit_on(detector(name, **settings), cohort[cohort.patient <= "sim05"], INPUTS)
    save(set_budget(set_budget(trained, validation, 4), validation, 2.5), tmp_path / "model.json")
    model = load(tmp_path / "model.json")
    allowed = int(2.5 * alarm_levels(validation.assign(score=0)).hours.sum() / 8) - MARGIN
    assert false_alarms(model, validation) <= allowed < false_alarms(model, validation, lowered=1e-6)
    assert "threshold" not in trained.context_

    night = validation[validation.patient == "sim06"].reset_index(drop=True)
    detected, x = detect(model, night), night[INPUTS].dropna()
    np.testing.assert_allclose(
        detected.score.dropna(), trained.decision_function(x) - model.context_["threshold"], atol=1e-12
    )
    assert (detected.state[x.index] == "low").tolist() == model.predict(x).tolist()


def test_the_rules_behind_an_alarm_follow_a_lowered_threshold(cohort):
    model = fit_on(detector("fis-smooth", specificity=0.99), cohort, INPUTS, false_alarms=10)
    detected = detect(model, cohort[cohort.patient == "sim01"])
    assert model.context_["threshold"] < 0 and detected.alarm.any()
    assert not detected.rules.str.contains("normal glucose").any()


def test_a_rigid_model_trains_and_sets_its_threshold_on_every_night(cohort):
    model = fit_on(detector("logistic"), cohort, INPUTS, false_alarms=1, alarm_windows=3)
    assert (
        model.context_["budget"] == {"false_alarms": 1, "nights": 9} and model.context_["alarm_windows"] == 3
    )
    assert model.input_range_.tolist() == np.ptp(cohort[INPUTS], axis=0).tolist()
    assert set_budget(model, cohort).context_ == model.context_


@pytest.mark.parametrize(("patients", "nights"), [(9, 1), (1, 9)])
def test_a_model_that_learns_its_nights_by_heart_is_scored_out_of_fold(patients, nights):
    rows = prepare(simulate_table(patients + 20 * (nights == 1), effect=0, nights=nights), baseline="median")
    rows = rows.assign(x=np.random.default_rng(0).normal(size=len(rows)))
    training = rows[rows.patient <= "sim09"]
    new = rows.assign(x=np.random.default_rng(1).normal(size=len(rows)))
    neighbours = KNeighborsClassifier(30, weights="distance")  # scores every normal training row 0
    model = fit_on(neighbours, training, ["x"], false_alarms=5)
    levels = alarm_levels(new.assign(score=model.decision_function(new[["x"]])))
    assert 1 < per_night(levels.counts(0).false_alarms.sum(), levels.hours.sum()) < 8  # in sample: 16


class Rescaled(LogisticRegression):
    """Its scores' scale and zero change from fit to fit, as an evolved model's do."""

    def fit(self, X, y):
        self.rows_ = len(X)
        return super().fit(X, y)

    def decision_function(self, X):
        return self.rows_ * (1 + super().decision_function(X))


def test_out_of_fold_scores_are_put_on_the_final_models_scale(cohort):
    plain, rescaled = (fit_on(m, cohort, INPUTS, false_alarms=2) for m in (LogisticRegression(), Rescaled()))
    assert plain.predict(cohort[INPUTS]).any()
    assert (plain.predict(cohort[INPUTS]) == rescaled.predict(cohort[INPUTS])).all()


def test_too_little_to_set_a_threshold_on_is_warned_of(cohort):
    lone = cohort[cohort.patient == cohort.groupby("patient").hypo.sum().idxmax()]
    with pytest.warns(InputWarning, match="needs over 8 hours"):
        fit_on(detector("lr"), lone, INPUTS, false_alarms=1)
    with pytest.warns(InputWarning, match="none can be held out"):
        fit_on(LogisticRegression(), lone, INPUTS, false_alarms=0)


def test_a_new_threshold_outdates_the_record_of_a_test(cohort):
    model = fit_on(detector("lr"), cohort, INPUTS)
    model.context_["tested"] = {"auc": 0.9}
    assert "tested" not in set_budget(model, cohort).context_ and "tested" in model.context_


def test_what_cannot_set_a_budget_is_refused(cohort):
    model = fit_on(detector("lr"), cohort, INPUTS)
    for given, rows, message in [
        (detector("lr"), cohort, "fitted on"),
        (model, prepare(cohort), "baseline='median'"),
        (model, cohort.drop(columns="time"), "lacks time"),
        (model, cohort.assign(hypo=np.nan), "No alarm could ring"),
        (model, cohort.assign(hr=np.nan), "No alarm could ring"),
    ]:
        with pytest.raises(InputError, match=message):
            set_budget(given, rows)


@pytest.mark.parametrize("model", [detector("lr"), GaussianNB()])
def test_a_tested_patient_has_no_say_in_their_threshold(cohort, model):
    def scores(rows):
        found = evaluate(model, rows, INPUTS, folds=2, false_alarms=1).predictions
        return found.set_index(["fold", "patient"]).score

    before = scores(cohort)
    first, *mates = before.loc[0].index.unique()
    after = scores(cohort.assign(hr=cohort.hr.mask(cohort.patient == first, cohort.hr * 2)))
    assert after.loc[0][mates].equals(before.loc[0][mates]) and not after.loc[1].equals(before.loc[1])
