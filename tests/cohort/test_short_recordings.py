"""`hypolib features` on a strip, on an archive of strips, and on ECG of which nothing can be measured."""

import re
import zipfile
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, prepare, read_cohort
from hypolib.cli import main

FS = 125


def heartbeats(seconds, bpm=60):
    since_r = (np.arange(round(seconds * FS)) / FS) % (60 / bpm) - 0.2
    return np.exp(-((since_r / 0.012) ** 2) / 2) + 0.3 * np.exp(-(((since_r - 0.26) / 0.04) ** 2) / 2)


def edf(name, signal, start="2024-02-17 23:00"):
    start = pd.Timestamp(start)
    lead, recording = edfio.EdfSignal(signal, FS, label="ECG"), edfio.Recording(startdate=start.date())
    edfio.Edf([lead], recording=recording, starttime=start.time()).write(name)
    return name


def features(line, code=0):
    assert main(["features", *line.split()]) == code
    return pd.read_parquet("features.parquet")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("seconds", [10, 30.008, 149.9, 300])
def test_a_recording_no_longer_than_a_window_is_one_measured_row(seconds):
    np.savetxt("strip.txt", heartbeats(seconds, 75))
    table = features(f"strip.txt --fs {FS}")
    assert table.hr_bpm.tolist() == pytest.approx([75], abs=0.5)
    assert table.attrs["window_s"] == np.ceil(seconds)


def test_a_window_that_is_given_is_obeyed_and_a_tail_is_no_recording(capsys):
    assert features(f"{edf('long.edf', heartbeats(330))}").reason.tolist() == ["", "too short"]
    assert features(f"{edf('a.edf', heartbeats(30))} --store kept").usable.all()
    assert not features("a.edf --window-s 300 --store kept", code=1).usable.any()
    assert re.search(r"error: No window .*\(too short\).* shorter window_s", capsys.readouterr().err)


def test_each_strip_of_an_archive_is_a_recording_with_a_page_to_suit():
    with zipfile.ZipFile("export.zip", "w") as archive:
        for hour, bpm in ((20, 60), (21, 75)):
            archive.write(edf(f"ecg_2024-02-17_{hour}0000.edf", heartbeats(30, bpm), f"2024-02-17 {hour}:00"))
    table = features("export.zip --review r.html")
    assert table.recording.tolist() == [1, 2] and table.time.dt.hour.tolist() == [20, 21]
    assert table.hr_bpm.tolist() == pytest.approx([60, 75], abs=0.5)
    page = re.sub(r'src="data:[^"]*"', "", Path("r.html").read_text())
    assert page.count("<img") == 4 and f"<b>{table.repolarisation_ms[1]:.0f} ms" in page
    assert not re.search("oddest|median|Lost|ecg_2024", page)


def test_a_damaged_archive_among_strips_can_be_skipped():
    Path("bad.zip").write_bytes(b"PK\3\4")
    assert features(f"bad.zip {edf('a.edf', heartbeats(30))} --skip-unreadable").recording.tolist() == [2]


def test_a_strip_in_a_study_takes_the_glucose_nearest_its_own_middle():
    Path("g.csv").write_text("time,glucose (mmol/L)\n2024-02-17 23:00,3\n2024-02-17 23:03,5\n")
    Path("manifest.csv").write_text(f"patient,ecg,glucose\nP,{edf('a.edf', heartbeats(30))},g.csv")
    assert features("manifest.csv").glucose_mmol_l.tolist() == [3]
    with pytest.raises(InputError, match="too short: 1.* shorter window_s"):
        read_cohort("manifest.csv")


def test_a_dead_lead_fails_with_its_cause_and_still_gets_its_page(capsys):
    features(f"{edf('a.edf', np.r_[1, np.zeros(30 * FS - 1)])} --review r.html", code=1)
    for said in (capsys.readouterr().err, Path("r.html").read_text()):
        assert re.search("No window could be measured.* electrodes .* channel", said)


@pytest.mark.parametrize("correction", ["fridericia", "individual"])
def test_the_table_and_the_page_correct_qt_as_prepare_does(correction):
    edf("a.edf", np.concatenate([heartbeats(300, bpm) for bpm in (60, 80, 66, 90)]))
    Path("manifest.csv").write_text("patient,ecg,glucose\nP,a.edf,")
    alone = features(f"a.edf --correction {correction} --review r.html")
    study = features(f"manifest.csv --correction {correction}")
    np.testing.assert_allclose(alone.qtc_ms, study.qtc_ms)
    qtc = prepare(study, correction=correction, baseline="median").qtc
    assert qtc.iloc[-1] == pytest.approx(alone.qtc_ms.iloc[-1] / alone.qtc_ms.median())
    assert f"to {alone.qtc_ms.max():.0f}<" in Path("r.html").read_text()
