"""Long recordings: the streaming path against the general one, pieces, and archives."""

import tracemalloc
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, read_cohort, read_ecg
from hypolib.readers import archives, find_recordings
from hypolib.readers.ecg import content_digest, ecg_stretches, joining, sampling, streaming
from hypolib.readers.ecg.streaming import read_streaming
from hypolib.readers.ecg.text import read_text
from hypolib.readers.options import Options, checked

BERLIN = checked({"timezone": "Europe/Berlin"})


def export(device, start="2024-03-04 22:59:58Z", count=1500, lost=slice(0, 0)):
    """The lines of a file whose samples are their own places, from 1,000."""
    places = np.delete(np.arange(count), lost)
    ns = places * (4_000_000 if device == "zephyr" else 7_692_307)
    times = (pd.Timestamp(start) + pd.to_timedelta(ns)).tz_convert("Europe/Berlin")
    if device == "zephyr":
        timestamps = times.strftime("%d/%m/%Y %H:%M:%S.%f").str[:-3]
        return ["Time,EcgWaveform", *(f"{t},{1000 + i}" for t, i in zip(timestamps, places, strict=True))]
    if device == "logger":
        rows = zip(times.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3], ns, places, strict=True)
        header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
        return [header, *(f"{t};{599 * 10**15 + n};{n / 1e6};{1000 + i}" for t, n, i in rows)]
    rows = zip(times.as_unit("ns").asi8, places, strict=True)
    return ["time,ecg,hr,rr,marker", *(f"{t},{1000 + i}" + ",58,1034" * int(i % 130 == 9) for t, i in rows)]


def facts(track):
    start = track.start.clock.tolist(), str(track.start.offset_s)
    return track.samples.tolist(), track.fs, start, track.breaks.tolist(), track.onsets_s.tolist()


@settings(max_examples=30, deadline=None)
@given(
    device=st.sampled_from(["zephyr", "logger", "ecglogger"]),
    start=st.sampled_from(["2024-03-04 22:59:58Z", "2024-03-31 00:59:58Z", "2024-10-27 00:59:58Z"]),
    lost=st.tuples(st.integers(10, 1000), st.integers(0, 300)),
    newline=st.sampled_from(["\n", "\r\n"]),
    cut=st.sampled_from([0, 1, 3, 12]),
    block=st.sampled_from([3000, 20_000, 1 << 20]),
)
def test_streaming_gives_what_the_general_path_does(
    tmp_path_factory, device, start, lost, newline, cut, block
):
    text = newline.join(export(device, start, lost=slice(lost[0], sum(lost)))) + newline
    path = tmp_path_factory.mktemp("long") / "ecg.csv"
    path.write_bytes(text[: len(text) - cut].encode())
    try:
        general = read_text(path, BERLIN)
    except InputError:  # it begins in the repeated hour
        assert read_streaming(path, BERLIN) is None
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "_BLOCK_BYTES", block)
        fast = read_streaming(path, BERLIN)
    assert fast or "10-27" in start
    assert not fast or facts(fast) == facts(general)


@pytest.mark.parametrize("device", ["zephyr", "logger", "ecglogger"])
@pytest.mark.parametrize(
    ("old", "new", "value"), [("1700", '"1700"', 1700), ("1700", "", np.nan), ("1700", "1700\n", 1700)]
)
def test_anything_unusual_falls_back(write, device, old, new, value):
    lines = export(device)
    lines[701] = lines[701].removesuffix(old) + new
    path = write("\n".join(lines))
    assert read_streaming(path, BERLIN) is None
    expected = np.r_[1000:1700, value, 1701:2500]
    np.testing.assert_array_equal(read_ecg(path, timezone="Europe/Berlin").signal, expected)


def test_the_streaming_path_heeds_channel(write):
    path = write("time,ecg,hr\n" + "".join(f"{1000 + 4 * i},{i},{60 + i % 7}\n" for i in range(50)))
    assert read_streaming(path, Options(channel="ECG")).samples[8] == 8
    assert read_ecg(path, channel="hr", start="2024-02-17 23:00").signal[8] == 61
    with pytest.raises(InputError, match="Unknown channel"):
        read_ecg(path, channel="V5", start="2024-02-17 23:00")


def test_gaps_are_found_across_blocks_of_steps(write, monkeypatch):
    monkeypatch.setattr(sampling, "_BLOCK_STEPS", 100)
    for first in (99, 100, 101):
        ecg = read_ecg(write("\n".join(export("zephyr", lost=slice(first, first + 2)))))
        assert list(np.flatnonzero(np.isnan(ecg.signal))) == [first, first + 1]


@pytest.mark.parametrize("files", [1, 3])
def test_a_long_stretch_comes_in_pieces_of_whole_windows(write_edf, monkeypatch, files):
    paths = [write_edf(f"{s}.edf", datetime(2024, 2, 17, 23, 0, s)) for s in (0, 10, 23)[:files]]
    whole = read_ecg(paths)
    monkeypatch.setattr(joining, "PIECE_S", 4)
    monkeypatch.setattr(joining, "_HELD_SAMPLES", 2500)
    pieces = list(ecg_stretches(paths, Options(), window_s=1.5))
    np.testing.assert_array_equal(np.concatenate([each.signal for each in pieces]), whole.signal)
    assert [(each.start - whole.start).total_seconds() for each in pieces] == list(range(0, 11 * files, 3))


