import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, prepare, simulate_table
from hypolib.cohort.inputs import INPUTS, SIGNS, relative_to_earlier_nights, with_baseline


def table(times, hr_bpm, **columns):
    time = pd.to_datetime([f"2024-01-{at}" for at in times])
    return pd.DataFrame({"patient": "001", "time": time, "glucose_mmol_l": 5.0, "hr_bpm": hr_bpm} | columns)


def test_worked_numbers_for_both_corrections():
    rows = table(["01 23:00", "01 23:05"], [60, 120], qt_ms=[400, 300], glucose_mmol_l=[3.3, 3.29])
    bazett, fridericia = prepare(rows), prepare(rows, correction="fridericia")
    assert bazett.qtc[1] == pytest.approx(424.26 / 400, abs=1e-4)
    assert fridericia.qtc[1] == pytest.approx(377.98 / 400, abs=1e-4)
    assert (bazett.hr.tolist(), bazett.d_hr[1], bazett.hypo.tolist()) == ([1, 2], 1, [False, True])
    assert "tptec" not in bazett and "hypo" not in rows


@pytest.mark.filterwarnings("ignore:Most rows")
def test_nights_run_through_midnight_and_daytime_is_counted():
    times = ["01 21:55", "01 22:00", "01 23:55", "02 00:00", "02 00:05", "02 07:55", "02 08:00", "02 22:00"]
    rows = prepare(table(times, [50, 60, 66, 72, 78, 90, 99, 80]).assign(usable=True).pipe(windows_of, 300))
    assert rows.night.dt.day.tolist() == [1, 1, 1, 1, 1, 2]
    assert rows.hr.tolist() == pytest.approx([1, 1.1, 1.2, 1.3, 1.5, 1])
    assert rows.d_hr.notna().tolist() == [False, False, True, True, False, False]
    assert rows.attrs["dropped"] == {"outside the night": 2}
    assert len(prepare(table(times, 60), night=("12:00", "12:00"))) == 8


def windows_of(rows, window_s):
    rows.attrs["window_s"] = window_s
    return rows


def test_time_zero_is_the_first_usable_window_and_unknown_glucose_is_no_label():
    rows = table(["01 23:00", "01 23:05", "01 23:10"], [200, 50, 60], usable=[False, True, True])
    rows = prepare(rows.assign(glucose_mmol_l=[3, np.nan, 5]))
    np.testing.assert_allclose(rows[["hr", "d_hr"]], [[np.nan, np.nan], [1, np.nan], [1.2, 0.2]])
    assert rows.hypo.tolist() == [True, pd.NA, False]


def test_a_clock_going_back_is_neither_a_gap_nor_a_repeat():
    time = pd.date_range("2024-10-27 01:30", periods=30, freq="5min", tz="Europe/Berlin")
    aware = pd.DataFrame(
        {"patient": "a", "time": time, "glucose_mmol_l": 5.0, "hr_bpm": 60.0 + np.arange(30)}
    )
    naive = aware.assign(time=time.tz_localize(None))
    offsets = [at.utcoffset().total_seconds() / 60 for at in time]
    for rows in (aware, naive.assign(utc_offset_min=offsets)):
        np.testing.assert_allclose(prepare(rows).d_hr[1:], 1 / 60)
    with pytest.raises(InputError, match="two rows .* timezone"):
        prepare(naive)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(1, 200), st.sampled_from(["first", "median"]))
def test_order_of_rows_and_the_future_do_not_matter(seed, keep, baseline):
    cohort = simulate_table(3, seed=seed)
    part = prepare(cohort[:keep].sample(frac=1, random_state=seed), baseline=baseline)
    whole = prepare(cohort, baseline=baseline)
    pd.testing.assert_frame_equal(part.filter([*INPUTS, *SIGNS]), whole.filter([*INPUTS, *SIGNS])[:keep])


def steady(hr_bpm, **columns):
    return table([f"01 23:{5 * i:02}" for i in range(len(hr_bpm))], hr_bpm, **columns)


