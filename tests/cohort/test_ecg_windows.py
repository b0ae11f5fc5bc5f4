"""Measuring recordings once, and ECG without glucose."""

import os
import re
import shutil
import zipfile
from datetime import date
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, read_cohort, sources
from hypolib.cli import main
from hypolib.cohort import cache as store
from hypolib.cohort import ecg_windows as measured
from hypolib.cohort import quality as review
from hypolib.cohort import recording as windows
from hypolib.pages.ecg_review import review_apart
from hypolib.readers import find_recordings
from hypolib.readers.options import Options

FS = 125


def heartbeats(seconds, bpm=60, t_at=0.26):
    since_r = (np.arange(seconds * FS) / FS) % (60 / bpm) - 0.2
    return np.exp(-((since_r / 0.012) ** 2) / 2) + 0.3 * np.exp(-(((since_r - t_at) / 0.04) ** 2) / 2)


def edf(path, signal, start="2024-02-17 23:00"):
    start = pd.Timestamp(start)
    edfio.Edf(
        [edfio.EdfSignal(signal, FS, label="ECG")],
        patient=edfio.Patient(name="Jane_Roe", code="MRN77", birthdate=date(1961, 5, 4)),
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
    ).write(path)


def manifest(*rows):
    Path("study/manifest.csv").write_text("\n".join(["patient,ecg,glucose", *rows]))


def glucose(value):
    times = pd.to_datetime(["2024-02-17 23:01", "2024-02-18 23:01"])
    pd.DataFrame({"time": times, "glucose (mmol/L)": value}).to_csv("study/g.csv", index=False)


def read(path="study", **options):
    return read_cohort(path, **{"window_s": 20, "keep_unusable": True, "store": "kept", **options})


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """Two nights of a minute, of which the manifest lists the first. Its middle is flat."""
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    edf("study/a.edf", heartbeats(60) * np.repeat([1, 0, 1], 20 * FS))
    edf("study/b.edf", heartbeats(60, bpm=75), "2024-02-18 23:00")
    glucose(5)
    manifest("P,a.edf,g.csv")


@pytest.fixture
def calls(monkeypatch):
    """The names of the ECG and glucose files that are parsed."""
    names = []
    for module, name in [(measured, "ecg_stretches"), (windows, "glucose_readings")]:

        def spy(path, *args, real=getattr(module, name), **kwargs):  # noqa: B008
            names.append((path[0] if isinstance(path, tuple) else path).name)
            return real(path, *args, **kwargs)

        monkeypatch.setattr(module, name, spy)
    return names


