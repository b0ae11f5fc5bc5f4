import json
from datetime import datetime

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, read_ecg
from hypolib.readers.tables import containers

pytestmark = pytest.mark.filterwarnings("error")
START = "2024-02-17 23:00"
RAMP = np.linspace(-1, 1, 2000)


def timed(times, values, spelling="%Y-%m-%d %H:%M:%S.%f"):
    return "time,ecg\n" + "".join(f"{t:{spelling}},{v}\n" for t, v in zip(times, values, strict=True))


def test_every_sample_export(samples):
    for name, case in json.loads((samples / "expected.json").read_text("utf-8"))["ecg"].items():
        ecg = read_ecg(samples / name, **case.get("options", {}), start=None if case["start"] else START)
        assert ecg.fs == pytest.approx(case["sampling_rate_hz"], abs=0.001)
        assert ecg.start.isoformat() == pd.Timestamp(case["start"] or START).isoformat()
        assert np.isfinite(ecg.signal).sum() == case["n_samples"]
        missing = [
            gap["before_sample_index"] + i
            for gap in case.get("gaps", [])
            for i in range(round(gap["missing_seconds"] * ecg.fs))
        ]
        assert list(np.flatnonzero(np.isnan(ecg.signal))) == missing


@pytest.mark.parametrize(
    ("name", "option"), [("movesense_showcase.csv", "start"), ("polar_ecglogger.csv", "timezone")]
)
def test_what_is_ambiguous_names_its_option(samples, name, option):
    with pytest.raises(InputError, match=option):
        read_ecg(samples / name)


def test_the_file_name_settles_the_date_order(write):
    text = "time,ecg\n04/03/2024 23:00:00.000,1\n04/03/2024 23:00:00.004,2\n"
    assert read_ecg(write(text, "2024_03_04-23_00_00_ECG.csv")).start.month == 3
    assert read_ecg(write(text, "2024_04_03-23_00_00_ECG.csv")).start.month == 4
    with pytest.raises(InputError, match="dayfirst"):
        read_ecg(write(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0.5\n-1.5\n2\n", {"fs": 250}),
        ("ECG\n0,5\n\n-1,5\n2\n", {"fs": 250}),
        ("Name,Sample Person\nSample Rate,250 hertz\n\n0.5\n-1.5\n2\n", {}),
        ("sample,ecg\n0,0.5\n1,−1.5\n2,2\n", {"fs": 250}),
        (",ecg\n0,0.5\n1,-1.5\n2,2\n", {"fs": 250}),
        ("x,chest,belly\n0,0.5,1\n0.004,-1.5,1\n0.008,2,1\n", {"channel": "chest"}),
        ("'Elapsed time','MLII','V5'\n'seconds','mV','mV'\n0,0.5,1\n0.004,-1.5,1\n0.008,2,1\n", {}),
        ("0 0.5\n0.004   -1.5\n0.008 2\n", {}),
        ("Time (ms);I;II\n0;9;0,5\n4;9;-1,5\n8;9;2\n", {}),
        ("t,a,b\n0,9,0.5\n4000,9,-1.5\n8000,9,2\n", {"channel": 1}),
        ("time,a,b\n23:59:59.996,9,0.5\n00:00:00.000,9,-1.5\n00:00:00.004,9,2\n", {"channel": "B"}),
    ],
)
def test_plain_tables(write, text, options):
    ecg = read_ecg(write(text), start=START, **options)
    assert (list(ecg.signal), ecg.fs, ecg.start) == ([0.5, -1.5, 2], 250, pd.Timestamp(START))


def test_grouped_thousands_are_told_from_decimals(write):
    assert list(read_ecg(write("EcgWaveform\n2.010\n1.981\n"), fs=250, start=START).signal) == [2010, 1981]
    assert list(read_ecg(write("ecg\n980\n1,020\n"), fs=250, start=START).signal) == [980, 1020]
    assert list(read_ecg(write("ecg\n0,980\n1,020\n"), fs=250, start=START).signal) == [0.98, 1.02]


@given(
    fs=st.sampled_from([125, 129.94, 250, 256, 360, 512]),
    packet=st.sampled_from([1, 16, 73]),
    lost=st.integers(1, 40),
    at=st.integers(1, 30),
)
def test_rate_and_gaps_from_timestamps_rounded_to_milliseconds(tmp_path_factory, fs, packet, lost, at):
    kept = np.delete(np.arange(6000), np.arange(at * packet, (at + lost + 1) * packet))
    rows = [f"{round(7e6 + i / fs * 1000) if i % packet == 0 else ''},{i}\n" for i in kept]
    path = tmp_path_factory.mktemp("packets") / "ecg.csv"
    path.write_text("timestamp,ecg\n" + "".join(rows))
    ecg = read_ecg(path, start=START)
    assert ecg.fs == pytest.approx(fs, rel=5e-4)
    assert np.nanmax(np.abs(ecg.signal - np.arange(len(ecg.signal)))) <= 1  # each sample holds its true place
    assert np.isfinite(ecg.signal).sum() == len(kept)


