"""Floors on real recordings. They sit a little under the measured scores, to catch a change for the worse."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import resample_poly
from sleepecg import get_toy_ecg

from hypolib import read_ecg
from hypolib.ecg import ecg_features, r_peaks


@pytest.fixture(scope="module")
def scoring():
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "ecg_accuracy.py"))


@pytest.mark.parametrize(
    ("name", "qt_ms", "within", "tpte_ms", "tote_ms"),
    [("qtdb", 21, 0.67, 15, 37), ("ludb", 11, 0.92, 10, 19)],
)
def test_intervals_against_cardiologists(reference_data, scoring, name, qt_ms, within, tpte_ms, tote_ms):
    errors = scoring.interval_errors(reference_data, name, scoring.with_hypolib).abs()
    assert errors.qt_ms.notna().mean() >= 0.94
    assert (errors.qt_ms <= 20).mean() >= within
    assert errors.qt_ms.mean() <= qt_ms
    assert errors.tpte_ms.mean() <= tpte_ms
    assert errors.tote_ms.mean() <= tote_ms


def test_a_small_delay_of_real_t_waves_is_seen(reference_data, scoring):
    missed_by = (scoring.rises(reference_data, scoring.with_hypolib) - scoring.DELAY_MS).abs()
    assert (missed_by <= 3).mean() >= 0.9


def test_qt_seldom_jumps_between_windows(reference_data, scoring):
    steps = scoring.steps(reference_data, window_s=60)
    assert steps.median() < 4
    assert (steps > 40).mean() < 0.02


def test_r_peaks_against_marked_beats(reference_data, scoring):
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
def test_electrode_motion_seldom_leaves_a_usable_window_wrong(reference_data, scoring, db, least_usable):
    usable, wrong = scoring.under_noise(reference_data, "em", db).values()
    assert usable >= least_usable and wrong <= 8


def test_beat_to_beat_variation_against_marked_beats(reference_data, scoring):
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
