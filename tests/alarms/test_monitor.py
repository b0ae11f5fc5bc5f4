import json
import pickle
import signal as signals
import subprocess
import sys
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, Monitor, detect, detector, prepare, save, simulate_table
from hypolib.cli.stream import follow, samples_in
from hypolib.evaluation.fitting import fit_on
from hypolib.experiments.published import FOUR_INPUTS
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg

FS, WINDOW_S, START = 125.25, 30, "2024-02-17 21:59:00"


@pytest.fixture(scope="module")
def model():
    fitted = fit_on(detector("fis-smooth"), prepare(simulate_table(effect=8), baseline="median"), FOUR_INPUTS)
    fitted.context_ |= {"window_s": WINDOW_S, "baseline": "median"}
    return fitted


@pytest.fixture(scope="module")
def ecg():
    """Ten minutes and a bit: calm, a gap, calm, then the deepest of a low."""
    (night,) = simulate_nights(1, effect=8, seed=3)
    whole, minute = draw_ecg(night, FS).astype(float).round(4), round(60 * FS)
    low = night.minutes.glucose_mmol_l.argmin() * minute
    calm = whole[: 6 * minute]
    calm[3 * minute : round(3.6 * minute)] = np.nan
    return np.r_[calm, whole[low : low + round(4.2 * minute)]]


@pytest.fixture(scope="module")
def detected(model, ecg, tmp_path_factory):
    path = tmp_path_factory.mktemp("ecg") / "ecg.csv"
    pd.DataFrame({"ecg": ecg}).to_csv(path, index=False, na_rep="NaN")
    table = detect(model, path, fs=FS, start=START)
    assert table.alarm.any() and set(table.state) == {"low", "normal", "no cover"}
    return table


def through(monitor, pieces):
    return pd.concat([*map(monitor.push, pieces), monitor.finish()])


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 80_000) | st.sampled_from([3757, 3758, 3759, 7515]), max_size=30))
def test_any_cutting_gives_the_rows_of_detect(model, ecg, detected, cuts):
    rows = through(Monitor(model, fs=FS, start=START), np.split(ecg, sorted(cuts)))
    pd.testing.assert_frame_equal(rows, detected, rtol=1e-9)


def test_a_window_is_answered_by_its_last_sample(model, ecg):
    monitor = Monitor(model, fs=FS, start=START)
    assert [len(monitor.push(piece)) for piece in (ecg[:3757], [], ecg[3757:3758])] == [0, 0, 1]


def test_a_second_night_starts_a_new_baseline_and_the_first_is_forgotten(model, ecg):
    monitor, size = Monitor(model, fs=FS, start=START, night=("22:03", "22:03")), round(8 * WINDOW_S * FS)
    monitor.push(ecg[:size])
    second = monitor.push(ecg[-size:])
    fresh = Monitor(model, fs=FS, start="2024-02-17 22:03").push(ecg[-size:])
    np.testing.assert_allclose(second.score, fresh.score)
    assert second.score.notna().sum() >= 4


def test_memory_does_not_grow_over_100_hours(model):
    slow = deepcopy(model)
    slow.context_["window_s"] = 3600
    monitor, sizes = Monitor(slow, fs=100, start=START), []
    for _ in range(9):
        monitor.push(np.full(12 * 360_000, np.nan))
        sizes.append(len(pickle.dumps(monitor)))
    assert max(sizes[2:]) <= max(sizes[:2]) + 16


def test_the_clock_changes_with_the_wearers_zone(model):
    monitor = Monitor(model, fs=100, start="2024-03-31 01:59:30", timezone="Europe/Berlin")
    rows = monitor.push(np.zeros(6000))
    assert rows.time.dt.strftime("%H:%M").tolist() == ["01:59", "03:00"]
    aware = Monitor(model, fs=100, start=pd.Timestamp("2024-03-31 01:59:30", tz="Europe/Berlin"))
    pd.testing.assert_frame_equal(aware.push(np.zeros(6000)), rows)


def test_a_doubtful_time_zero_is_warned_of_once(model, ecg):
    first = deepcopy(model)
    first.context_["baseline"] = "first"
    monitor, size = Monitor(first, fs=FS, start="2024-02-17 23:00"), 3758
    with pytest.warns(InputWarning, match="first usable window") as raised:
        through(monitor, [ecg[-size:], *[ecg[:size]] * 8])
    assert len(raised) == 1


