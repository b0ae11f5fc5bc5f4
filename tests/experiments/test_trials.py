import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import balanced_accuracy_score, roc_auc_score, roc_curve

from hypolib import DETECTORS, InputError, Jobs, detector, prepare, simulate_table
from hypolib.evaluation.splits import complete_rows, split_patients
from hypolib.experiments.published import FOUR_INPUTS, TWO_INPUTS, published, settings_of
from hypolib.experiments.trials import Method, Trials, parts_of, run_trials
from hypolib.pages.tables import best_beside, means_beside
from hypolib.plots.detectors import roc_points

METHODS = {"FRM": Method("frm", TWO_INPUTS), "FIS": Method("fis-io", FOUR_INPUTS)}


@pytest.fixture(scope="module")
def parts():
    rows = complete_rows(prepare(simulate_table(effect=3)), FOUR_INPUTS)
    return parts_of(rows.assign(part=split_patients(rows)), "part", 100, 0)


def run(parts, **options):
    return run_trials(METHODS, parts, trials=4, seed=0, iterations=10, **options)


def test_the_test_part_is_whole_and_influences_no_model_or_choice(parts):
    assert len(parts["train"]) == len(parts["validation"]) == 100 < len(parts["test"])
    honest, spoilt = run(parts), run(parts | {"test": parts["test"].assign(hr=9.0, hypo=~parts["test"].hypo)})
    for label in METHODS:
        np.testing.assert_array_equal(
            *(each.chosen(label).rule_base_.singletons for each in (honest, spoilt))
        )


def test_results_do_not_depend_on_the_number_of_workers(parts):
    pd.testing.assert_frame_equal(run(parts).scores, run(parts, jobs=Jobs(2)).scores)


def test_a_table_shows_the_papers_trial_our_best_and_our_chosen(parts):
    results = run(parts)
    row = best_beside(results, published("ling", "II")).loc["FRM"]
    tested = results.scores.query("method == 'FRM' and part == 'test'")
    best = tested.loc[tested.balanced.idxmax()]
    assert row["paper, best on test"] == "75.86 / 50.98"
    assert (
        row["ours, best on test (flattered)"]
        == f"{100 * best.sensitivity:.1f} / {100 * best.specificity:.1f}"
    )
    called = results.chosen("FRM").predict(parts["test"][list(TWO_INPUTS)])
    assert row["ours, chosen on validation"].startswith(f"{100 * called[parts['test'].hypo].mean():.1f} / ")


def test_missing_inputs_are_labelled(parts):
    results = run({part: rows.drop(columns=["qtc", "d_qtc"]) for part, rows in parts.items()})
    assert means_beside(results, published("lai", "1a"))["inputs"].tolist() == ["hr only", "hr, d_hr only"]


@pytest.mark.parametrize(
    ("paper", "number"), [("san", "1"), ("san", "2"), ("san", "3"), ("nuryani", "III"), ("nuryani", "IV")]
)
def test_the_transcription_is_consistent_with_itself(paper, number):
    table = published(paper, number)
    for part in {column.split()[0] for column in table}:
        sensitivity, specificity, combined = (values for _, values in table.filter(like=part).items())
        expected = (
            0.6 * sensitivity + 0.4 * specificity if paper == "san" else (sensitivity * specificity) ** 0.5
        )
        np.testing.assert_allclose(combined, expected, atol=0.05)


def test_a_trials_figures_are_scikit_learns(parts):
    results = run_trials({"LR": Method.as_published("lr", TWO_INPUTS)}, parts, trials=3, seed=0)
    (model,), test = results.models, parts["test"]
    test = test.assign(score=model.decision_function(test[list(TWO_INPUTS)]))
    each = [
        roc_auc_score(rows.hypo, rows.score) for _, rows in test.groupby("patient") if rows.hypo.nunique() > 1
    ]
    false_rate, true_rate, _ = roc_curve(test.hypo, test.score, drop_intermediate=False)
    found = results.scores.set_index("part").loc["test"]
    assert found["auc"] == pytest.approx(np.mean(each)) and found["auc"] > 0.6
    assert found["specificity_at_75"] == pytest.approx(1 - false_rate[true_rate >= 0.75].min())
    assert found["balanced"] == pytest.approx(balanced_accuracy_score(test.hypo, test.score >= 0))


def test_sans_training_and_validation_columns_both_sit_at_the_specificity(parts):
    method = Method.as_published("vtwnn", n_hidden=3)
    scores = run_trials({"VTWNN": method}, parts, trials=2, seed=0, iterations=100).scores
    assert scores.query("part != 'test'")["specificity"].between(0.4, 0.43).all()


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detector_takes_its_operating_point(name):
    assert settings_of(name).items() <= detector(name, **settings_of(name)).get_params().items()


