"""The table of windows: reasons, independence, causality and refusals."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from hypolib import InputError
from hypolib.ecg import LOOKAHEAD_S, REASONS, Measurer, ecg_features, r_peaks, representative_beat

SIZE = 30 * 250
TIME_S = np.arange(SIZE) / 250
WHITE = np.random.default_rng(0).normal(size=SIZE)
BAD_WINDOWS = {
    "gap": (np.full(SIZE, np.nan), {"missing"}),
    "zeros": (np.zeros(SIZE), {"flat"}),
    "rail": (np.full(SIZE, 32767.0), {"flat"}),
    "white noise": (WHITE, {"noisy"}),
    "huge noise": (1e6 * WHITE, {"noisy"}),
    "last digit": (np.round(WHITE / 2) / 200, {"noisy"}),
    "drift": (np.cumsum(WHITE), {"noisy"}),
    "movement": (sosfilt(butter(2, 5, fs=250, output="sos"), WHITE), {"noisy"}),
    "tremor": (sosfilt(butter(2, (8, 12), "bandpass", fs=250, output="sos"), WHITE), {"noisy"}),
    "hum": (np.sin(2 * np.pi * 50 * TIME_S) + WHITE / 100, {"noisy"}),
    "5 Hz": (
        np.sin(2 * np.pi * 5 * TIME_S),
        {"not a heartbeat"},
    ),  # a peak at the end of each refractory time
    "1 Hz": (np.sin(2 * np.pi * TIME_S), {"not a heartbeat"}),
    "ramp": (TIME_S, {"noisy", "too few beats"}),
    "calibration pulses": ((TIME_S % 1 < 0.1) + WHITE / 1000, {"not a heartbeat", "no T wave"}),
}


@pytest.mark.parametrize("kind", BAD_WINDOWS)
@pytest.mark.parametrize("place", [0, 1])
def test_a_bad_window_gets_its_reason_and_spoils_no_other(ecg, kind, place):
    bad, reasons = BAD_WINDOWS[kind]
    signal = ecg(90)
    expected = ecg_features(signal, 250, window_s=30)
    signal[place * SIZE : (place + 1) * SIZE] = bad
    table = ecg_features(signal, 250, window_s=30)
    row = table.loc[place]
    assert not row.usable and row.reason in reasons and row.beats == 0
    assert row["hr_bpm":"sdnn_ms"].isna().all() and not row.inverted
    pd.testing.assert_frame_equal(table.drop(place), expected.drop(place))


def test_a_beat_without_a_t_wave_is_not_given_one(ecg):
    assert ecg_features(ecg(t_height=0), 250, window_s=60).reason.tolist() == ["no T wave"]


def test_columns_and_types(ecg):
    table = ecg_features(ecg(), 250, window_s=30)
    measurements = ["hr_bpm", "qt_ms", "qtp_ms", "rtp_ms", "tpte_ms", "tote_ms"]
    signs = ["t_amplitude", "t_symmetry", "rmssd_ms", "sdnn_ms", "repolarisation_ms", "inverted"]
    assert list(table) == ["start_s", "usable", "reason", "beats", *measurements, *signs]
    assert table.reason.tolist() == ["", ""]
    assert table.beats.between(31, 35).all()
    for each in (table, ecg_features([0.0], 250)):
        assert "".join(dtype.kind for dtype in each.drop(columns="reason").dtypes) == "fbifffffffffffb"


@pytest.mark.parametrize(
    ("seconds", "reasons"),
    [
        (0.004, ["too short"]),
        (30, [""]),
        (30.004, ["", "too short"]),
        (44, ["", "too short"]),
        (46, ["", ""]),
    ],
)
def test_a_last_partial_window_has_a_row(ecg, seconds, reasons):
    assert ecg_features(ecg(seconds), 250, window_s=30).reason.tolist() == reasons


def test_windows_keep_time_at_a_fractional_rate():
    table = ecg_features(np.zeros(round(129.94 * 1000), dtype="int8"), 129.94, window_s=10)
    assert table.start_s.tolist() == list(range(0, 1000, 10))


@given(cut_s=st.floats(20, 100), fs=st.sampled_from([129.94, 250]))
def test_cutting_the_recording_short_changes_no_finished_window(ecg, cut_s, fs):
    signal = ecg(100, fs, noise=0.03)
    finished = int((cut_s - LOOKAHEAD_S) // 20)
    whole, cut = (ecg_features(part, fs, window_s=20) for part in (signal, signal[: round(cut_s * fs)]))
    pd.testing.assert_frame_equal(cut[:finished], whole[:finished], check_exact=True)


@given(cuts=st.lists(st.integers(0, 6500), max_size=12))
def test_a_signal_in_pieces_gives_the_same_rows(ecg, cuts):
    signal, measurer = ecg(50, 129.94), Measurer(129.94, 15)
    windows = [window for piece in np.split(signal, sorted(cuts)) for window in measurer.push(piece)]
    assert len(windows) == 3 and windows[0].beat.marks_ms["r"] == 0
    rows = pd.DataFrame(window.row for window in windows + measurer.finish())
    pd.testing.assert_frame_equal(rows, ecg_features(signal, 129.94, 15), check_exact=True)


@pytest.mark.filterwarnings("error")
@given(
    bpm=st.floats(20, 280),
    fs=st.floats(100, 600),
    window_s=st.floats(5, 25),
    damage=st.lists(st.tuples(st.floats(0, 1), st.integers(1, 3000), st.floats()), max_size=6),
)
def test_any_damage_gives_ordered_marks_or_a_reason(ecg, bpm, fs, window_s, damage):
    signal = ecg(25, fs, bpm=bpm, qt_ms=400 * (60 / bpm) ** 0.5)
    for where, length, value in damage:
        signal[int(where * len(signal)) :][:length] = value
    table = ecg_features(signal, fs, window_s)
    assert table.reason[~table.usable].isin(REASONS).all()
    good = table[table.usable]
    assert (good.loc[:, "beats":"tote_ms"] > 0).all(axis=None)
    assert not (good.loc[:, "t_amplitude":"sdnn_ms"] <= 0).any(axis=None)
    assert (good.repolarisation_ms > 100).all()
    assert (good.qt_ms > good.tote_ms).all() and (good.tote_ms >= good.tpte_ms).all()
    assert (np.diff(r_peaks(signal, fs)) > 0).all()


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_the_recording_is_neither_copied_nor_changed(ecg, dtype):
    signal = np.tile((1000 * ecg(30)).astype(dtype), 120)
    signal.flags.writeable = False
    ecg_features(signal[:SIZE], 250, window_s=30)  # so that imports are not counted
    tracemalloc.start()
    table = ecg_features(signal, 250, window_s=30)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert table.usable.all()
    assert peak < 2 * len(signal)


@pytest.mark.parametrize("function", [ecg_features, r_peaks, representative_beat])
@pytest.mark.parametrize(
    ("signal", "fs", "words"),
    [
        ([], 250, "empty"),
        (np.zeros((SIZE, 2)), 250, "one lead"),
        ([[1, 2], [3]], 250, "one lead"),
        ("night.edf", 250, "real numbers"),
        (None, 250, "real numbers"),
        (WHITE + 0j, 250, "real numbers"),
        (np.ma.masked_greater(WHITE, 1), 250, "NaN"),
        *((WHITE, fs, "fs is .* Hz") for fs in (0, -250, 0.004, 50, 1e6, np.nan, None, "250")),
    ],
)
def test_bad_arguments_are_refused(function, signal, fs, words):
    with pytest.raises(InputError, match=words):
        function(signal, fs)


@pytest.mark.parametrize("window_s", [0, -300, 1, 300_000, np.nan, np.inf, None, "300"])
def test_a_bad_window_length_is_refused(window_s):
    with pytest.raises(InputError, match="window_s is .* seconds"):
        ecg_features(WHITE, 250, window_s)


@pytest.mark.parametrize(
    ("signal", "words"), [(np.zeros(SIZE), r"unusable \(flat\)"), (WHITE[:250], "length")]
)
def test_representative_beat_says_why_there_is_none(signal, words):
    with pytest.raises(InputError, match=words):
        representative_beat(signal, 250)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("lead_in", range(-4, 5, 2))
def test_r_peaks_counts_a_beat_on_the_border_of_two_chunks_once(ecg, sign, lead_in):
    one_beat = ecg(3, bpm=60, noise=0)[250:500]
    one_beat = np.roll(one_beat, lead_in - one_beat.argmax())
    peaks = r_peaks(sign * np.tile(one_beat, 320), 250)
    inner = peaks[(peaks > 125) & (peaks < 319.5 * 250)]
    assert inner == pytest.approx(250 * np.arange(1, 320) + lead_in, abs=1)


@pytest.mark.parametrize("signal", [[1.0], [1.0, 2.0], np.zeros(SIZE), np.full(SIZE, np.nan)])
def test_r_peaks_of_nothing(signal):
    assert len(r_peaks(signal, 250)) == 0


def test_a_frozen_device_is_refused(ecg):
    assert ecg_features(np.tile(ecg(6), 10), 250, 60).reason.tolist() == ["frozen"]
