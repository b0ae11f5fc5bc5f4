import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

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
from hypolib.alarms.tradeoff import MARGIN, alarm_levels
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
    save(set_budget(set_budget(trained, validation, 4), validation, 1.5), tmp_path / "model.json")
    model = load(tmp_path / "model.json")
    allowed = int(1.5 * alarm_levels(validation.assign(score=0)).hours.sum() / 8) - MARGIN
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


def test_the_patients_who_set_the_budget_do_not_train(cohort):
    model = fit_on(detector("lr"), cohort, INPUTS, false_alarms=1, alarm_windows=3)
    assert (
        model.context_["budget"] == {"false_alarms": 1, "nights": 3} and model.context_["alarm_windows"] == 3
    )
    spoilt = (
        cohort.assign(hr=cohort.hr.mask(cohort.patient == name, cohort.hr * 9))
        for name in cohort.patient.unique()
    )
    ranges = [fit_on(detector("lr"), rows, INPUTS, false_alarms=1).input_range_[0] for rows in spoilt]
    assert ranges.count(model.input_range_[0]) == 3


def test_a_lone_patient_spares_nights_and_a_lone_night_is_warned_of(cohort):
    nights = prepare(simulate_table(1, effect=3, nights=6))
    assert fit_on(detector("lr"), nights, INPUTS, false_alarms=1).context_["budget"]["nights"] == 2
    lowest = cohort.groupby("patient").hypo.sum().idxmax()
    with pytest.warns(InputWarning, match="training night"):
        fit_on(detector("lr"), cohort[cohort.patient == lowest], INPUTS, false_alarms=1)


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
    with pytest.raises(InputError, match="not LogisticRegression"):
        fit_on(LogisticRegression(), cohort, INPUTS, false_alarms=1)


def test_a_tested_patient_has_no_say_in_their_threshold(cohort):
    def scores(rows):
        found = evaluate(detector("lr"), rows, INPUTS, folds=2, false_alarms=1).predictions
        return found.set_index(["fold", "patient"]).score

    before = scores(cohort)
    first, *mates = before.loc[0].index.unique()
    after = scores(cohort.assign(hr=cohort.hr.mask(cohort.patient == first, cohort.hr * 2)))
    assert after.loc[0][mates].equals(before.loc[0][mates]) and not after.loc[1].equals(before.loc[1])
