"""Floors on real recordings. They sit a little under the measured scores, to catch a change for the worse."""

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly
from sleepecg import get_toy_ecg

from benchmarks import ecg_accuracy as scoring
from benchmarks import ecg_change
from hypolib import read_ecg
from hypolib.ecg import ecg_features, r_peaks


@pytest.mark.parametrize(
    ("name", "qt_ms", "within", "tpte_ms", "tote_ms"),
    [("qtdb", 22, 0.65, 17, 38), ("ludb", 11, 0.92, 10, 19)],
)
def test_intervals_against_cardiologists(reference_data, name, qt_ms, within, tpte_ms, tote_ms):
    errors = scoring.interval_errors(reference_data, name, scoring.with_hypolib).abs()
    assert errors.qt_ms.notna().mean() >= 0.94
    assert (errors.qt_ms <= 20).mean() >= within
    assert errors.qt_ms.mean() <= qt_ms
    assert errors.tpte_ms.mean() <= tpte_ms
    assert errors.tote_ms.mean() <= tote_ms


def test_a_small_delay_of_real_t_waves_is_seen(reference_data):
    missed_by = (scoring.rises(reference_data, scoring.with_hypolib) - scoring.DELAY_MS).abs()
    assert (missed_by <= 3).mean() >= 0.9


def test_qt_seldom_jumps_between_windows(reference_data):
    steps = scoring.steps(reference_data, window_s=60)
    assert steps.median() < 4
    assert (steps > 40).mean() < 0.02


def test_r_peaks_against_marked_beats(reference_data):
    sensitivity, predictivity = scoring.beat_scores(reference_data, r_peaks).values()
    assert sensitivity >= 99.3
    assert predictivity >= 98.5


def test_a_real_ecg_reads_the_same_from_a_slow_inverted_humming_recorder():
    signal, fs = get_toy_ecg()
    slow = resample_poly(signal, 13, 36)
    counts = np.round(200 * (0.2 * np.sin(2 * np.pi * 50 * np.arange(len(slow)) / 130) - slow)).astype(
        "int16"
    )
    expected, found = (
        ecg_features(*each).loc[0, "hr_bpm":"tote_ms"] for each in [(signal, fs), (counts, 130)]
    )
    assert found.to_dict() == pytest.approx(expected.to_dict(), abs=5)


@pytest.mark.parametrize(("db", "least_usable"), [(6, 70), (12, 90)])
def test_electrode_motion_seldom_leaves_a_usable_window_wrong(reference_data, db, least_usable):
    usable, wrong = scoring.under_noise(reference_data, "em", db).values()
    assert usable >= least_usable and wrong <= 8


def test_beat_to_beat_variation_against_marked_beats(reference_data):
    ratios = scoring.variability_ratios(reference_data)
    assert len(ratios) >= 10 and ratios.median().between(0.85, 1.1).all()


def test_a_chest_straps_ventricular_beats_stay_out_of_the_average(reference_data):
    signal = np.loadtxt(reference_data / "polar_h10/ecg.csv", delimiter=",", skiprows=1, usecols=1)
    table = ecg_features(signal[: 600 * 130], 130, 120)
    assert table.usable.all() and table.t_amplitude.std() < 0.02
    assert (table.beats < 0.8 * 2 * table.hr_bpm).all()  # about one beat in three is ventricular


@pytest.mark.parametrize("lead", [0, 1, 2])
def test_a_holters_calibration_wave_is_never_measured(reference_data, lead):
    holter = read_ecg(reference_data / "holter/holter.ecg", channel=lead)
    table = ecg_features(holter.signal, holter.fs)
    qtc_ms = table.qt_ms * np.sqrt(table.hr_bpm / 60)
    assert table.usable.all() and (qtc_ms / qtc_ms.median()).between(0.95, 1.05).all()
    opening = ecg_features(holter.signal[: round(150 * holter.fs)], holter.fs, 30)
    assert opening.reason.tolist() == ["not a heartbeat"] * 3 + ["", ""]


def test_qt_on_ludbs_lead_nearest_to_a_chest_strap(reference_data):
    answered, within, *_ = scoring.lead_scores(reference_data, "v5").values()
    assert answered >= 95 and within >= 85


def test_what_drugs_do_to_the_t_wave_is_read(reference_data):
    trial = ecg_change.drug_trial(reference_data)
    assert trial.usable.mean() >= 0.9 and (trial.qt_ms - trial.QT).abs().max() < 50
    for column, least in {"qt_ms": 0.8, "repolarisation_ms": 0.85, "tpte_ms": 0.6}.items():
        share, correlation = ecg_change.change_read(trial, column).values()
        assert least < share < 1.15 and correlation > (0.8 if column == "tpte_ms" else 0.9), column


def test_repolarisation_holds_still_within_a_record(reference_data):
    assert (ecg_change.wander(reference_data).repolarisation_ms < 10).mean() >= 0.9


def both_leads(path, minutes):
    record = wfdb.rdrecord(path)
    return [ecg_features(lead[: minutes * 60 * record.fs], record.fs) for lead in record.p_signal.T]


def test_an_eight_bit_monitor_gives_a_steady_qt_or_none(reference_data):
    fine, coarse = both_leads(reference_data / "long/3975656_0005", 120)
    assert set(coarse.reason) == {"no T wave"}
    assert fine.usable.mean() > 0.8 and fine.qt_ms.dropna().diff().abs().max() < 40


def test_a_notched_lead_agrees_with_the_plain_one_beside_it(reference_data):
    notched, plain = both_leads(reference_data / "long/16265m", 5)
    assert notched.qt_ms[0] == pytest.approx(plain.qt_ms[0], abs=30)
