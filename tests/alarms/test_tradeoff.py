"""Nights are written a character a window: L is low, a dot normal, ? unknown; a digit is a score, - none."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib import InputError, compare, detector, evaluate, prepare, simulate_table
from hypolib.alarms.events import find_alarms, find_episodes, flag
from hypolib.alarms.tradeoff import MARGIN, alarm_levels, true_alarms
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
    assert alarm_levels(rows).curve().iloc[-1].tolist() == pytest.approx([1, 14 * 96 / (35 + 46), 1, 1])
    assert quick_figures(rows, 1) == {"auc": 0.5, "episodes_in_time": 0, "episodes_caught": 0}


def test_a_worked_curve():
    levels = alarm_levels(night("........" "....LLL." "........" "...LLL..",
                                "99000770" "00008800" "00000000" "00033000"))  # fmt: skip
    assert np.flatnonzero(levels.eligible).tolist() == [1, 2, 3, 4, 5, 6, 7, 21, 22]  # 45 minutes
    one = 8 / 0.75
    expected = [[np.inf, 0, 0, 0], [9, one, 0, 0], [8, one, 0.5, 0.5], [3, one, 1, 1]]
    np.testing.assert_allclose(levels.curve()[:4], expected)
    assert [levels.caught(limit, ONCE)[0] for limit in (0, 10, 11)] == [0, 0, 1]


def test_the_example_in_the_docstring_of_the_dynamic_programme():
    rows = night(".....", "59273").assign(time=pd.date_range("2024-01-01 22:00", periods=5, freq="15min"))
    rows.attrs["window_s"] = 900
    assert alarm_levels(rows, 1).false_alarms[0].tolist() == [9, 7, 2]


def test_a_threshold_leaves_a_margin_of_its_limit_unspent():
    levels = alarm_levels(night("." * 96, "".join(f"{peak}00000000000" for peak in "98765432")), 1)
    found = [levels.threshold(limit) for limit in (0, MARGIN, MARGIN + 1, MARGIN + 3.9)]
    assert found == pytest.approx([9, 9, 8, 6]) and found[0] > 9
    with pytest.raises(InputError, match="never stops"):
        levels.threshold(20)
    with pytest.raises(InputError, match="false_alarms"):
        levels.threshold(-1)


@pytest.mark.parametrize(
    "other",
    [
        night("." * 96, "-" * 96, day=2),
        night("." * 96, "0-" * 48, day=2),  # never two scores in a row
        night("?" * 96, "0" * 96, day=2),
        night("L" * 96, "0" * 96, day=2),
    ],
)
def test_time_in_which_no_false_alarm_could_ring_is_not_counted(other):
    levels = alarm_levels(pd.concat([night("." * 49, "0" * 20 + "99" + "0" * 27), other]))
    assert levels.hours.tolist() == [4] and levels.curve().false_alarms_per_night[1] == 2


@pytest.mark.parametrize(("delay", "in_time"), [(0, 1), (4, 1), (5, 0), (9, 0)])
def test_an_episode_rings_in_time_until_its_sixth_window_ends(delay, in_time):
    levels = alarm_levels(night("." * 10 + "L" * 12, ("0" * (10 + delay) + "99").ljust(22, "0")))
    assert [levels.caught(0, ONCE, soon)[0] for soon in (30, None, 5 * delay + 10)] == [in_time, 1, 1]
    assert levels.counts(9).caught_in_time.tolist() == [in_time]
    with pytest.raises(InputError, match="within_min"):
        levels.caught(0, ONCE, -5)


def test_chance_is_the_mean_over_circular_shifts_with_the_threshold_placed_afresh():
    glucose, scores = "." * 30 + "L" * 10 + "." * 20, "0" * 33 + "789" + "0" * 10 + "5" + "0" * 13
    shifts = [alarm_levels(night(glucose, scores[i:] + scores[:i]), 1) for i in range(60)]
    expected = np.mean([[each.caught(0, ONCE, soon)[0] for soon in (30, None)] for each in shifts], axis=0)
    assert shifts[0].by_chance(0, episodes=6000) == pytest.approx(expected, abs=0.04)
    assert 0.1 < expected[0] < expected[1] < 0.3


def test_the_share_of_true_alarms_at_real_rates_of_lows():
    assert true_alarms(0.5, 1) == pytest.approx({"T1D-UOM": 0.045 / 1.045, "HUPA-UCM": 0.145 / 1.145})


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
        found = [
            (kind >= threshold).sum() for kind in (levels.episodes(), np.concatenate(levels.false_alarms))
        ]
        assert found == np.sum([slowly(rows, threshold, wait) for rows in nights], axis=0).tolist()


@pytest.fixture(scope="module")
def result():
    return evaluate(detector("logistic"), prepare(simulate_table(8, effect=3)), ["hr", "qtc"], folds=2)


def test_an_evaluation_its_curve_and_the_quick_figures_agree(result):
    read, curve = result.caught_at(1), result.curve
    assert read.value == curve.episodes_caught[curve.false_alarms_per_night <= 1].max()
    assert read.low < read.value <= read.high and "hindsight" in read.attrs["note"]
    expected = {"auc": result.summary.value["auc"], "episodes_caught": read.value}
    expected["episodes_in_time"] = result.caught_at(1, within_min=30).value
    assert quick_figures(result.predictions) == pytest.approx(expected)
    own = curve[curve.threshold >= 0].iloc[-1]
    assert result.achieved.value.to_dict() == pytest.approx(own.drop("threshold").to_dict())
    patients = result.per_patient
    rates = [
        result.summary.value["false_alarms_per_night"],
        8 * patients.false_alarms.sum() / patients.eligible_hours.sum(),
        np.average(patients.false_alarms_per_night, weights=patients.eligible_hours),
    ]
    assert rates == pytest.approx([own.false_alarms_per_night] * 3)


def test_the_headline_figures_at_a_limit_and_at_the_models_own_threshold(result):
    limited, own = result.alarms_at(1), result.alarms_at(None)
    assert limited.loc["in_time"].tolist() == result.caught_at(1, within_min=30).tolist()
    assert own.loc["in_time"].tolist() == result.summary.loc["episodes_in_time"].tolist()
    assert own.loc["false_alarms_per_night"].equals(result.summary.loc["false_alarms_per_night"])
    for figures in (limited.value, own.value):
        assert figures.chance_in_time < figures.chance_any_time < figures.any_time
        true = 0.29 * figures.any_time
        assert figures["true_at_HUPA-UCM"] == pytest.approx(true / (true + figures.false_alarms_per_night))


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
    soon = [each.caught_at(1, within_min=30).value for each in (result, worse)]
    assert compare(result, worse, false_alarms=1).value["episodes_in_time_at_budget"] == soon[0] - soon[1]
    assert "episodes_caught_at_budget" not in compare(result, worse).index


def test_an_evaluation_says_who_was_tested(result):
    rows = result.predictions.copy()
    rows.attrs["by"] = "night"
    assert repr(result).startswith("Unseen patients")
    assert repr(summarise(rows, 2, 0)).startswith("Each person's later nights")
