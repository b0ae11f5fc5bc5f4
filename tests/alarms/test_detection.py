from copy import deepcopy

import edfio
import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, InputWarning, detect, detector, load, prepare, save, simulate_table
from hypolib.alarms.detection import assumed_normal, list_alarms
from hypolib.evaluation.cross_validation import fit_on
from hypolib.experiments.published import FOUR_INPUTS
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import write_study


@pytest.fixture(scope="module")
def model():
    return fit_on(
        detector("fis-smooth"), prepare(simulate_table(effect=8), correction="fridericia"), FOUR_INPUTS
    )


@pytest.fixture(scope="module")
def night():
    return simulate_table(1, effect=8, seed=3)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    write_study(simulate_nights(1, effect=8, seed=3), folder, fs=125)
    return folder / "sim01.edf"


def test_a_saved_model_carries_all_that_a_night_needs(model, night, tmp_path):
    save(model, tmp_path / "model.json")
    with pytest.warns(InputWarning, match="simulated"):
        detected = detect(load(tmp_path / "model.json"), night.drop(columns="glucose_mmol_l"))
    inputs = prepare(night, correction="fridericia")[list(FOUR_INPUTS)].dropna()
    np.testing.assert_array_equal(detected.score.dropna(), model.decision_function(inputs))
    assert (detected.model_trained_on == "simulated data").all() and "simulated" in detected.attrs["warning"]


def test_alarms_ring_as_the_second_low_window_ends_and_name_their_rules(model, night):
    detected = detect(model, night)
    low = detected.state == "low"
    assert detected.alarm.equals(low & low.shift(fill_value=False)) and detected.alarm.any()
    assert detected.rules.str.contains("IF hr is .* THEN low glucose").equals(detected.alarm)
    assert list_alarms(detected)["rang at"].iloc[0] == detected.time[detected.alarm.idxmax() + 1]


def test_a_lost_lead_and_the_daytime_are_no_cover_with_a_reason(model, recording):
    detected = detect(model, recording, night=("23:00", "08:00"))
    assert detected.reason[:12].eq("outside the night").all() and detected.reason.nunique() >= 4
    assert (detected.state == "no cover").equals(detected.reason != "")
    assert (detected.state == "no cover").equals(detected.score.isna())


@pytest.mark.parametrize("windows", [7, 40])
def test_cutting_the_night_short_changes_nothing_before_the_cut(model, recording, tmp_path, windows):
    edf = edfio.read_edf(recording)
    edf.slice_between_seconds(0, 300 * windows)
    edf.write(tmp_path / "short.edf")
    pd.testing.assert_frame_equal(detect(model, tmp_path / "short.edf"), detect(model, recording)[:windows])


def test_what_does_not_fit_the_model_is_refused(model, night):
    shorter = night.copy()
    shorter.attrs["window_s"] = 60
    unnamed = detector("lr").fit(np.arange(4.0)[:, None], [0, 0, 1, 1])
    for given, rows, message in [
        (model, night.drop(columns="qt_ms"), "lacks qtc"),
        (model, simulate_table(2), "2 patients"),
        (model, shorter, "windows of 300 s"),
        (model, pd.DataFrame(night[::3].to_dict()), "last 900 s"),
        (model, night[:0], "no rows"),
        ("model.json", night, "detector or load"),
        (unnamed, night, "inputs' names"),
    ]:
        with pytest.raises(InputError, match=message):
            detect(given, rows)


def test_the_individual_correction_shows_the_qtc_that_the_model_saw(night):
    model = fit_on(detector("logistic"), prepare(simulate_table(4), correction="individual"), ["hr", "qtc"])
    detected, rows = detect(model, night), prepare(night, correction="individual")
    np.testing.assert_allclose(detected.qtc_ms / detected.qtc_ms[0], rows.qtc)
    np.testing.assert_allclose(detected.score, model.decision_function(rows[["hr", "qtc"]]))


def test_a_column_of_ones_own_is_an_input_where_a_table_brings_it(night):
    def with_sweat(table):
        return table.assign(eda_us=10 / table.glucose_mmol_l)

    model = fit_on(detector("logistic"), prepare(with_sweat(simulate_table(4))), ["eda_us"])
    worn = with_sweat(night)
    worn.loc[5, "eda_us"] = np.nan
    detected = detect(model, worn)
    assert detected.reason[5] == "an input is missing: eda_us"
    assert detected.state[night.glucose_mmol_l.idxmin()] == "low"
    with pytest.raises(InputError, match=r"lacks eda_us.*keep="):
        detect(model, night)


@pytest.mark.parametrize(
    ("tested", "said", "doubted"),
    [
        (None, "is unknown", False),
        ({"auc": None, "note": "mine"}, "is unknown", False),
        ({"auc": 0.74, "auc_low": 0.66, "auc_high": 0.81}, "on simulated data: AUC 0.74", False),
        ({"auc": 0.53, "auc_low": 0.48, "auc_high": 0.58}, "0.48 to 0.58", True),
        ({"auc": 0.6, "p_value": 0.2}, "AUC 0.60", True),
        (
            {"caught_in_time": 0.34, "false_alarms_per_night": 0.94},
            "34% of lows rang within 30 minutes; 0.9",
            False,
        ),
    ],
)
def test_it_says_how_well_the_model_did_or_that_this_is_unknown(model, night, tested, said, doubted):
    model = deepcopy(model)
    model.context_["tested"] = tested
    sentence = detect(model, night[:3]).attrs["tested"]
    assert said in sentence and ("not shown to beat chance" in sentence) == doubted


def test_the_notice_names_the_time_that_the_baseline_takes_for_normal(model):
    median = deepcopy(model)
    median.context_["baseline"] = "median"
    assert "first 5 minutes" in assumed_normal(model) and "first half hour" in assumed_normal(median)
