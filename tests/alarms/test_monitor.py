import json
import pickle
import signal as signals
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, Monitor, detect, detector, prepare, save, simulate_table
from hypolib.alarms.state import resume, write_state
from hypolib.cli import main
from hypolib.cli.stream import arriving, follow, samples_in
from hypolib.evaluation.fitting import fit_on
from hypolib.experiments.published import FOUR_INPUTS
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg

FS, WINDOW_S, START = 125.25, 30, "2024-02-17 21:59:00"
SAMPLE = Path(__file__).parent / "samples/state_v1.json"  # never change it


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


def changed(model, **context):
    model = deepcopy(model)
    model.context_ |= context
    return model


def both_ways(model, ecg, folder, fs=FS, **options):
    """The rows of `detect`, once `Monitor` has given the same."""
    pd.DataFrame({"ecg": ecg}).to_csv(folder / "ecg.csv", index=False, na_rep="NaN")
    table = detect(model, folder / "ecg.csv", fs=fs, **options)
    rows = through(Monitor(model, fs=fs, **options), np.array_split(ecg, 25))
    pd.testing.assert_frame_equal(rows, table, rtol=1e-9)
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


@pytest.mark.parametrize("correction", ["fridericia", "individual"])
def test_the_models_rate_correction_and_any_input_of_an_ecg_are_used(ecg, tmp_path, correction):
    table = prepare(simulate_table(4, effect=8), correction=correction, baseline="median")
    model = changed(fit_on(detector("logistic"), table, ["hr", "qtc", "repolarisation"]), window_s=WINDOW_S)
    rows = both_ways(model, ecg, tmp_path, start="2024-02-17 23:04")
    assert {"low", "normal"} <= set(rows.state)
    bazett = Monitor(changed(model, correction="bazett"), fs=FS, start="2024-02-17 23:04").push(ecg)
    assert not np.allclose(rows.score[16:20], bazett.score[16:20]) and bazett.score[16:20].notna().all()


@pytest.mark.parametrize("night", [("02:57", "08:00"), ("02:57", "02:57")])
def test_a_night_that_starts_in_the_repeated_hour_keeps_its_baseline(model, ecg, tmp_path, night):
    """The clocks go back three minutes into the night, which then begins a second time."""
    model, fs, minute = changed(model, window_s=60), 125, 7500
    signal = np.r_[ecg[: 3 * minute], ecg[-2 * minute :], np.zeros(55 * minute), ecg[-2 * minute :]]
    options = {"start": "2024-10-27 02:57+02:00", "timezone": "Europe/Berlin", "night": night}
    rows = both_ways(model, signal, tmp_path, fs, **options)
    assert rows.state.iloc[-1] == "low" and rows.utc_offset_min.iloc[[0, -1]].tolist() == [120, 60]


@pytest.mark.parametrize("buffer_s", [1, 2, 4])
def test_a_frozen_device_is_no_cover(model, ecg, tmp_path, buffer_s):
    live = ecg[:7515]
    signal = np.r_[live, np.resize(live[-round(buffer_s * FS) :], 7515)]
    rows = both_ways(model, signal, tmp_path, start="2024-02-17 23:00")
    assert rows.state[1] == "normal" and rows.reason[2:].tolist() == ["frozen"] * 2


@pytest.mark.slow
def test_memory_does_not_grow_over_100_hours_of_beats(model):
    beats = draw_ecg(simulate_nights(1, seed=3)[0], 100)[:180_000]
    monitor = Monitor(changed(model, window_s=1800), fs=100, start="2024-02-17 22:00")
    sizes, scored = [], 0
    for _ in range(200):
        scored += monitor.push(beats).score.notna().sum()
        sizes.append(len(pickle.dumps(monitor)))
    assert scored == 4 * 19 + 7  # each night but its first window, which has no change
    assert max(sizes[96:]) <= max(sizes[:96]) + 64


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
        (clock, {}, "lacks age.*an ECG cannot give"),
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


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"0.5\n\n", "blank lines between"),
        (b"0.5\r\n\r\n", "blank lines between"),
        (b"0.5\nok\n", "lines such as 'ok' between"),
        (b"-0,512\n", "decimal comma.*'-0,512'"),
        (b"0.004,-0.5\n", "several columns"),
        (b"23:10:00.004\t.5\n", "several columns"),
        (b"0.5\r", "no line feed"),
    ],
)
def test_a_stream_that_is_plainly_not_one_number_a_line_is_refused_before_any_sample(tmp_path, line, cause):
    (tmp_path / "in").write_bytes(line * 200)
    with (tmp_path / "in").open("rb") as file, pytest.raises(InputError, match=cause):
        next(filter(len, arriving(file.fileno())))