def test_the_median_baseline_grows_to_six_usable_windows_and_then_stays():
    rows = prepare(steady([120, 60, np.nan, 50, 70, 80, 40, 130, 65]), baseline="median")
    np.testing.assert_allclose(rows.hr, [1, 60 / 90, np.nan, 50 / 60, 70 / 65, 80 / 70, 40 / 65, 2, 1])
    assert rows.d_hr[4] == pytest.approx(20 / 65) and rows.attrs["baseline"] == "median"


def test_a_time_zero_far_from_what_follows_gets_one_warning():
    spoilt = steady([60] * 8, qt_ms=[320, 400, 402, 398, 401, 400, 399, 400])
    cohort = pd.concat([spoilt, spoilt.assign(patient="002"), spoilt.assign(patient="003", qt_ms=400)])
    with pytest.warns(InputWarning, match="2 of 3 nights .* patient 001, qtc then reads 1.25") as raised:
        rows = prepare(cohort)
    assert len(raised) == 1 and rows.attrs["doubtful_baselines"] == 2
    again = with_baseline(rows, "median")
    assert again.attrs["doubtful_baselines"] == 0 and again.qtc[3:8].between(0.99, 1.01).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("variability", ["published", "measured"])
def test_ordinary_nights_get_no_warning(variability):
    assert prepare(simulate_table(48, variability=variability)).attrs["doubtful_baselines"] == 0


def test_the_signs_are_relative_and_each_may_be_missing_alone():
    signs = {"t_amplitude": [-0.4, -0.2, 0.1], "rmssd_ms": [np.nan, 40, 0], "sdnn_ms": [0, 50, 25]}
    rows = prepare(steady([60, 60, 60], t_symmetry=np.nan, **signs))
    expected = [[1, np.nan, np.nan], [0.5, 1, 1], [-0.25, 0, 0.5]]
    np.testing.assert_allclose(rows[["t_amp", "rmssd", "sdnn"]], expected)
    assert rows.t_amplitude.tolist() == signs["t_amplitude"] and rows.t_sym.isna().all()


def test_a_prepared_table_can_be_given_another_baseline():
    cohort, options = simulate_table(2), {"night": ("23:00", "05:00"), "correction": "fridericia"}
    again = with_baseline(prepare(cohort, 3.9, **options), "median")
    direct = prepare(cohort, 3.9, baseline="median", **options)
    pd.testing.assert_frame_equal(again, direct)
    assert again.attrs == direct.attrs


def test_each_patient_has_their_own_spacing_unless_the_table_records_one():
    cohort = simulate_table(3)
    mixed = cohort[(cohort.patient != "sim03") | (cohort.time.dt.minute % 15 == 0)].set_index(
        "patient", drop=False
    )
    with pytest.warns(InputWarning, match="patient sim03 are further apart"):
        prepare(mixed)
    mixed.attrs = {}
    assert prepare(mixed).d_hr.notna().groupby(prepare(mixed).patient).mean().min() > 0.9
    assert "window_s" not in prepare(mixed).attrs
    assert prepare(mixed.loc["sim03"]).attrs["window_s"] == 900


def test_the_usual_heart_rate_comes_from_earlier_nights_alone():
    rows = prepare(table(["01 23:00", "02 23:00", "03 23:00", "04 23:00"], [50, 70, 90, 35]))
    np.testing.assert_allclose(relative_to_earlier_nights(rows), [1, 70 / 50, 90 / 60, 35 / 70])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"hr_bpm": 0}, {}, "hr_bpm = 0"),
        ({"hr_bpm": "fast"}, {}, "not numbers"),
        ({"glucose_mmol_l": 90}, {}, "look like mg/dL"),
        ({"glucose_mmol_l": 0}, {}, "glucose_mmol_l = 0"),
        ({"glucose_mmol_l": "Low"}, {}, "not numbers"),
        ({"time": "23:00"}, {}, "not dates"),
        ({"patient": None}, {}, "no patient"),
        ({}, {"threshold_mmol_l": 60}, "mmol/L"),
        ({}, {"night": ("09:00", "17:00")}, "No row falls"),
        ({}, {"night": (1320, 480)}, "in quotes"),
        ({"rmssd_ms": -1}, {}, "rmssd_ms = -1"),
        ({}, {"baseline": "medain"}, "Did you mean 'median'"),
        ({}, {"correction": "bazzet"}, "Did you mean 'bazett'"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        prepare(table(["01 23:00"], 60).assign(**change), **options)
