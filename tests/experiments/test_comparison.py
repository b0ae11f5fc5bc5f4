"""Methods side by side, the three-sentence answer, and the sweep over sizes of response."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hypolib import Jobs, prepare, simulate_table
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
from hypolib.experiments.verdicts import answer, personal_verdict
from hypolib.notebook import sizes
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


def test_the_answer_reads_the_table():
    table = pd.DataFrame(
        {
            "auc": [0.61, 0.78, 0.7, 0.5],
            "beats_chance": [False, True, True, False],
            "over_logistic_low": [-0.2, 0.01, 0, -0.3],
            "over_logistic_high": [-0.01, 0.15, 0, -0.1],
            "caught": [0.2, 0.55, 0.4, 0.1],
        },
        index=["fis-io", "frm", LOGISTIC, CLOCK],
    )
    ranking, alarms, simpler = answer(table, 1)
    assert "AUC of 0.61 to 0.78" in ranking and "1 of them clearly beat chance" in ranking
    assert "caught 20% to 55%" in alarms and "alone caught 10%" in alarms
    assert simpler.endswith("0.70, and 1 of them clearly beat it; 1 did clearly worse.")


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
    assert tables.method_table(compared, "budget").index[0] == ("Ours", "Smooth FIS, own nights")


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