@pytest.mark.filterwarnings("error")
def test_a_header_or_a_loss_at_the_start_is_no_mistake_and_a_stream_of_words_is_warned_of(tmp_path):
    def read(content):
        (tmp_path / "in").write_bytes(content)
        with (tmp_path / "in").open("rb") as file:
            return np.isfinite(np.concatenate(list(arriving(file.fileno())))).sum()

    assert read(b"# 250 Hz\necg\n" + b"1\n" * 200) == read(b"NaN\n" * 200 + b"1\nnan\n" * 200) == 200
    with pytest.warns(InputWarning, match="not numbers, such as 'ecg=1'"):
        assert read(b"ecg=1\n" * 200 + b"1\n") == 1


def live(model, script, dated=False):
    """Records from (seconds on the clock, samples) pairs."""
    now = [0.0]

    def pieces():
        for now[0], samples in script:
            yield np.asarray(samples)

    monitor = Monitor(model, fs=FS, start=START)
    return pd.DataFrame(follow(monitor, pieces(), 5, 0.0, dated, lambda: now[0]))


def seconds(ecg, first, last):
    """The script of a source that sends each second's samples just before it ends."""
    return [(at + 0.999, ecg[round(at * FS) : round((at + 1) * FS)]) for at in range(first, last)]


def silence(first, last):
    return [(at + 0.999, []) for at in range(first, last)]


@pytest.mark.parametrize("backlog", [False, True], ids=["samples lost", "samples late"])
def test_a_stall_is_no_cover_and_time_is_right_afterwards(model, ecg, detected, backlog):
    late = [(449.9991, piece) for piece in np.split(ecg[round(390 * FS) : round(450 * FS)], [3])]
    records = live(model, seconds(ecg, 0, 390) + silence(390, 450) + late * backlog + seconds(ecg, 450, 601))
    stall = records[records.event == "stall"]
    assert stall[["time", "state"]].to_numpy().tolist() == [["2024-02-17T22:05:30.000", "no cover"]]
    windows = records[records.event == "window"].reset_index()
    assert windows.state[13:15].eq("no cover").all() and windows.reason[13] == "the input has stalled"
    assert ("backlog" in windows.reason[14]) == backlog
    np.testing.assert_allclose(windows.hr_bpm[15:20], detected.hr_bpm[15:20], rtol=1e-3)


def test_every_stall_is_reported_once_and_does_not_silence_an_alarm(model, ecg, detected):
    assert detected.alarm[17] and not detected.alarm[3]
    script = seconds(ecg, 0, 125) + silence(125, 135) + seconds(ecg, 135, 545) + silence(545, 555)
    records = live(model, script).query("event != 'window' and event != 'end'")
    assert records.alarm.tolist() == [False, True] and "THEN low" in records.rules.iloc[1]


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("last", [120, 140])
def test_the_last_line_of_a_live_source_is_no_cover(model, ecg, dated, last):
    before, end = (row for _, row in live(model, seconds(ecg, 0, last)).tail(2).iterrows())
    assert (before.state, end.event, end.state) == ("normal", "end", "no cover")
    assert pd.Timestamp(end.time) == pd.Timestamp(START) + pd.Timedelta(seconds=last)


def test_a_replay_that_is_slow_to_begin_is_reported_and_loses_nothing(model, ecg, detected):
    records = live(model, [(3, []), (6, []), (90, []), (91, ecg)], dated=True)
    assert records.event[0] == "stall" and records.state[1:].tolist() == detected.state.tolist()


