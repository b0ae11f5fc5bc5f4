"""The simulator under variability="measured"."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration import in_a_low, real_figures
from hypolib import InputError, ecg_features, prepare, read_cohort, simulate_table
from hypolib.simulator.calibration import REAL, response_size, variation
from hypolib.simulator.nights import Night, own_response, simulate_nights
from hypolib.simulator.waveform import draw_ecg, write_study

pytestmark = pytest.mark.filterwarnings("ignore::hypolib.InputWarning")


def measured(patients, effect=1.0, **options):
    return prepare(simulate_table(patients, effect, variability="measured", **options))


@pytest.fixture(scope="module")
def still():
    return measured(500, effect=0)


@pytest.fixture(scope="module")
def responding():
    return measured(500)


def test_the_quoted_real_figures_are_what_the_public_data_gives(reference_data):
    for name, found in real_figures(reference_data).items():
        assert found == pytest.approx(REAL[name][1], rel=0.06), name


def test_hearts_vary_about_as_real_ones_do(still):
    loose = {"qtc_step": 0.4, "hr_step": 0.4, "qtc_divided": 0.4}
    for name, value in variation(still).items():
        real, slack = np.abs(REAL[name][1]), loose.get(name, 0.12)
        assert (1 - slack) * real.min() < abs(value) < (1 + slack) * real.max(), name


def test_variation_finds_a_known_spread_and_power():
    hr_bpm = 60 * np.exp([-0.1, 0, 0.1])
    night = pd.DataFrame({"hr_bpm": hr_bpm, "qt_ms": 400 * (60 / hr_bpm) ** 0.3, "night": 0})
    found = variation(pd.concat([night.assign(patient=name) for name in "ab"], ignore_index=True))
    assert found[["hr_bpm", "qtc", "power"]].tolist() == pytest.approx([10, 2, 0.3])


def test_the_mean_response_is_the_papers_and_the_clock_says_little(still, responding):
    qtc, hr, _, low, clock = in_a_low(responding).values()
    qtc_by_luck, hr_by_luck, *_ = in_a_low(still).values()
    assert qtc - qtc_by_luck == pytest.approx(100 * (1.060 / 1.031 - 1), abs=0.3)
    assert hr - hr_by_luck == pytest.approx(100 * (1.082 / 1.033 - 1), abs=0.5)
    assert low == pytest.approx(23, abs=2) and 0.5 < clock < 0.6


def test_people_differ_in_their_response_and_some_barely_have_one(still, responding):
    added_ms = (response_size(responding) - response_size(still))["qtc_ms"]
    assert 0.05 < (added_ms < 3).mean() < 0.2 and (added_ms > 20).mean() > 0.05


def test_the_response_lags_the_low_and_outlasts_it(still, responding):
    added = np.log(responding.qt_ms / still.qt_ms) + np.log(responding.hr_bpm / still.hr_bpm) / 2
    low = still.hypo.groupby(still.patient)
    before, long_before = (low.shift(windows, fill_value=False) for windows in (1, 6))
    established = added[still.hypo & long_before].mean()
    assert added[still.hypo & ~before].mean() < 0.7 * established
    assert added[~still.hypo & long_before].mean() > 0.4 * established


def test_qt_trails_heart_rate_by_a_minute_or_two():
    def best_lag(minutes):
        changes = np.log(minutes[["qt_ms", "hr_bpm"]]).diff(10)
        return max(range(6), key=lambda lag: -changes.qt_ms.corr(changes.hr_bpm.shift(lag)))

    lags = [best_lag(night.minutes) for night in simulate_nights(30, 0, variability="measured")]
    assert 1 <= np.median(lags) <= 2


def test_a_persons_response_is_theirs_on_every_night():
    none, some = (measured(40, effect, nights=6) for effect in (0, 1))
    assert none.groupby("patient").night.nunique().eq(6).all()
    early = none.groupby("patient").night.rank("dense") <= 3
    halves = [(response_size(some[at]) - response_size(none[at]))["qtc_ms"] for at in (early, ~early)]
    assert halves[0].corr(halves[1]) > 0.9
    pd.testing.assert_series_equal(none.glucose_mmol_l, some.glucose_mmol_l)


def test_the_simulators_own_response_ranks_lows_first_only_if_hearts_respond(still, responding):
    def gap(rows):
        return own_response(rows, "measured").rank(pct=True).groupby(rows.hypo).mean().diff().iloc[1]

    assert abs(gap(still)) < 0.03 and gap(responding) > 0.15


@pytest.mark.parametrize("response", ["linear", "mixed"])
def test_the_largest_effect_still_gives_possible_hearts(response):
    table = simulate_table(40, 10, response, variability="measured")
    assert table.select_dtypes("number").gt(0).all(axis=None)
    assert (table.qt_ms - table.tote_ms).min() > 80


def test_the_drawn_ecg_carries_the_t_wave_and_the_beat_to_beat_variation():
    (whole,) = simulate_nights(1, variability="measured")
    night = Night("a", whole.start, whole.minutes[:180], (999, 999), 0)
    true, found = night.windows(), ecg_features(draw_ecg(night, 250), 250)
    assert found.usable.all()
    for column in ("hr_bpm", "qt_ms", "tpte_ms", "t_amplitude", "t_symmetry", "rmssd_ms", "sdnn_ms"):
        assert true[column].corr(found[column]) > 0.85, column
        assert (found[column] / true[column]).median() == pytest.approx(1, abs=0.2), column
    assert found.repolarisation_ms.to_numpy() == pytest.approx(true.repolarisation_ms, abs=8)


def test_several_nights_become_a_study_of_several_recordings(tmp_path):
    nights = simulate_nights(1, variability="measured", nights=2)
    write_study([Night(n.patient, n.start, n.minutes[:10], (99, 99), 0) for n in nights], tmp_path, 125)
    assert prepare(read_cohort(tmp_path)).groupby(["patient", "night"]).size().tolist() == [2, 2]


def test_the_published_cohort_is_the_one_that_was_released():
    sums = simulate_table(3, seed=1)[["glucose_mmol_l", "hr_bpm", "qt_ms", "tote_ms"]].sum()
    assert sums.tolist() == pytest.approx(
        [1438.2582158, 20024.2224179, 95375.1608728, 48450.0802062], rel=1e-9
    )


@pytest.mark.parametrize("bad", [{"nights": 0}, {"nights": 1.5}, {"variability": "real"}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        simulate_table(**bad)
