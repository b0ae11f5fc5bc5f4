import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, ecg_features, prepare, simulate_table
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg


def test_the_cohort_has_the_published_statistics():
    rows = prepare(simulate_table(600, seed=5))
    normal, low = rows[~rows.hypo], rows[rows.hypo]
    assert [normal.qtc.mean(), normal.qtc.std()] == pytest.approx([1.031, 0.086], abs=0.008)
    assert [low.qtc.mean(), low.qtc.std()] == pytest.approx([1.060, 0.084], abs=0.012)
    assert [normal.hr.mean(), normal.hr.std(), low.hr.mean()] == pytest.approx(
        [1.033, 0.242, 1.082], abs=0.025
    )
    assert rows.hypo.mean() == pytest.approx(0.23, abs=0.02)


def test_effect_changes_the_heart_in_lows_and_nothing_else():
    none, some = (simulate_table(effect=effect) for effect in (0, 2))
    pd.testing.assert_series_equal(none.glucose_mmol_l, some.glucose_mmol_l)
    rise = some.hr_bpm / none.hr_bpm - 1
    assert rise[none.glucose_mmol_l > 5].max() < 0.002
    assert rise[none.glucose_mmol_l < 2.9].median() == pytest.approx(0.11, abs=0.01)


def test_a_mixed_response_goes_both_ways():
    none, mixed = simulate_table(effect=0), simulate_table(response="mixed")
    change = (mixed.hr_bpm / none.hr_bpm)[none.glucose_mmol_l < 3]
    assert 0.2 < (change > 1.1).mean() < 0.8 and 0.2 < (change < 0.9).mean() < 0.8


def test_a_patient_is_the_same_in_a_larger_cohort():
    few, more = simulate_nights(2), simulate_nights(5)
    pd.testing.assert_frame_equal(few[1].minutes, more[1].minutes)
    assert all(400 <= len(night.minutes) <= 480 for night in more)


def test_the_drawn_ecg_carries_the_true_intervals():
    (night,) = simulate_nights(1, seed=2)
    true, measured = night.windows(), ecg_features(draw_ecg(night, 250), 250)
    assert measured.usable[true.usable].all() and not measured.usable.all()
    for column in ("hr_bpm", "qt_ms", "rtp_ms", "repolarisation_ms"):
        assert np.corrcoef(true[column][true.usable], measured[column][true.usable])[0, 1] > 0.99


@pytest.mark.parametrize("bad", [{"patients": 0}, {"effect": -1}, {"response": "mixd"}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        simulate_table(**bad)