def test_a_replay_ends_with_no_cover_if_it_hangs_or_has_no_start(model, ecg):
    assert live(model, [(1, ecg[:8000]), (9, [])], dated=True).event.iloc[-1] == "end"
    with pytest.warns(InputWarning, match="taken for a recording"):
        assert live(model, [(1, ecg[:8000])]).event.tolist() == ["window"] * 3 + ["end"]


def test_a_restart_during_a_low_keeps_the_baseline(model, ecg, detected, tmp_path):
    cut, path = round(16 * WINDOW_S * FS), tmp_path / "state.json"
    before, after, afresh = (Monitor(model, fs=FS, start=at) for at in (START, *["2024-02-17 22:07"] * 2))
    assert resume(path, before, "abc") == 0
    before.push(ecg[:cut])
    write_state(path, before, "abc")
    assert resume(path, after, "abc") == detected.hr_bpm[2:16].count()
    rows = after.push(ecg[cut:])
    np.testing.assert_allclose(rows.score, detected.score[16:20], atol=1e-6)
    assert rows.alarm.all() and not afresh.push(ecg[cut:]).alarm.any()


def test_the_first_format_of_state_still_opens(model, ecg):
    monitor = Monitor(model, fs=FS, start="2024-02-17 22:20:07")
    assert resume(SAMPLE, monitor, "abc") == 4
    assert monitor.push(ecg[-7515:]).state.tolist() == ["no cover", "low"]


@pytest.mark.parametrize(
    ("edit", "options", "cause"),
    [
        (("", ""), {"start": "2024-02-18 23:00"}, "another night, that of 2024-02-17"),
        (("", ""), {"start": "2024-02-18 21:00"}, "another night"),
        (("", ""), {"start": "2024-02-17 22:01"}, "already has a window at 22:02:00"),
        (("", ""), {"sha": "other"}, "another model"),
        (("", ""), {"night": ("21:00", "08:00")}, "another --night"),
        (("", ""), {"timezone": "Europe/Berlin"}, "or --timezone"),
        (("true", "false"), {}, "edited or damaged"),
        (("}]", ""), {}, "not complete JSON"),
        (('"version": 1', '"version": 2'), {}, "format version 2"),
        (("monitor state", "model"), {}, "not a monitor's state, so it is kept"),
    ],
)
def test_a_state_that_cannot_be_trusted_is_refused(model, tmp_path, edit, options, cause):
    (tmp_path / "state.json").write_text(SAMPLE.read_text().replace(*edit))
    options = {"fs": FS, "start": "2024-02-17 23:00"} | options
    sha = options.pop("sha", "abc")
    with pytest.raises(InputError, match=cause):
        resume(tmp_path / "state.json", Monitor(model, **options), sha)


def test_watch_keeps_its_state_and_says_what_the_baseline_rests_on(model, ecg, tmp_path, monkeypatch, capsys):
    save(changed(model, tested={"auc": 0.71}), tmp_path / "model.json")

    def watch(samples, start, state="state.json"):
        (tmp_path / "in").write_bytes(lines(samples))
        flags = ["--fs", str(FS), "--start", start, "--state", str(tmp_path / state)]
        with (tmp_path / "in").open() as file:
            monkeypatch.setattr(sys, "stdin", file)
            return main(["watch", str(tmp_path / "model.json"), *flags]), *capsys.readouterr()

    code, _, err = watch(ecg[:15_030], "2024-02-17 23:00")
    assert code == 0 and "assumed to be normal in the night's first 3 minutes" in err and "AUC 0.71" in err
    code, out, err = watch(ecg[-15_030:], "2024-02-17 23:30")
    assert code == 0 and "from 4 usable windows" in err and json.loads(out.splitlines()[-1])["alarm"]
    kept = (tmp_path / "state.json").read_bytes()
    assert (
        watch(ecg[:10], "2024-02-18 23:30")[:2] == (1, "") and (tmp_path / "state.json").read_bytes() == kept
    )
    assert watch(ecg[:10], "2024-02-18 23:30", "in/state.json")[:2] == (1, "")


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
    assert b"is unknown" in err and b"A restart during a low" in err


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