def test_jitter_between_packets_is_no_gap(write):
    jitter_s = np.repeat(np.random.default_rng(0).normal(0, 0.01, 200), 73)
    nanoseconds = ((1721250605 + np.arange(len(jitter_s)) / 129.94 + jitter_s) * 1e9).astype(int)
    ecg = read_ecg(write("time,ecg\n" + "".join(f"{t},1\n" for t in nanoseconds)), timezone="UTC")
    assert (len(ecg.signal), ecg.fs) == (len(jitter_s), pytest.approx(129.94, abs=0.05))


def test_timestamps_in_whole_seconds(write):
    times = pd.date_range("2024-02-17 23:00:00.6", periods=2000, freq="4ms")
    ecg = read_ecg(write(timed(times, RAMP, "%Y-%m-%d %H:%M:%S")))
    assert (ecg.fs, ecg.start, len(ecg.signal)) == (250, times[0], 2000)


@pytest.mark.parametrize("trimmed", [False, True])
def test_a_long_file_is_read_whole_across_blocks(write, monkeypatch, trimmed):
    monkeypatch.setattr(containers, "_BLOCK_CHARACTERS", 5000)
    times = pd.date_range("2024-02-17 23:59:57", periods=2000, freq="4ms")
    text = timed(times, RAMP)
    ecg = read_ecg(write(text.replace(".000000,", ",").replace("000,", ",") if trimmed else text))
    assert (list(ecg.signal), ecg.fs, ecg.start) == (list(RAMP), 250, times[0])
    with pytest.raises(InputError, match="line 2002"):
        read_ecg(write(text + "2024-02-18 00:00:05.000000,lost\n"))


