"""Methods side by side, the three-sentence answer, and the sweep over sizes of response."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.neighbors import KNeighborsClassifier

from hypolib import Jobs, detector, evaluate, prepare, simulate_table
from hypolib.evaluation.metrics import auc
from hypolib.experiments.comparison import (
    entrant,
    evaluate_methods,
    evaluate_personal,
    logistic_rivals,
    on_wider_inputs,
    same_inputs,
    side_by_side,
)
from hypolib.experiments.effect_size import one_study, over_cohorts
from hypolib.experiments.labels import REFERENCE
from hypolib.experiments.trials import CLOCK, LOGISTIC, Method
from hypolib.experiments.verdicts import answer, lacking, personal_verdict
from hypolib.notebook import Stage, sizes, unseen
from hypolib.pages import tables
from hypolib.simulator.calibration import describe_response


def cohort(effect, **options):
    return prepare(simulate_table(6, effect, variability="measured", **options), baseline="median")


def test_the_reference_is_scored_as_it_is_even_when_it_is_backwards():
    table = cohort(3)
    methods = {LOGISTIC: Method("logistic", ["qtc"]), CLOCK: Method("logistic", ["clock_h"])}
    results = evaluate_methods(methods, table, budget=1, jobs=Jobs(), reference=-table.qtc, folds=2)
    expected = np.nanmean([auc(own.hypo.to_numpy(), -own.qtc) for _, own in table.groupby("patient")])
    compared = side_by_side(results, false_alarms=1)
    assert compared.auc[REFERENCE] == pytest.approx(expected) and expected < 0.3
    assert compared.p_holm[LOGISTIC] == pytest.approx(2 * compared.p_value[LOGISTIC])  # two contenders
    assert compared.caught_over_logistic[REFERENCE] == pytest.approx(compared.caught.diff(2).iloc[-1])


@pytest.fixture(scope="module")
def compared():
    table = cohort(5)
    methods = {LOGISTIC: Method("logistic", ["qtc"]), CLOCK: Method("logistic", ["clock_h"])}
    return table, methods, evaluate_methods(methods, table, budget=1, jobs=Jobs(), folds=2)


@pytest.mark.parametrize(("p_value", "beats"), [(0.02, True), (0.03, False)])
def test_beating_chance_allows_for_the_number_of_methods(compared, p_value, beats):
    """Holm's method doubles the smaller of two p values."""
    results = {
        label: replace(result, chance=pd.Series({**result.chance, "p_value": p}))
        for (label, result), p in zip(compared[2].items(), (p_value, 0.9), strict=True)
    }
    row = side_by_side(results).loc[LOGISTIC]
    assert row["auc_low"] > 0.5 and row["p_holm"] == 2 * p_value and row["beats_chance"] == beats


def test_a_result_that_is_added_by_hand_is_ranked_with_its_true_inputs(compared, tmp_path):
    table, methods, results = compared
    results = results | {"Mine": evaluate(detector("logistic"), table, ["sdnn", "t_amp"], folds=2)}
    unseen.show_ranking(
        Stage("unseen", {"out_dir": tmp_path}), side_by_side(results), results, methods, table
    )
    ranking = pd.read_csv(tmp_path / "unseen_ranking.csv", index_col="method")
    assert ranking.columns[0] == "AUC"  # so that a phone shows it
    assert ranking.loc["Mine", ["inputs", "paper"]].tolist() == ["sdnn, t_amp", "Yours"]


def test_no_method_is_scored_on_a_patient_whom_it_has_met():
    """A memory that is given each row's number would be perfect on any row that it had seen."""
    table = cohort(0).assign(number=lambda rows: np.random.default_rng(0).permutation(len(rows)))
    memory = {"Memory": Method(KNeighborsClassifier(1), ["number"])}
    result = evaluate_methods(memory, table, budget=1, jobs=Jobs(), folds=2)["Memory"]
    assert result.summary.loc["auc", "value"] == pytest.approx(0.5, abs=0.1)


def test_a_persons_last_night_shapes_none_of_their_own_models():
    table = cohort(3, nights=4).query("patient < 'sim04'")
    last = (table["patient"] == "sim01") & (
        table["night"] == table.loc[table["patient"] == "sim01", "night"].max()
    )
    options = {"jobs": Jobs(), "alarm_windows": 2, "seed": 0, "folds": 2}
    honest, spoilt = (
        evaluate_personal(rows, ["hr", "qtc"], **options)[0]
        for rows in (table, table.assign(hypo=table.hypo ^ last))
    )
    for label in honest:
        before, after = (
            each[label].predictions.query("patient == 'sim01'")["score"] for each in (honest, spoilt)
        )
        assert before.notna().any() and before.equals(after), label


