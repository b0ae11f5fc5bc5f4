"""T amplitude, T symmetry, RMSSD, SDNN and an inverted lead, on waveforms whose values are known."""

import numpy as np
import pytest

from hypolib.ecg import ecg_features
from hypolib.ecg.rhythm import variability


@pytest.mark.parametrize("sign", [1, -1])
def test_the_t_waves_height_and_symmetry_either_way_up(ecg, sign):
    row = ecg_features(sign * 1000 * ecg(t_height=0.4), 250, 60).loc[0]
    assert row.t_amplitude == pytest.approx(400, rel=0.04)
    assert row.t_symmetry == pytest.approx(0.28 / 0.22, rel=0.1)  # the lengths of its two limbs
    assert row.inverted == (sign < 0)


def test_an_inverted_t_wave_alone_is_no_inverted_lead(ecg):
    row = ecg_features(ecg(t_height=-0.3), 250, 60).loc[0]
    assert not row.inverted and row.t_amplitude == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize("fs", [125, 500])
def test_beat_to_beat_variation_does_not_depend_on_the_sampling_rate(ecg, fs):
    # Beats sway by 3% of an interval at 1.3 radians a beat, with a jitter of 0.5%.
    gain, row = 2 * np.sin(1.3 / 2), ecg_features(ecg(120, fs, bpm=60), fs, 120).loc[0]
    assert row.sdnn_ms == pytest.approx(np.sqrt((30 * gain) ** 2 / 2 + 2 * 5**2), rel=0.05)
    assert row.rmssd_ms == pytest.approx(np.sqrt((30 * gain**2) ** 2 / 2 + 6 * 5**2), rel=0.05)


def test_an_early_beat_its_pause_and_a_gap_are_left_out():
    rr_ms = np.tile([990.0, 1010.0], 20)
    rr_ms[10:12], rr_ms[30] = (700, 1130), 5000
    found = variability(rr_ms, np.arange(40) != 30)
    assert found == pytest.approx({"rmssd_ms": 20, "sdnn_ms": 10}, abs=0.2)
    assert np.isnan(variability(rr_ms, np.arange(40) % 3 == 0)["rmssd_ms"])
