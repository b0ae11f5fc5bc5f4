import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import recall_score, roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from hypolib import InputError, Jobs, compare, detector, evaluate, prepare, read_cohort, simulate_table
from hypolib.experiments.comparison import evaluate_methods, side_by_side, verdict
from hypolib.experiments.trials import LOGISTIC as LOGISTIC_LABEL
from hypolib.experiments.trials import Method, baselines

LOGISTIC = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
HEART = ["hr", "qtc"]


@pytest.fixture(scope="module")
def planted():
    return prepare(simulate_table(effect=4, seed=1))


@pytest.fixture(scope="module")
def found(planted):
    return evaluate(LOGISTIC, planted, HEART)


def test_a_planted_effect_is_found(found):
    assert found.summary.loc["auc", "low"] > 0.75 and found.chance.p_value < 0.002
    assert found.summary.eval("low <= value <= high").all()


def test_figures_agree_with_scikit_learn(found):
    rows = found.predictions
    each = [roc_auc_score(own.hypo, own.score) for _, own in rows.groupby("patient") if own.hypo.any()]
    assert found.summary.value["auc"] == pytest.approx(np.mean(each))
    assert found.summary.value["specificity"] == pytest.approx(recall_score(~rows.hypo, ~rows.predicted))
    assert found.counts[["patients", "patients_without_low", "rows"]].tolist() == [
        16,
        16 - len(each),
        len(rows),
    ]


def test_no_effect_scores_at_chance_and_seldom_passes_the_test():
    results = [evaluate(LOGISTIC, prepare(simulate_table(effect=0, seed=seed)), HEART) for seed in range(30)]
    assert np.mean([result.summary.value["auc"] for result in results]) == pytest.approx(0.5, abs=0.03)
    assert sum(result.chance.p_value < 0.05 for result in results) <= 4


def test_a_feature_that_only_identifies_the_patient_scores_at_chance(planted):
    rows = planted.assign(who=planted.groupby("patient").hypo.transform("mean"))
    result = evaluate(DecisionTreeClassifier(), rows, ["who"])
    assert (result.summary.loc["auc"] == 0.5).all() and result.chance.p_value == 1
    assert roc_auc_score(result.predictions.hypo, result.predictions.score) > 0.65  # what pooling would claim


def test_a_patients_own_labels_and_their_folds_inputs_never_reach_their_score(planted):
    model = detector("fis-smooth")
    before = evaluate(model, planted, HEART).predictions
    me, *mates = before.patient[before.fold == 0].unique()
    changed = planted.copy()
    changed.loc[changed.patient.isin(mates), HEART] *= 50
    changed.loc[changed.patient == me, "hypo"] = changed.hypo[changed.patient == me].to_numpy()[::-1]
    after = evaluate(model, changed, HEART).predictions
    pd.testing.assert_series_equal(before.score[before.patient == me], after.score[after.patient == me])
    assert not np.allclose(before.score[before.fold == 1], after.score[before.fold == 1])


class Oracle(ClassifierMixin, BaseEstimator):
    """Has `predict` alone, and reads glucose."""

    def __init__(self, threshold=3.3):
        self.threshold = threshold

    def fit(self, X, y):
        return self

    def predict(self, X):
        return X.iloc[:, 0] < self.threshold


def told(rows, threshold=3.3):
    return evaluate(Oracle(threshold), rows, ["glucose_mmol_l"])


@pytest.mark.parametrize("threshold", [3.0, 3.3, 3.9])
def test_a_perfect_detector_catches_every_episode_two_windows_late(threshold):
    result = told(prepare(simulate_table(), threshold), threshold)
    figures = result.summary.value[["auc", "episodes_caught", "delay_min", "false_alarms_per_night"]]
    assert figures.tolist() == [1, 1, 10, 0] and result.counts.episodes > 10


def test_unusable_windows_are_time_without_cover_and_their_episodes_are_missed():
    rows = prepare(simulate_table())
    whole = told(rows)
    blind = rows.patient == whole.per_patient.episodes.idxmax()
    result = evaluate(Oracle(), rows.assign(seen=rows.glucose_mmol_l.mask(blind)), ["seen"])
    assert result.predictions.predicted[blind].isna().all() and result.counts.nights == 15
    assert result.counts.rows_without_cover == blind.sum() and result.counts.episodes == whole.counts.episodes
    assert result.per_patient.caught.sum() == whole.counts.episodes - whole.per_patient.episodes.max()
    more = (result.summary - whole.summary).value["time_without_cover"]
    assert more == pytest.approx(5 * blind.sum() / whole.per_patient.minutes.sum())
    assert whole.summary.value["time_without_cover"] > 0.02  # the lost leads, which are gaps in the table


def test_a_bare_table_and_a_random_classifier_repeat_on_any_number_of_workers(planted):
    bare, forest = planted[["patient", "hypo", *HEART]], RandomForestClassifier(5)
    one, two = (evaluate(forest, bare, HEART, jobs=Jobs(workers)) for workers in (1, 2))
    pd.testing.assert_frame_equal(one.summary, two.summary)
    assert one.summary.value["auc"] > 0.7 and np.isnan(one.summary.value["episodes_caught"])