def test_mistakes_are_refused_at_once(model):
    clock = fit_on(detector("logistic"), prepare(simulate_table(4)), ["hr"])
    clock.feature_names_in_ = np.array(["age"], dtype=object)
    for given_model, options, message in [
        ("model.json", {}, "detector or load"),
        (clock, {}, "lacks age"),
        (model, {"fs": 5}, "fs is 5"),
        (model, {"start": None}, "start must"),
        (model, {"start": "soon"}, "start"),
        (model, {"night": ("late", "early")}, "clock times"),
    ]:
        with pytest.raises(InputError, match=message):
            Monitor(given_model, **{"fs": FS, "start": START} | options)
    monitor = Monitor(model, fs=FS, start=START)
    assert monitor.finish().empty
    with pytest.raises(InputError, match="has finished"):
        monitor.push([0.0])


def test_a_line_that_is_not_one_number_is_a_lost_sample():
    garbled = [b"", b"ecg", b"\xff\xfe\x00", b"1 2", b"1_0", b"inf", b"1e300", b"0" * 500]
    np.testing.assert_array_equal(samples_in([b"-1.5\r", *garbled, b" 2e-3"]), [-1.5, *[np.nan] * 8, 0.002])


def live(model, script, **options):
    """Records from (seconds on the clock, samples) pairs."""
    now = [0.0]

    def pieces():
        for now[0], samples in script:
            yield np.asarray(samples)

    monitor = Monitor(model, fs=FS, start=START)
    return pd.DataFrame(follow(monitor, pieces(), 5, clock=lambda: now[0], **options))


@pytest.mark.parametrize("backlog", [False, True], ids=["samples lost", "samples late"])
def test_a_stall_is_no_cover_and_time_is_right_afterwards(model, ecg, detected, backlog):
    def between(first, last):
        return ecg[round(first * FS) : round(last * FS)]

    script = [(second, between(second - 1, second)) for second in range(1, 391)]
    script += [(second, []) for second in range(391, 451)]
    script += [(450, between(390, 450))] * backlog
    script += [(second, between(second - 1, second)) for second in range(451, 601)]
    records = live(model, script, began=0.0)
    stall = records[records.event == "stall"]
    assert stall[["time", "state"]].to_numpy().tolist() == [["2024-02-17T22:05:30.000", "no cover"]]
    windows = records[records.event == "window"].reset_index()
    assert len(windows) == 20 and windows.state[13:15].eq("no cover").all()
    np.testing.assert_allclose(windows.hr_bpm[15:], detected.hr_bpm[15:20], rtol=1e-3)


def test_a_replay_that_is_slow_to_begin_is_reported_and_loses_nothing(model, ecg, detected):
    records = live(model, [(3, []), (6, []), (90, []), (91, ecg)])
    assert records.event[0] == "stall" and records.state[1:].tolist() == detected.state.tolist()


@pytest.fixture
def watch(model, tmp_path):
    save(model, tmp_path / "model.json")
    started = []

    def start(*flags):
        command = [
            sys.executable,
            "-m",
            "hypolib.cli",
            "watch",
            tmp_path / "model.json",
            "--fs",
            str(FS),
            *flags,
        ]
        started.append(
            subprocess.Popen(command, **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE))
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()


def lines(samples):
    return b"".join(b"\xff?\n" if np.isnan(value) else b"%r\r\n" % value for value in samples.tolist())


def test_a_recording_piped_through_watch_gives_the_alarms_of_detect(watch, ecg, detected):
    process = watch("--start", START, "--stall", "60")
    out, err = process.communicate(lines(ecg).rstrip(), timeout=120)
    rows = pd.DataFrame(json.loads(line, parse_constant=pytest.fail) for line in out.splitlines())
    same = ["state", "reason", "alarm", "rules"]
    assert process.returncode == 0 and rows[same].equals(detected[same])
    assert pd.to_datetime(rows.time).tolist() == detected.time.tolist()
    np.testing.assert_allclose(rows.score, detected.score, atol=1e-9)
    assert b"research tool" in err and err.count(b"simulated data") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_watch_reports_silence_as_it_happens_and_ends_cleanly_on_ctrl_c(watch):
    # A suite started in the background ignores SIGINT, and its children would inherit that.
    before = signals.signal(signals.SIGINT, signals.default_int_handler)
    process = watch("--stall", "0.2")
    signals.signal(signals.SIGINT, before)
    record = json.loads(process.stdout.readline())
    assert (record["state"], record["reason"]) == ("no cover", "the input has stalled")
    process.send_signal(signals.SIGINT)
    assert process.wait(60) == 130 and process.stderr.read().endswith(b"Interrupted.\n")


def test_watch_ends_quietly_when_its_reader_has_gone(watch):
    process = watch("--stall", "0.2")
    process.stdout.close()
    assert process.wait(120) == 0 and b"Error" not in process.stderr.read()
