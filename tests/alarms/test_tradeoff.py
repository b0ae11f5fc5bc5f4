"""Nights are written a character a window: L is low, a dot normal, ? unknown; a digit is a score, - none."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib import InputError, compare, detector, evaluate, prepare, simulate_table
from hypolib.alarms.events import find_alarms, find_episodes, flag
from hypolib.alarms.tradeoff import alarm_levels
from hypolib.evaluation.results import summarise
from hypolib.experiments.effect_size import quick_figures

ONCE = np.ones((1, 1))


def night(glucose, scores, patient="a", day=1):
    start = pd.Timestamp(2024, 1, day, 22)
    rows = pd.DataFrame(
        {
            "patient": patient,
            "night": start.normalize(),
            "time": pd.date_range(start, periods=len(glucose), freq="5min"),
            "hypo": pd.array([None if cell == "?" else cell == "L" for cell in glucose], dtype="boolean"),
            "score": [np.nan if cell == "-" else float(cell) for cell in scores],
        }
    )
    rows.attrs["window_s"] = 300
    return rows


def test_an_alarm_that_never_stops_is_not_rewarded():
    rows = night("." * 40 + "LLLL" + "." * 52, "1" * 96)
    # It rings falsely in windows 1 to 35 and 50 to 95, and counts in every sixth: 6 and 8 times.
    assert alarm_levels(rows).curve().iloc[-1].tolist() == [1, 14, 1]
    assert quick_figures(rows, 1) == {"auc": 0.5, "episodes_caught": 0}


def test_a_worked_curve_and_its_thresholds():
    levels = alarm_levels(night("........" "....LLL." "........" "...LLL..",
                                "99000770" "00008800" "00000000" "00033000"))  # fmt: skip
    assert levels.curve().to_numpy().tolist()[:4] == [[np.inf, 0, 0], [9, 1, 0], [8, 1, 0.5], [3, 1, 1]]
    assert [levels.caught(budget, ONCE)[0] for budget in (0, 0.9, 1)] == [0, 0, 1]
    assert 9 < levels.threshold(0) < 9.001 and 0 < levels.threshold(1) < 0.001
    with pytest.raises(InputError, match="never stops"):
        levels.threshold(20)
    with pytest.raises(InputError, match="false_alarms"):
        levels.threshold(-1)


def slowly(rows, threshold, wait):
    """Episodes caught and false alarms, by living through one night."""
    minutes = (rows.time - rows.time.iloc[0]).dt.total_seconds().to_numpy() / 60
    low, known = rows.hypo.to_numpy(bool, na_value=False), rows.hypo.notna().to_numpy()
    ringing = flag(find_alarms((rows.score >= threshold).to_numpy(), minutes, 5, wait), len(rows))
    episodes, counted = find_episodes(low, known, minutes, 5), [-np.inf]
    for now in minutes[ringing & known & ~low]:
        excused = any(minutes[a] - 20 <= now <= minutes[b] + 30 for a, b in episodes)
        counted += [now] if not excused and now >= counted[-1] + 30 else []
    return sum(ringing[a : b + 1].any() for a, b in episodes), len(counted) - 1


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_the_levels_give_what_living_through_each_threshold_gives(seed, wait):
    rng = np.random.default_rng(seed)
    nights = [
        night(np.repeat(rng.choice(list("......L?"), 20), 3), rng.choice(list("12345-"), 60), patient, day)
        .sample(frac=0.95, random_state=seed)
        .sort_index()
        for patient, day in [("a", 1), ("a", 2), ("b", 2)]
    ]
    levels = alarm_levels(pd.concat(nights).sample(frac=1, random_state=seed), wait)
    for threshold in range(1, 6):
        found = [(np.concatenate(kind) >= threshold).sum() for kind in (levels.episodes, levels.false_alarms)]
        assert found == np.sum([slowly(rows, threshold, wait) for rows in nights], axis=0).tolist()


@pytest.fixture(scope="module")
def result():
    return evaluate(detector("logistic"), prepare(simulate_table(8, effect=3)), ["hr", "qtc"], folds=2)


def test_an_evaluation_its_curve_and_the_quick_figures_agree(result):
    read, curve = result.caught_at(1), result.curve
    assert read.value == curve.episodes_caught[curve.false_alarms_per_night <= 1].max()
    assert read.low < read.value <= read.high and "hindsight" in read.attrs["note"]
    expected = {"auc": result.summary.value["auc"], "episodes_caught": read.value}
    assert quick_figures(result.predictions) == pytest.approx(expected)
    own = curve[curve.threshold >= 0].iloc[-1]
    assert result.achieved.value.to_dict() == own.drop("threshold").to_dict()
    assert own.episodes_caught == result.summary.value["episodes_caught"]


def test_a_resampled_patient_counts_as_a_copy_would(result):
    rows = result.predictions
    doubled = pd.concat([rows[rows.patient != "sim02"], rows[rows.patient == "sim01"].assign(patient="copy")])
    for budget in (0.3, 1, 2):
        weighted = alarm_levels(rows).caught(budget, np.array([[2, 0, 1, 1, 1, 1, 1, 1]]))
        assert weighted[0] == quick_figures(doubled, budget)["episodes_caught"]


def test_differences_at_a_budget_are_paired_by_patient(result):
    rows = result.predictions.sort_values(["patient", "time"], ascending=[False, True], ignore_index=True)
    same = compare(result, summarise(rows, 2, 0), false_alarms=1)
    assert same.loc["episodes_caught_at_budget"].tolist() == [0, 0, 0]
    worse = summarise(rows.assign(score=-rows.score), 2, 0)
    gain = compare(result, worse, false_alarms=1).value["episodes_caught_at_budget"]
    assert gain == pytest.approx(result.caught_at(1).value - worse.caught_at(1).value) and gain > 0
    assert "episodes_caught_at_budget" not in compare(result, worse).index


def test_an_evaluation_says_who_was_tested(result):
    rows = result.predictions.copy()
    rows.attrs["by"] = "night"
    assert repr(result).startswith("Unseen patients")
    assert repr(summarise(rows, 2, 0)).startswith("Each person's later nights")