def invented(**changes):
    figures = {
        "auc": [0.61, 0.78, 0.7, 0.5],
        "auc_low": 0.45,
        "auc_high": 0.9,
        "beats_chance": [False, True, True, False],
        "over_logistic": [-0.09, 0.03, 0, -0.2],
        "over_logistic_low": [-0.2, 0.01, 0, -0.3],
        "over_logistic_high": [-0.01, 0.15, 0, -0.1],
        "in_time": [0.1, 0.3, 0.2, 0.05],
        "chance_in_time": 0.07,
        "caught": [0.2, 0.55, 0.4, 0.1],
        "chance_any_time": 0.11,
        "true_at_A": [0.02, 0.05, 0, 0],
        "true_at_B": [0.06, 0.14, 0, 0],
    }
    return pd.DataFrame(figures | changes, index=["fis-io", "sfissvm", LOGISTIC, CLOCK])


def test_the_answer_reads_the_table():
    ranking, alarms, simpler = answer(invented(), 1)
    assert "AUC of 0.61 to 0.78" in ranking and ranking.endswith("1 of them clearly beat chance.")
    assert "within 30 minutes for 10% to 30% of the episodes of low glucose (chance: 7%)" in alarms
    assert "at any time for 20% to 55% (chance: 11%)" in alarms and "2% to 14% of their alarms" in alarms
    assert simpler.endswith("0.70 to 0.75, and 1 of them clearly beat it; 1 did clearly worse.")


def test_the_answer_names_the_users_model_and_hides_no_method_that_beats_chance():
    table = invented(beats_chance=[False, False, True, False]).rename({"sfissvm": "Forest"})
    ranking, *_, own = answer(table, 1)
    assert ranking.endswith("none of them clearly beat chance. Of the 3 other methods, 1 did.")
    assert own.startswith("Your model Forest reached an AUC of 0.78") and "did not clearly beat" in own


def test_the_answer_says_what_the_cohort_lacks(compared):
    table = compared[0]
    assert lacking(table) == [] and lacking(table.assign(rmssd=np.nan)) == [
        "This cohort has no heart-rate variability."
    ]
    assert "were built for QT and had none" in lacking(table[["hr"]])[0]


def test_each_method_is_held_against_the_logistic_regression_with_its_inputs():
    methods = {name: entrant(name, 50) for name in ("frm", "sfissvm")}
    rivals = same_inputs(methods | logistic_rivals(methods) | on_wider_inputs(cohort(1)))
    assert rivals == {
        "frm": LOGISTIC,
        "sfissvm": f"{LOGISTIC} on six inputs",
        "fis-smooth, wider set": f"{LOGISTIC}, wider set",
    }
    assert on_wider_inputs(cohort(1)[["patient", "night", "hr"]]) == {}


def test_personal_models_are_compared_on_the_same_nights():
    results, left_out = evaluate_personal(
        cohort(3, nights=3), ["hr", "qtc"], jobs=Jobs(), alarm_windows=2, seed=0, folds=2
    )
    assert len({result.counts["rows"] for result in results.values()}) == 1
    assert left_out.nights_not_scored["fis-smooth, others adapted to own nights"] == 0
    assert left_out.nights_not_scored[CLOCK] >= 6
    compared = side_by_side(results, false_alarms=1)
    assert "Better than each person's own clock" in personal_verdict(compared)
    assert tables.method_table(compared, "limit").index[0] == "Smooth FIS, own nights"


def test_the_response_is_described_from_the_rows():
    rows = pd.DataFrame(
        {"patient": "a", "night": 0, "hypo": [False, True], "hr_bpm": 60, "qt_ms": [400, 412]}
    )
    assert "QTc by +12.0 ms" in describe_response(rows)
    assert describe_response(rows[:1]).startswith("No night")


def test_a_larger_response_is_easier_to_find():
    methods = {"lr": entrant("lr")} | logistic_rivals({})
    options = {
        "patients": 6,
        "baseline": "median",
        "false_alarms": 1,
        "budget": 1,
        "max_rows": None,
        "seed": 0,
    }
    designs = [("measured", effect, number) for effect in (0, 5.5) for number in range(3)]
    studies = pd.DataFrame(row for design in designs for row in one_study(design, methods=methods, **options))
    means = over_cohorts(studies, same_inputs(methods))
    none, large = means.loc["measured", 0], means.loc["measured", 5.5]
    assert (none.auc < 0.65).all() and (large.auc > 0.85).all()
    assert none.qtc_ms.abs().max() < 1e-9 and large.qtc_ms.between(40, 80).all()

    aucs = studies.query("effect > 0").pivot_table("auc", "cohort", "method")
    paired = stats.ttest_rel(aucs["lr"], aucs[LOGISTIC]).confidence_interval()
    assert large.loc["lr", ["over_logistic_low", "over_logistic_high"]].tolist() == pytest.approx(paired)
    assert f"logistic regression {none.auc[LOGISTIC]:.2f}" in sizes.findings(means)[0]
