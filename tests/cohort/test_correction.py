import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hypolib import detect, detector, load, prepare, save, simulate_table
from hypolib.cohort.correction import own_powers
from hypolib.cohort.inputs import CORRECTED, with_baseline

INPUTS = [*CORRECTED, "d_qtc"]
INDIVIDUAL = {"correction": "individual", "baseline": "median"}


def night_of(hr_bpm, step="5min", **intervals):
    time = pd.date_range("2024-01-01 22:00", periods=len(hr_bpm), freq=step)
    return pd.DataFrame({"patient": "a", "time": time, "glucose_mmol_l": 5.0, "hr_bpm": hr_bpm} | intervals)


def powers(hr_bpm, qt_ms, step_min=5):
    minutes = pd.Series(step_min * np.arange(len(hr_bpm)))
    return own_powers(pd.Series(qt_ms, name="qt_ms"), pd.Series(hr_bpm), minutes, 0 * minutes)["power"]


def test_a_worked_night():
    # Windows 16 blocks apart leave next to no lag, and a step counts for a quarter. One of 0.2 in log RR
    # then weighs as much as the population, so a slope of 0.45 gives the mean of that and 1/3.
    hr_bpm, learnt = 40 * np.exp([0, 0.2, 0.4]), (0.45 + 1 / 3) / 2
    qt_ms = 400 * (60 / hr_bpm) ** 0.45
    np.testing.assert_allclose(powers(hr_bpm, qt_ms, step_min=80), [1 / 3, 1 / 3, learnt], atol=0.003)
    rows = prepare(night_of(hr_bpm, "80min", qt_ms=qt_ms), correction="individual")
    np.testing.assert_allclose(np.log(rows.qtc), [0, 0.2 * (1 / 3 - 0.45), 0.4 * (learnt - 0.45)], atol=0.001)


def test_repolarisation_is_corrected_and_divided_like_qt():
    rows = prepare(night_of([60, 120], repolarisation_ms=[350, 280]))
    assert rows.repolarisation.tolist() == pytest.approx([1, 0.8 * 2**0.5])


def test_each_interval_learns_its_own_power_and_a_lengthening_survives():
    hr_bpm = 70 * np.exp(np.random.default_rng(0).normal(0, 0.1, 90))
    rr, longer = 60 / hr_bpm, np.where(np.arange(90) < 70, 1, 1.03)
    night = night_of(hr_bpm, qt_ms=400 * rr**0.22 * longer, tpte_ms=80 * rr**-0.2)
    rows = prepare(night, **INDIVIDUAL)
    np.testing.assert_allclose(
        rows.qtc[30:] / rows.qtc[30:70].mean(), longer[30:], atol=0.004
    )  # Fridericia: 0.03
    assert rows.qtc[30:70].mean() == pytest.approx(1, abs=0.003)
    assert rows.tptec[30:].std() < 0.003 < 0.05 < prepare(night).tptec[30:].std()


def test_one_mismeasured_window_barely_moves_the_power():
    hr_bpm = 60 * np.exp(np.random.default_rng(0).normal(0, 0.05, 30))
    hr_bpm[21] = 66
    qt_ms = 400 * (60 / hr_bpm) ** (1 / 3)
    qt_ms[21] *= 0.75
    assert powers(hr_bpm, qt_ms).iloc[-1] == pytest.approx(1 / 3, abs=0.06)


def test_short_windows_learn_the_power_that_long_ones_do_though_qt_lags():
    log_rr = pd.Series(np.random.default_rng(0).normal(0, 0.02, 960).cumsum())
    hr_bpm, qt_ms = 60 / np.exp(log_rr), 400 * np.exp(0.45 * log_rr.ewm(com=2).mean())
    assert powers(hr_bpm, qt_ms, step_min=0.5).iloc[-1] == pytest.approx(0.45, abs=0.02)
    rows = prepare(night_of(hr_bpm, "30s", qt_ms=qt_ms), correction="individual")
    right_power_but_no_lag = np.log(qt_ms) - 0.45 * log_rr
    assert np.log(rows.qtc[480:]).std() < right_power_but_no_lag[480:].std() / 3


def test_a_night_with_no_heart_rate_or_no_interval_has_no_input():
    for hr_bpm, qt_ms in ((np.nan, 400), (60, np.nan)):
        assert prepare(night_of([hr_bpm] * 3, qt_ms=qt_ms), **INDIVIDUAL).qtc.isna().all()


@settings(max_examples=6, deadline=None, derandomize=True, phases=[Phase.generate])  # shrinking takes minutes
@given(st.integers(0, 1000), st.integers(1, 70), st.sampled_from(["first", "median"]))
def test_no_later_row_other_night_other_person_or_glucose_changes_a_value(seed, keep, baseline):
    cohort = simulate_table(2, seed=seed, variability="measured", nights=2)
    whole = prepare(cohort, correction="individual", baseline=baseline)
    at = whole.index[(whole.patient == "sim02") & (whole.night == whole.night.max())][:keep]
    alone = cohort.loc[at].assign(glucose_mmol_l=9.0).sample(frac=1, random_state=seed)
    part = prepare(alone, correction="individual", baseline=baseline)
    np.testing.assert_allclose(part[INPUTS], whole.loc[at, INPUTS], rtol=1e-12, atol=1e-14)


def test_unusable_windows_teach_nothing_whether_marked_or_left_out():
    cohort = simulate_table(1, variability="measured")
    usable = cohort.index % 7 != 0
    marked = prepare(cohort.assign(usable=usable, qt_ms=cohort.qt_ms.where(usable, 200)), **INDIVIDUAL)
    np.testing.assert_allclose(marked.loc[usable, INPUTS], prepare(cohort[usable], **INDIVIDUAL)[INPUTS])


def test_a_prepared_table_can_be_given_another_correction():
    cohort = simulate_table(2, variability="measured")
    again, direct = with_baseline(prepare(cohort, 3.9), **INDIVIDUAL), prepare(cohort, 3.9, **INDIVIDUAL)
    pd.testing.assert_frame_equal(again, direct)
    assert again.attrs == direct.attrs == with_baseline(again, "median").attrs


@pytest.mark.filterwarnings("ignore:.*trained on simulated data")
def test_a_saved_model_scores_one_night_as_it_did_in_training(tmp_path):
    cohort, inputs = simulate_table(4, variability="measured", nights=2), ["hr", "qtc", "repolarisation"]
    rows = prepare(cohort, **INDIVIDUAL)
    save(detector("logistic").fit(rows[inputs], rows.hypo, groups=rows.patient), tmp_path / "model.json")
    model, last = load(tmp_path / "model.json"), (rows.patient == "sim04") & (rows.night == rows.night.max())
    np.testing.assert_allclose(detect(model, cohort[last]).score, model.decision_function(rows[last][inputs]))