def test_a_kept_column_and_any_classifier_get_the_same_folds_and_a_limit(tmp_path, found):
    table = simulate_table(effect=4, seed=1)
    noise = np.random.default_rng(0).normal(size=len(table))
    table.assign(eda_us=noise + 3 * (table.glucose_mmol_l < 3.3)).to_csv(tmp_path / "own.csv", index=False)
    rows = prepare(read_cohort(tmp_path / "own.csv", keep=["eda_us"]))
    result = evaluate(DecisionTreeClassifier(min_samples_leaf=10), rows, ["eda_us"], false_alarms=1)
    assert result.predictions.fold.equals(found.predictions.fold) and result.chance.p_value < 0.002
    assert result.predictions.attrs["inputs"] == ["eda_us"]
    assert result.achieved.value.episodes_in_time > 0.8 and result.achieved.value.false_alarms_per_night < 2


def test_wrapped_models_are_told_whose_rows_they_are(planted):
    alone, piped = (
        evaluate(model, planted, HEART)
        for model in (detector("logistic"), make_pipeline("passthrough", detector("logistic")))
    )
    pd.testing.assert_frame_equal(alone.predictions, piped.predictions)
    search = GridSearchCV(LogisticRegression(), {"C": [1, 10]}, cv=GroupKFold(2))
    assert evaluate(search, planted, HEART).summary.value["auc"] > 0.75


def test_nights_are_told_apart_without_a_night_column_and_sparse_patients_keep_their_episodes():
    rows = prepare(simulate_table(8)).drop(columns="night")
    rows["patient"] = rows.patient.str[-1].astype(int) % 4
    rows.attrs = {}
    full = told(rows)
    assert full.counts.nights == 8 and full.summary.value["time_without_cover"] < 0.1
    sparse = told(rows[(rows.patient > 0) | (rows.time.dt.minute % 15 == 0)])
    assert sparse.per_patient.episodes[0] == full.per_patient.episodes[0] > 0


@pytest.mark.parametrize("model", ["fis-smooth", LinearRegression()])
def test_what_is_not_a_classifier_is_refused(planted, model):
    with pytest.raises(InputError, match="must be a scikit-learn classifier"):
        evaluate(model, planted, HEART)


def test_paired_differences(planted, found):
    assert (compare(found, found) == 0).all(axis=None)
    weaker = evaluate(LOGISTIC, planted, ["d_hr"])
    difference = compare(found, weaker).loc["auc"]
    assert (
        difference.value == pytest.approx((found.summary - weaker.summary).value["auc"])
        and difference.low > 0
    )
    with pytest.raises(InputError, match="different patients"):
        compare(found, evaluate(LOGISTIC, planted[planted.patient != "sim01"], HEART))


def test_training_on_another_cohort(planted):
    other = prepare(simulate_table(effect=4, seed=2))
    with pytest.raises(InputError, match="in both cohorts"):
        evaluate(LOGISTIC, planted, HEART, train_on=other)
    result = evaluate(LOGISTIC, planted, HEART, train_on=other.assign(patient="other " + other.patient))
    np.testing.assert_allclose(
        result.predictions.score, LOGISTIC.fit(other[HEART], other.hypo).decision_function(planted[HEART])
    )


@pytest.mark.parametrize(
    ("effect", "answer"), [(0, "No method is shown"), (4, "Better than chance on unseen patients: 3 of 3")]
)
def test_the_verdict_follows_the_results(effect, answer):
    methods = {"lr": Method("lr", HEART), **baselines(HEART)}
    results = evaluate_methods(methods, prepare(simulate_table(effect=effect, seed=1)), budget=1, jobs=Jobs())
    sentences = verdict(side_by_side(results), results[LOGISTIC_LABEL].counts)
    assert sentences[0].startswith(answer)
    assert "No detector is shown to be better than logistic regression" in " ".join(sentences)


@pytest.mark.parametrize("folder", ["t1d_uom", "hupa_ucm"])
def test_wrist_heart_rate_alone_is_near_chance_on_real_nights(reference_data, folder):
    rows = prepare(read_cohort(reference_data / folder, keep_unusable=True))
    result = evaluate(LOGISTIC, rows, ["hr", "d_hr"])
    assert 0.4 < result.summary.value["auc"] < 0.62  # much more would suggest a leak
    assert result.counts.episodes > 20 and result.counts.rows_without_cover > 0


def test_bad_input_is_refused(planted):
    for rows, features, message in [
        (planted, ["hr", "qt"], "lacks qt"),
        (planted.astype({"time": str}), HEART, "not dates"),
        (planted, ["hypo"], "input columns"),
        (planted, ["patient"], "input columns"),
        (simulate_table(), ["hr_bpm"], "lacks hypo"),
        (planted.assign(hypo=False), HEART, "0 of 16"),
        (planted.assign(hypo=planted.glucose_mmol_l), HEART, "true, false or missing"),
    ]:
        with pytest.raises(InputError, match=message):
            evaluate(LOGISTIC, rows, features)
