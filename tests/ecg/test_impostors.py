"""What repeats but is no heartbeat."""

import numpy as np
import pytest
from scipy.signal import butter, filtfilt, lfilter, sawtooth, square

from hypolib.ecg import ecg_features

TIME_S = np.arange(60 * 250) / 250
WAVES = {
    "square": lambda hz: square(2 * np.pi * hz * TIME_S),
    "sawtooth": lambda hz: sawtooth(2 * np.pi * hz * TIME_S),
    "triangle": lambda hz: sawtooth(2 * np.pi * hz * TIME_S, 0.5),
    "long pulse": lambda hz: 1.0 * (TIME_S % (1 / hz) < 0.2),
    "short pulse": lambda hz: 1.0 * (TIME_S % (1 / hz) < 0.06),
    "spike": lambda hz: np.maximum(0, 1 - abs(TIME_S % (1 / hz) - 0.1) / 0.04),
}
AMPLIFIERS = {
    "direct": lambda wave: wave,
    "coupled": lambda wave: lfilter(*butter(1, 0.5, "high", fs=250), wave),
    "band": lambda wave: lfilter(*butter(2, (0.7, 25), "band", fs=250), wave),
    "zero phase": lambda wave: filtfilt(*butter(2, (0.7, 40), "band", fs=250), wave),
}


def pulse_wave(bpm, rise_s):
    since = np.maximum(TIME_S - np.cumsum(np.random.default_rng(0).normal(60 / bpm, 0.03, 120))[:, None], 0)
    systole = np.sin(np.pi / 2 * np.minimum(since / rise_s, 1)) ** 2 * np.exp(
        -np.maximum(since - rise_s, 0) / 0.15
    )
    return (systole + 0.3 * np.exp(-(((since - 0.33) / 0.06) ** 2))).sum(axis=0)


@pytest.mark.parametrize("shape", WAVES)
def test_a_calibration_wave_is_never_usable(shape):
    noise = np.random.default_rng(0).normal(0, 0.005, len(TIME_S))
    for name, amplifier in AMPLIFIERS.items():
        for hz in (0.5, 1, 2):
            assert not ecg_features(amplifier(WAVES[shape](hz)) + noise, 250, 60).usable[0], (name, hz)


@pytest.mark.parametrize("bpm", [45, 70, 110])
@pytest.mark.parametrize("rise_s", [0.06, 0.1, 0.15])
def test_a_pulse_wave_is_not_a_heartbeat(bpm, rise_s):
    assert ecg_features(pulse_wave(bpm, rise_s), 250, 60).reason[0] == "not a heartbeat"


@pytest.mark.parametrize("shape", [*WAVES, "pulse wave"])
@pytest.mark.parametrize("share", [0.3, 0.45, 0.7])
def test_a_window_that_is_partly_ecg_is_measured_on_that_part_or_refused(ecg, shape, share):
    signal, cut = ecg(60, bpm=80), round(share * len(TIME_S))
    whole = ecg_features(signal, 250, 60).loc[0]
    signal[:cut] = (WAVES[shape](1) if shape in WAVES else pulse_wave(60, 0.1))[:cut]
    part = ecg_features(signal, 250, 60).loc[0]
    assert not part.usable or (abs(part.qt_ms - whole.qt_ms) < 5 and abs(part.hr_bpm - 80) < 2)
    assert part.usable or (shape, share) != ("square", 0.3)


def test_a_paced_heart_keeps_perfect_time_and_is_measured(ecg):
    assert ecg_features(np.tile(ecg(3, bpm=60, noise=0)[250:500], 60), 250, 60).usable[0]