@pytest.mark.parametrize("utc", ["2024-03-31 00:59:56Z", "2024-10-27 00:59:56Z"])
def test_a_clock_change_is_neither_a_gap_nor_an_overlap(write, utc):
    times = pd.date_range(utc, periods=2000, freq="4ms").tz_convert("Europe/Berlin")
    ecg = read_ecg(write(timed(times, RAMP)), timezone="Europe/Berlin")
    assert (list(ecg.signal), ecg.start) == (list(RAMP), times[0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ecg\n1\n2\n", "fs="),
        ("time,ecg\n", "no samples"),
        ("Dear reader,\nthis is a letter.\n", "not an ECG"),
        ("time,a,b\n0,1,2\n0.004,1,2\n", "channel"),
        ("time_s,ecg\n0,1\n1,1\n2,1\n", "no raw ECG"),
        ("time_s,ecg\n9,1\n9.004,1\n2,1\n2.004,1\n", "line 4: time runs back"),
        ("time_s,ecg\n0,1\n0.004,1\n0.008,1\n900000,1\n", "hours of gaps"),
    ],
)
def test_refusals_name_the_cause(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_ecg(write(text), start=START)


@pytest.mark.parametrize("channel", [None, "ecg ii", "II", 1, "1"])
def test_edf_signals_have_their_own_rate_and_scale(write_edf, channel):
    start = datetime(2024, 2, 17, 23, 0, 0, 250_000)
    ecg = read_ecg(write_edf(start=start), channel=channel)
    assert (ecg.fs, ecg.start) == (200, start)
    np.testing.assert_allclose(ecg.signal, RAMP, atol=1e-4)
    assert ecg.signal.flags.writeable


def test_bdf(tmp_path):
    recording = edfio.Recording(startdate=datetime(2024, 2, 17).date())
    edfio.Bdf([edfio.BdfSignal(RAMP, 200, label="EKG")], recording=recording).write(tmp_path / "night.bdf")
    np.testing.assert_allclose(read_ecg(tmp_path / "night.bdf").signal, RAMP, atol=1e-6)


def test_edf_with_gaps_keeps_them(write_edf):
    path = write_edf()
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(6, 10):
        data = data.replace(b"+%d\x14\x14\0\0" % second, b"+%d\x14\x14\0" % (second + 30))
    path.write_bytes(data)
    np.testing.assert_allclose(read_ecg(path).signal, np.insert(RAMP, 1200, [np.nan] * 6000), atol=1e-4)


def test_edf_faults(write_edf, write):
    with pytest.raises(InputError, match="start="):
        read_ecg(write_edf(dated=False))
    with pytest.raises(InputError, match="Did you mean 'ECG II'"):
        read_ecg(write_edf(), channel="ECG2")
    whole = write_edf().read_bytes()
    assert len(read_ecg(write(whole[:236] + b"-1      " + whole[244:-500], "running.edf")).signal) == 1600
    with pytest.raises(InputError, match="not a readable EDF") as refusal:
        read_ecg(write(whole[20:], "shifted.edf"))
    assert "Person" not in str(refusal.value)


def test_several_files_are_ordered_and_their_gaps_kept(write_edf, write):
    files = [write_edf(f"{s}.edf", datetime(2024, 2, 17, 23, 0, s)) for s in (25, 0, 10)]
    with pytest.warns(InputWarning, match="no samples"):
        ecg = read_ecg([write("", "empty.csv"), *files])
    assert ecg.start == pd.Timestamp(START)
    np.testing.assert_allclose(ecg.signal, np.r_[RAMP, RAMP, [np.nan] * 1000, RAMP], atol=1e-4)
    with pytest.raises(InputError, match="overlaps"):
        read_ecg([*files, write_edf("copy.edf")])


def test_options_against_the_file(write_edf):
    assert read_ecg(write_edf(), start=pd.Timestamp(START, tz="UTC")).start == pd.Timestamp(START, tz="UTC")
    assert read_ecg(write_edf(), start="2025-01-02 03:04").start == pd.Timestamp("2025-01-02 03:04")
    with pytest.warns(InputWarning, match="file shows 200 Hz"):
        assert read_ecg(write_edf(), fs=250).fs == 200


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_wfdb(wfdb_record, suffix):
    ecg = read_ecg(wfdb_record.with_suffix(suffix))
    np.testing.assert_array_equal(ecg.signal, [2, 3, np.nan, 1])
    assert (ecg.fs, ecg.start) == (360, pd.Timestamp("2024-04-03 23:10:05.5"))
    np.testing.assert_array_equal(read_ecg(wfdb_record, channel="v1").signal, [1, np.nan, 0.5, 0])


def test_wfdb_keeps_every_sample_of_a_frame(write):
    write(np.array([200, 400, 7, 600, 800, 7], "<i2").tobytes(), "f.dat")
    ecg = read_ecg(
        write("f 2 125 2\nf.dat 16x2 200 16 0 0 0 0 ECG\nf.dat 16 1 16 0 0 0 0 Resp\n", "f.hea"), start=START
    )
    assert (list(ecg.signal), ecg.fs) == ([1, 2, 3, 4], 250)


def test_wfdb_segments_with_a_gap(wfdb_record, write):
    write("layout 2 360 0\n~ 0 200 16 0 0 0 0 V1\n~ 0 200 16 0 0 0 0 MLII\n", "layout.hea")
    ecg = read_ecg(write("m/4 2 360 10\nlayout 0\nr 4\n~ 2\nr 4\n", "m.hea"), start=START)
    np.testing.assert_array_equal(ecg.signal, [2, 3, np.nan, 1, np.nan, np.nan, 2, 3, np.nan, 1])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 03/04/2024", "", "start="),
        ("360", "x360", "first line"),
        ("360 4", "360 999999999999", "limit"),
        ("r.dat", "s.dat", "not beside it"),
    ],
)
def test_wfdb_faults(wfdb_record, old, new, cause):
    wfdb_record.write_text(wfdb_record.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_ecg(wfdb_record)


def test_only_local_files_are_read(wfdb_record):
    with pytest.raises(InputError, match="only local files"):
        read_ecg(f"memory://{wfdb_record}")


@pytest.mark.parametrize("folder", ["night [1]", "a::b"])
def test_a_wfdb_path_is_no_pattern_and_no_address(wfdb_record, write, folder):
    write(wfdb_record.with_suffix(".dat").read_bytes(), f"{folder}/r.dat")
    assert read_ecg(write(wfdb_record.read_text(), f"{folder}/r.hea")).signal[0] == 2


def test_paths_that_are_no_files(tmp_path):
    for path, cause in (
        (tmp_path, "folder"),
        (tmp_path / "x.edf", "no such file"),
        ([], "No ECG"),
        (3, "path"),
    ):
        with pytest.raises(InputError, match=cause):
            read_ecg(path)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2_100_000_000)
    with pytest.raises(InputError, match="limit of 2,000 MB"):
        read_ecg(tmp_path / "huge.csv")


@pytest.mark.parametrize("folder", ["qtdb", "ludb", "mitdb"])
def test_real_records_against_wfdb(reference_data, folder):
    for header in sorted((reference_data / folder).glob("*.hea"))[:3]:
        signal, fields = wfdb.rdsamp(str(header.with_suffix("")))
        ecg = read_ecg(header, channel=1, start=START)
        assert ecg.fs == fields["fs"]
        np.testing.assert_array_equal(ecg.signal, signal[:, 1])