def invented(*rates, bonus=np.nan):
    """A trial of the FRM for each sensitivity and specificity, alike in training and test."""
    scores = pd.DataFrame(rates, columns=["sensitivity", "specificity"]).rename_axis("trial").reset_index()
    about = {"method": "FRM", "inputs": "hr", "parameters": 9, "auc": 0.5, "specificity_at_75": 0.5}
    scores = scores.assign(balanced=(scores.sensitivity + scores.specificity) / 2, bonus=bonus, **about)
    return Trials(pd.concat([scores.assign(part=part) for part in ("train", "test")], ignore_index=True), [])


@pytest.mark.parametrize(
    ("rates", "picked"),
    [
        ([(0.75, 0.5), (0.8, 0.6), (0.69, 0.9), (0.95, 0.7)], "80.0 / 60.0"),
        ([(0.95, 0.7), (0.85, 0.4), (0.5, 0.9)], "85.0 / 40.0 (none near)"),
    ],
)
def test_lais_trial_is_picked_near_75_percent(rates, picked):
    table = best_beside(invented(*rates), published("lai", "2"), near_75=True)
    assert table.loc["FRM", "ours, picked on test near 75%"] == picked


@pytest.mark.parametrize("beside", [means_beside, best_beside])
def test_a_table_says_how_often_the_bonus_was_reached(beside):
    def said(bonus):
        return beside(invented((0.5, 0.5), (0.6, 0.6), bonus=bonus), published("ling", "I")).iloc[0]

    assert [said(bonus)["bonus reached"] for bonus in ([0, 1], [0, 0])] == ["1 of 2", "never in 2"]
    assert "bonus reached" not in said(np.nan)


def test_our_points_and_the_papers_stand_in_roc_space():
    tested = invented((0.8, 0.4), (0.6, 0.7)).scores.query("part == 'test'")
    (ax,) = roc_points(tested, published("ling", "II"), "simulated data").axes
    _, trials, mean, star = (line.get_xydata().ravel() for line in ax.lines)
    assert [*trials, *mean, *star] == pytest.approx([60, 80, 30, 60, 45, 70, 49.02, 75.86])


def test_each_trial_has_a_seed_of_its_own(parts):
    assert len({model.rule_base_.singletons.tobytes() for model in run(parts).models}) == 2 * 4


def test_one_split_passes_no_verdict_and_says_which_inputs_there_were():
    scores = invented((0.5, 0.5)).scores
    both = [scores.assign(auc=0.53, inputs="hr only"), scores.assign(method="Logistic regression")]
    sentence = Trials(pd.concat(both), []).against_baselines("FRM", "real data")
    assert sentence.startswith("On this one split of real data, FRM (on hr only) has a mean test AUC of 0.53")
    assert "above" not in sentence and "logistic regression 0.50" in sentence


FOREST = {"Forest": Method(RandomForestClassifier(5), TWO_INPUTS, {"max_depth": 3})}


def test_any_classifier_is_fitted_on_the_training_part_alone_and_seeded_by_trial(parts):
    results = run_trials(FOREST, parts, trials=2, seed=0, iterations=10)
    first, second = results.models
    x, test = list(TWO_INPUTS), parts["test"]
    alone = clone(first).fit(parts["train"][x], parts["train"]["hypo"])
    np.testing.assert_array_equal(first.predict_proba(test[x]), alone.predict_proba(test[x]))
    assert first.max_depth == 3 and first.random_state != second.random_state
    found = results.scores.query("part == 'test'")["balanced"].iloc[0]
    assert found == pytest.approx(balanced_accuracy_score(test["hypo"], alone.predict(test[x])))


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (Method(RandomForestClassifier, TWO_INPUTS), "Give an instance"),
        (Method(RandomForestClassifier(), ["hr", "eda_us"]), "lacks eda_us"),
        (Method(RandomForestClassifier(), ["hr", "gappy"]), "Some rows lack an input of Mine"),
    ],
)
def test_a_classifier_that_cannot_run_as_given_is_refused(parts, method, cause):
    gappy = {part: rows.assign(gappy=rows["hr"].shift()) for part, rows in parts.items()}
    with pytest.raises(InputError, match=cause):
        run_trials({"Mine": method}, gappy, trials=1, seed=0)


def test_the_parts_share_no_patient(parts):
    patients = [set(rows["patient"]) for rows in parts.values()]
    assert len(set.union(*patients)) == sum(map(len, patients)) == 16