def test_only_new_or_changed_ecg_is_measured_and_glucose_is_parsed_once(calls):
    def parsed(*args, **options):
        calls.clear()
        read(*args, **options)
        return sorted(calls)

    assert parsed() == ["a.edf", "g.csv"]
    manifest("P,a.edf,g.csv", "P,b.edf,g.csv")
    assert parsed() == ["b.edf", "g.csv"]
    glucose(3)
    assert parsed(unit="mmol/L", tolerance_min=5) == parsed(shutil.copytree("study", "moved")) == ["g.csv"]
    assert set(read().glucose_mmol_l) == {3}
    before = Path("study/b.edf").stat()
    edf("study/b.edf", heartbeats(60, bpm=80), "2024-02-18 23:00")
    os.utime("study/b.edf", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert parsed() == ["b.edf", "g.csv"]
    assert parsed(window_s=30) == parsed(timezone="Asia/Tokyo") == ["a.edf", "b.edf", "g.csv"]


def test_another_version_of_a_library_measures_again(calls, monkeypatch):
    read()
    monkeypatch.setattr("hypolib.sources.version", lambda name: "0")
    monkeypatch.setattr(store, "fingerprint", store.fingerprint.__wrapped__)
    read()
    assert calls.count("a.edf") == 2


@pytest.mark.parametrize(
    ("edited", "times"),
    [("ecg/waves.py", 2), ("readers/ecg/edf.py", 2), ("cohort/ecg_windows.py", 2), ("cohort/inputs.py", 1)],
)
def test_an_edit_to_the_code_that_measures_and_to_no_other_measures_again(calls, monkeypatch, edited, times):
    read()
    file, as_it_is = sources.PACKAGE / edited, Path.read_bytes
    assert file.exists()
    monkeypatch.setattr(Path, "read_bytes", lambda path: as_it_is(path) + b"# edited" * (path == file))
    monkeypatch.setattr(store, "fingerprint", store.fingerprint.__wrapped__)  # as a new process would
    read()
    assert calls.count("a.edf") == times


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
def test_a_wfdb_record_is_known_by_its_samples_too(name):
    for bpm in (60, 75):
        wfdb.wrsamp("r", FS, ["mV"], ["ECG"], heartbeats(20, bpm)[:, None], fmt=["16"])
        Path("r.hea").write_text(f"r 1 {FS} {20 * FS}\nr.dat 16 200 16 0 0 0 0 ECG\n")
        (stretch,) = measured.measure([Path(name)], Options(), 20, Path("kept"), undated=True)
        assert stretch.rows.hr_bpm[0] == pytest.approx(bpm, abs=0.5)


def test_a_kept_result_equals_a_fresh_one_across_a_clock_change():
    edf("study/a.edf", heartbeats(90) * np.repeat([1, 0, 1], 30 * FS), "2024-03-31 01:59")
    manifest("P,a.edf,")
    with pytest.warns(InputWarning, match="no glucose"):
        fresh, *kept = (read(timezone="Europe/Berlin", store=where) for where in (None, "kept", "kept"))
    assert set(fresh.utc_offset_min) == {60, 120}
    for table in kept:
        pd.testing.assert_frame_equal(table, fresh, check_exact=True)
        assert table.attrs == fresh.attrs


def test_warnings_are_repeated_with_the_files_present_place():
    edf("study/a.edf", -heartbeats(60))
    for place in ("study", shutil.copytree("study", "moved")):
        with pytest.warns(InputWarning, match=rf"^{place}.a\.edf: the lead is inverted.* 3 of 3"):
            assert read(place).inverted.all()
    (file,) = Path("kept").iterdir()
    assert "a.edf" not in str(store.recall(file)[0])


def test_a_damaged_entry_is_never_believed():
    file = store.entry(Path("kept"), Path(measured.__file__), "anything")
    store.keep(file, {"a": 1}, {"b": np.arange(5.0)})
    whole = file.read_bytes()

    @given(st.integers(0, len(whole) - 1), st.integers(1, 255), st.booleans())
    def damaged(at, bits, cut):
        file.write_bytes(whole[:at] + (b"" if cut else bytes([whole[at] ^ bits]) + whole[at + 1 :]))
        kept = store.recall(file)
        assert kept is None or (kept[0], list(kept[1]["b"])) == ({"a": 1}, [0, 1, 2, 3, 4])

    damaged()


def test_a_damaged_or_unwritable_store_costs_only_time():
    fresh = read()
    next(Path("kept").iterdir()).write_bytes(b"PK")
    pd.testing.assert_frame_equal(read(), fresh)
    with pytest.warns(InputWarning, match="not kept"):
        pd.testing.assert_frame_equal(read(store="study/g.csv/kept"), fresh)


def test_the_store_sheds_what_is_not_in_use_and_nothing_of_anyone_else(monkeypatch):
    read(window_s=30)
    (stale,) = Path("kept").iterdir()
    read()
    Path("kept/mine.npz").write_text("mine")
    before = set(Path("kept").iterdir())
    for file in before:
        os.utime(file, (0, 0))
    monkeypatch.setattr(store, "MAX_BYTES", 1)
    read()
    assert set(Path("kept").iterdir()) == before - {stale}


def test_no_beats_travel_with_a_jobs_result():
    (stretch,) = windows.run_job(find_recordings("study")[0], defaults=Options(), window_s=20).stretches
    assert (len(stretch.rows), stretch.beats.size) == (3, 0)


def test_one_file_gives_qtc_and_a_page_that_names_nobody(calls, capsys):
    shutil.copy("study/b.edf", "Roe.edf")
    assert main(["features", "Roe.edf", "-o", "t.csv", "--window-s", "20", "--review", "r.html"]) == 0
    table, page = pd.read_csv("t.csv"), Path("r.html").read_text()
    assert list(table.start_s) == [0, 20, 40] and table.time[1] == "2024-02-18 23:00:20"
    assert list(table.qtc_ms) == pytest.approx(list(table.qt_ms / 0.8**0.5), rel=0.005)
    assert calls == ["Roe.edf"]
    words = re.sub(r'src="data:[^"]*"', "", page)
    assert "75 bpm" in words and "Not marked as real" in words and not re.search("src=|http|<script", words)
    assert not re.search("Roe|MRN77|1961", words + Path("t.csv").read_text() + capsys.readouterr().out)
    with pytest.raises(InputError, match="ECG alone"):
        read_cohort("t.csv")


def test_a_folder_of_dated_undated_and_utc_files_among_others(capsys):
    Path("study/manifest.csv").unlink()
    Path("study/notes.txt").write_text("The ECG was taken at home.\nIt went well.")
    np.savetxt("study/c.txt", heartbeats(40))
    timestamps = 1_714_920_600 * 10**9 + np.arange(20 * FS) * 8 * 10**6
    pd.DataFrame({"time": timestamps, "ecg": heartbeats(20)}).to_csv("study/d.csv", index=False)
    for _ in range(2):  # the second run finds the first's table in the folder, and its store
        assert main(f"features study -o study/t.csv --window-s 20 --fs {FS} --store kept".split()) == 0
        assert re.search(r"notes\.txt(?s:.*)given in UTC", capsys.readouterr().err)
        first = pd.read_csv("study/t.csv").drop_duplicates("recording").set_index("file")
        assert first.time.fillna("").to_dict() == {
            "a.edf": "2024-02-17 23:00:00",
            "b.edf": "2024-02-18 23:00:00",
            "c.txt": "",
            "d.csv": "2024-05-05 14:50:00",
        }


def test_an_unreadable_file_among_several_stops_or_is_skipped():
    Path("bad.edf").write_bytes(b"0       ")
    line = ["features", "bad.edf", "study/a.edf", "--window-s", "20", "--review", "r.html"]
    assert main(line) == 1 and not Path("features.parquet").exists()
    assert main([*line, "--skip-unreadable"]) == 0
    assert set(pd.read_parquet("features.parquet").recording) == {2}
    assert re.search("Recording 1 could not be read(?s:.*)flat: 20 s", Path("r.html").read_text())


def test_a_study_without_glucose_is_measured_and_a_dead_lead_reviewed():
    edf("study/b.edf", np.r_[1, np.zeros(40 * FS - 1)])
    manifest("P,a.edf,", "<Q>,b.edf,")
    assert main(["features", "study", "--window-s", "20", "--review", "r.html"]) == 0
    assert pd.read_parquet("features.parquet").qtc_ms.notna().sum() == 2
    page = Path("r.html").read_text()
    assert "No window could be measured" in page and "Patient &lt;Q&gt;" in page and "<Q>" not in page


def test_the_oddest_windows_and_lost_time_are_those_that_were_planted():
    parts = [heartbeats(10, t_at={3: 0.32, 8: 0.22}.get(i, 0.26)) * (i != 5) for i in range(12)]
    edf("n.edf", np.concatenate([*parts, heartbeats(3)]))
    night = review.review(*measured.measure([Path("n.edf")], Options(), 10), "", "real")
    assert "longest QTc" in night.oddest[3] and "oddest shape" in night.oddest[3]
    assert "shortest QTc" in night.oddest[8] and len(night.oddest) == 6
    assert night.lost_s.to_dict() == {"flat": 10, "too short": 3}


def test_the_pipeline_reviews_every_real_recording_and_one_simulated_without_measuring(calls):
    shutil.copy("study/a.edf", "study/c.edf")
    rows = ["patient,ecg,glucose,source", "../P,a.edf,g.csv,real", "S,b.edf,g.csv,simulated"]
    Path("study/manifest.csv").write_text("\n".join([*rows, "T,c.edf,g.csv,simulated"]))
    with pytest.warns(InputWarning, match="mixes"):
        read()
    calls.clear()
    pages = review_apart(find_recordings("study"), Path("out"), window_s=20, store=Path("kept"))
    assert pages == sorted(Path("out").iterdir()) and not calls
    assert ["Simulated data." in page.read_text() for page in pages] == [False, True]


def test_a_public_set_in_an_archive_is_measured_once_and_reviewed(calls):
    times = pd.date_range("2014-10-01 23:00", periods=20 * FS, freq="8ms").strftime("%d/%m/%Y %H:%M:%S.%f")
    for bpm in (60, 75, 75):
        ecg = pd.DataFrame({"Time": times, "EcgWaveform": (2000 + 200 * heartbeats(20, bpm)).astype(int)})
        with zipfile.ZipFile("set.zip", "w") as archive:
            archive.writestr("001/sensor_data/night/2014_10_01-23_00_00_ECG.csv", ecg.to_csv(index=False))
            archive.writestr(
                "001/glucose.csv", "date,time,glucose,type,comments\n2014-10-01,23:01:00,3.1,cgm,"
            )
        assert read("set.zip").hr_bpm[0] == pytest.approx(bpm, abs=0.5)
    assert main(["features", "set.zip", "--window-s", "20", "--store", "kept", "--review", "r.html"]) == 0
    assert sum("ECG" in name for name in calls) == 2 and "75 bpm" in Path("r.html").read_text()
