import numpy as np
import pytest
import wfdb

from hypolib.ecg.frozen import is_frozen
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg


@pytest.mark.parametrize("buffer", [250, 256, 500, 1000, 30_000])
@pytest.mark.parametrize("live_s", [0, 140])
def test_a_repeated_buffer_is_frozen_from_wherever_it_begins(ecg, buffer, live_s):
    signal, at = (200 * ecg(300)).round(), 250 * live_s
    assert not is_frozen(signal, 250)
    signal[at:] = np.resize(signal[at : at + buffer], len(signal) - at)
    assert is_frozen(signal, 250) and is_frozen(signal.astype("int16"), 250)


def test_what_repeats_without_noise_or_only_in_its_beats_is_not_frozen(ecg):
    drawn = np.tile(ecg(3, bpm=60, noise=0)[250:500], 300)
    paced = (200 * drawn + np.random.default_rng(0).normal(0, 0.4, len(drawn))).round()
    for signal in (drawn, paced, np.zeros(75_000), np.full(75_000, np.nan), np.zeros(3)):
        assert not is_frozen(signal, 250)


def test_no_window_of_a_simulated_night_is_frozen():
    signal = draw_ecg(simulate_nights(1)[0], 100)
    assert not any(is_frozen(signal[at : at + 30_000], 100) for at in range(0, len(signal), 30_000))


def test_real_ecg_is_frozen_only_when_a_buffer_of_it_is_repeated(reference_data):
    headers = sorted((reference_data / "qtdb").glob("*.hea"))
    assert len(headers) > 50
    for header in headers:
        signal = wfdb.rdrecord(header.with_suffix(""), channels=[0], sampto=75_000).p_signal[:, 0]
        assert not is_frozen(signal, 250), header.name
        assert is_frozen(np.resize(signal[750:1250], 75_000), 250), header.name
