"""Notched, shouldered, flat and coarsely recorded T waves, whose true ends are known."""

import numpy as np
import pytest

from hypolib.ecg import ecg_features

PLAIN = (0.25, 0.5, 0.78, 1)
TWO_LOBED = {
    "notched": [(0.15, 0.35, 0.58, 0.78), (0.12, 0.64, 0.83, 1)],
    "notched to the baseline": [(0.15, 0.36, 0.54, 0.7), (0.15, 0.68, 0.85, 1)],
    "taller second lobe": [(0.15, 0.35, 0.58, 0.78), (0.2, 0.64, 0.83, 1)],
    "shoulder": [(0.2, 0.35, 0.6, 0.78), (0.14, 0.55, 0.83, 1)],
}


@pytest.fixture(scope="module")
def measure(ecg):
    def row(lobes, qt_ms=440, bpm=60, sign=1):
        signal = ecg(20, bpm=bpm, qt_ms=qt_ms, t_height=0, lobes=lobes, noise=0.005)
        return ecg_features(sign * signal, 250, 20).loc[0]

    return row


@pytest.mark.parametrize("shape", TWO_LOBED)
@pytest.mark.parametrize(("bpm", "qt_ms", "sign"), [(60, 480, 1), (60, 400, -1), (90, 400, 1)])
def test_a_notch_or_a_shoulder_is_not_the_end(measure, shape, bpm, qt_ms, sign):
    row = measure(TWO_LOBED[shape], qt_ms, bpm, sign)
    assert row.qt_ms == pytest.approx(qt_ms, abs=10)
    assert 0.83 * qt_ms < row.repolarisation_ms < qt_ms


@pytest.mark.parametrize("bpm", [50, 75])
def test_a_u_wave_is_no_lobe(measure, bpm):
    alone, followed = measure([PLAIN], bpm=bpm), measure([PLAIN, (0.07, 1, 1.17, 1.38)], bpm=bpm)
    assert followed.qt_ms == pytest.approx(alone.qt_ms, abs=5)
    assert followed.repolarisation_ms == pytest.approx(alone.repolarisation_ms, abs=2)


def test_qt_grows_with_a_second_lobe_and_does_not_jump(measure):
    first = TWO_LOBED["notched"][0]
    steps = np.diff(
        [measure([first, (height, 0.64, 0.83, 1)]).qt_ms for height in np.arange(0.03, 0.12, 0.005)]
    )
    assert steps.sum() > 90 and steps.min() > -3 and steps.max() < 30


@pytest.mark.parametrize("height", [0.06, 0.5, -0.2])
@pytest.mark.parametrize(("peak", "qt_ms"), [(0.78, 360), (0.78, 480), (0.62, 500)])
def test_repolarisation_is_the_mean_time_of_the_fall(measure, height, peak, qt_ms):
    crossings = np.arccos(2 * np.linspace(0.3, 0.8, 100) - 1) / np.pi  # of a half cosine
    expected = qt_ms * (peak + (1 - peak) * crossings.mean())
    assert measure([(height, 0.35, peak, 1)], qt_ms).repolarisation_ms == pytest.approx(expected, abs=7)


@pytest.mark.parametrize(("counts", "reason"), [(0.7, "no T wave"), (3, "")])
def test_a_t_wave_must_span_more_than_a_count(ecg, counts, reason):
    signal = ecg(t_height=0.15, noise=0.012)
    fine, coarse = (ecg_features(each, 250, 60).loc[0] for each in (signal, np.round(signal * counts / 0.15)))
    assert coarse.reason == reason
    assert reason or coarse.qt_ms == pytest.approx(fine.qt_ms, abs=8)