def test_memory_does_not_grow_with_the_files(write_ishne, monkeypatch):
    monkeypatch.setattr(joining, "PIECE_SAMPLES", 60_000)
    path = write_ishne(np.zeros((1_200_000, 2)))
    tracemalloc.start()
    total = sum(len(each.signal) for each in ecg_stretches(path, Options()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 1_200_000 and peak < total * 8 / 3


def test_an_archive_gives_its_ecg_in_parts_or_asks_which(write_zip):
    lines = export("zephyr")
    first, second = "\n".join(lines[:501]), "\n".join(lines[:1] + lines[501:])
    parts = {"a/2024_03_05-00_ECG.csv": second, "a/2024_03_04-23_ECG.csv": first, "a/Accel.csv": "x\n1\n"}
    assert list(read_ecg(write_zip(parts)).signal) == list(range(1000, 2500))
    people = write_zip({"Miller_ECG.csv": first, "Jones_ECG.csv": second})
    with pytest.raises(InputError, match="Give the path to the one") as refusal:
        read_ecg(people)
    assert "Miller" not in str(refusal.value)
    assert read_ecg(people / "Jones_ECG.csv").signal[0] == 1500


def test_a_member_is_refused_past_the_limit_or_damaged(write_zip):
    path = write_zip({"ecg.csv": "\n".join(export("zephyr"))})
    (member,) = archives.members(path)
    with pytest.raises(InputError, match="over the limit"):
        archives.Member(path, member.inner, 2_100_000_000, 0).open("rb")
    path.write_bytes(path.read_bytes().replace(member.crc.to_bytes(4, "little"), b"1234"))
    with pytest.raises(InputError, match="damaged"):
        read_ecg(path)


def test_the_digest_follows_content(write_zip, wfdb_record):
    digests = [
        content_digest([write_zip({"a/ecg.csv": text}, name) / "a/ecg.csv"])
        for text, name in (("1", "a.zip"), ("1", "b.zip"), ("2", "a.zip"))
    ]
    assert digests[0] == digests[1] != digests[2]
    before = content_digest([wfdb_record])
    wfdb_record.with_suffix(".dat").write_bytes(bytes(16))
    assert content_digest([wfdb_record]) != before


NIGHT = "2024_03_04-23_59_58/2024_03_04-23_59_58_ECG.csv"


def test_d1namo_from_its_archives(write_zip, write, tmp_path):
    glucose = "date,time,glucose,type,comments\n2024-03-04,23:59:00,{0},cgm,\n2024-03-05,00:04:00,{0},cgm,\n"
    text = "\n".join(export("zephyr", count=3000))
    for subset, level in (("diabetes_subset", 3.5), ("healthy_subset", 5.5)):
        ecg = write_zip({f"{subset}_ecg_data/001/sensor_data/{NIGHT}": text}, f"{subset}_ecg_data.zip")
        write_zip({f"{subset}_food/001/glucose.csv": glucose.format(level)}, f"{subset}_food.zip")

    def levels(place):
        table = read_cohort(place, window_s=10, keep_unusable=True, unit="mmol/L")
        return dict(table.groupby("patient").glucose_mmol_l.max())

    assert levels(tmp_path) == {"001": 3.5, "healthy-001": 5.5}
    assert levels(ecg) == {"healthy-001": 5.5}
    unpacked = write(text, f"diabetes_subset_ecg_data/001/sensor_data/{NIGHT}")
    assert [each.ecg[0] for each in find_recordings(tmp_path)][:-1] == [unpacked]


@pytest.mark.parametrize("top", ["raw/c1s01/", "c1s01/", ""])
def test_physiocgm_from_its_archive(write_zip, tmp_path, top):
    archive = write_zip({f"{top}zephyr/{NIGHT}": "", f"{top}cgm.csv": ""}, "c1s01.zip")
    (found,) = find_recordings(archive)
    assert (found.patient, found.ecg) == ("c1s01", (archive / f"{top}zephyr/{NIGHT}",))
    assert str(found.glucose) == str(archive / f"{top}cgm.csv") and find_recordings(tmp_path) == [found]


def test_no_archive_of_a_set_is_passed_over_in_silence(write_zip, write, tmp_path):
    inner = write_zip({f"zephyr/{NIGHT}": ""}, "c1s01.zip")
    with pytest.raises(InputError, match="outer"):
        find_recordings(write_zip({inner.name: inner}, "all.zip"))
    write("PK", "other.zip")
    with pytest.warns(InputWarning, match="other.zip"):
        find_recordings(tmp_path)
    write(inner.read_bytes()[:50], "c1s02.zip")
    with pytest.raises(InputError, match=r"c1s02\.zip.*cut short"):
        find_recordings(tmp_path)


def test_a_manifest_takes_the_time_column_and_a_path_into_an_archive(write, write_zip):
    write_zip({"a/ecg.csv": "\n".join(export("zephyr"))})
    (found,) = find_recordings(
        write("patient,ecg,glucose,Time column\nA,files.zip/a/ecg.csv,,2\n", "manifest.csv")
    )
    assert found.options.time_column == "2" and len(read_ecg(found.ecg).signal) == 1500
