import json
import pickle
from contextlib import nullcontext
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, InputWarning, prepare, read_cohort
from hypolib.cohort.read import read_night
from hypolib.readers import write_table

pytestmark = pytest.mark.filterwarnings("error::hypolib.InputWarning")
STUDY_V1 = Path(__file__).parents[1] / "readers/samples/study_v1"
FS = 125
INTERVALS = ["hr_bpm", "qt_ms", "qtp_ms", "rtp_ms", "tpte_ms", "tote_ms"]
SIGNS = ["t_amplitude", "t_symmetry", "rmssd_ms", "sdnn_ms", "repolarisation_ms"]


def heartbeats(seconds, bpm=60):
    since_r = (np.arange(seconds * FS) / FS) % (60 / bpm) - 0.2
    return np.exp(-((since_r / 0.012) ** 2) / 2) + 0.3 * np.exp(-(((since_r - 0.26) / 0.04) ** 2) / 2)


class Study:
    def __init__(self, folder):
        self.folder = folder

    def ecg(self, name, start, signal):
        start = pd.Timestamp(start)
        recording = edfio.Recording(startdate=start.date())
        lead = edfio.EdfSignal(signal, FS, label="ECG")
        edfio.Edf([lead], recording=recording, starttime=start.time()).write(self.folder / name)
        return self.folder / name

    def glucose(self, name, times, values):
        pd.DataFrame({"time": times, "glucose (mmol/L)": values}).to_csv(self.folder / name, index=False)
        return self.folder / name

    def read(self, rows, **options):
        (self.folder / "manifest.csv").write_text("\n".join(["patient,ecg,glucose", *rows]))
        return read_cohort(self.folder, **{"window_s": 60, "tolerance_min": 0.5, **options})


@pytest.fixture
def study(tmp_path):
    """a.edf has four minutes, the second of them flat; a.csv has readings for the first three."""
    study = Study(tmp_path)
    study.ecg("a.edf", "2024-02-17 23:00", heartbeats(240) * np.repeat([1, 0, 1, 1], 60 * FS))
    study.glucose("a.csv", pd.date_range("2024-02-17 23:00:30", periods=3, freq="min"), [5, 4, "Low"])
    return study


def test_only_usable_paired_windows_are_kept_and_the_rest_counted(study):
    table = study.read(["001,a.edf,a.csv"])
    assert list(table) == ["patient", "time", "glucose_mmol_l", "censored", *INTERVALS, *SIGNS, "inverted"]
    assert list(table.patient) == ["001", "001"]
    assert list(table.time) == list(pd.to_datetime(["2024-02-17 23:00", "2024-02-17 23:02"]))
    assert (list(table.glucose_mmol_l), list(table.censored)) == ([5, 2.2], [False, True])
    assert list(table.hr_bpm) == pytest.approx([60, 60], abs=0.5)
    assert sorted(table.attrs["dropped"].values()) == [1, 1]
    assert (
        json.loads(json.dumps(table.attrs)).items()
        >= {"source": "real", "window_s": 60, "skipped": []}.items()
    )


def test_every_window_can_be_kept_and_one_night_is_read_alike(study):
    table = study.read(["001,a.edf,a.csv"], keep_unusable=True)
    assert (
        list(table.usable)
        == list(table.reason == "")
        == list(table.qt_ms.notna())
        == [True, False, True, True]
    )
    np.testing.assert_array_equal(table.glucose_mmol_l, [5, 4, 2.2, np.nan])
    night = read_night(study.folder / "a.edf", study.folder / "a.csv", window_s=60, tolerance_min=0.5)
    pd.testing.assert_frame_equal(night, table.drop(columns="patient"))
    alone = read_night([study.folder / "a.edf"], window_s=60)
    assert list(alone) == list(night) and alone.glucose_mmol_l.isna().all()


def test_a_version_1_study_of_mixed_formats_stays_readable():
    table = read_cohort(STUDY_V1, window_s=20)
    assert table[["patient", "time", "utc_offset_min", "glucose_mmol_l"]].round(
        {"glucose_mmol_l": 2}
    ).to_numpy().tolist() == [
        ["001", pd.Timestamp("2024-02-17 23:50"), 60, 5.1],
        ["002", pd.Timestamp("2024-03-04 01:05"), -300, 3.0],
    ]
    assert list(table.hr_bpm) == pytest.approx([60, 75], abs=0.5)
    assert table.attrs["source"] == "simulated"


def test_nights_a_year_apart_on_one_row_and_a_sheet_shared_by_patients(study):
    study.ecg("b1.edf", "2025-02-17 23:00", heartbeats(60, bpm=75))
    study.ecg("b2.edf", "2024-02-17 23:00", heartbeats(60, bpm=50))
    rows = [
        "A,2024-02-17 23:00:30,5",
        "A,2024-02-17 23:02:30,5",
        "B,2024-02-17 23:00:30,6",
        ",2025-02-17 23:00:30,7",
    ]
    (study.folder / "lab.csv").write_text("\n".join(["participant,time,glucose (mmol/L)", *rows]))
    table = study.read(["B,b*.edf,lab.csv", "A,a.edf,lab.csv"])
    assert list(table.glucose_mmol_l) == [5, 5, 6, 7]
    assert list(table.hr_bpm) == pytest.approx([60, 60, 50, 75], abs=0.5)


def test_an_unreadable_recording_stops_or_is_skipped_under_any_mapper(study):
    def through_pickle(job, items):
        return [pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job))(item))) for item in items]

    (study.folder / "bad.edf").write_bytes((study.folder / "a.edf").read_bytes()[:300])  # within its header
    rows = ["001,a.edf,a.csv", "002,bad.edf,a.csv"]
    for map_jobs in (None, through_pickle):
        with pytest.raises(InputError, match=r"Patient 002: .*bad\.edf.*cut short.*skip_unreadable"):
            study.read(rows, map_jobs=map_jobs)
        with pytest.warns(InputWarning) as caught:
            table = study.read(rows, map_jobs=map_jobs, skip_unreadable=True, fs=500)
        assert [("fs=500" in str(w.message), "bad.edf" in str(w.message)) for w in caught] == [(1, 0), (0, 1)]
        assert set(table.patient) == {"001"} and len(table.attrs["skipped"]) == 1


def test_an_ecg_that_misses_its_glucose_is_never_silent(study):
    late = study.ecg("late.edf", "2024-02-18 23:00", heartbeats(60))
    with pytest.raises(InputError, match="does not overlap.*2024-02-18 23:00.*2024-02-17 23:00"):
        study.read(["001,late.edf,a.csv"])
    with pytest.raises(InputError, match="does not overlap"):
        read_night(late, study.folder / "a.csv")
    with pytest.warns(InputWarning, match="does not overlap"):
        assert len(study.read(["001,late.edf,a.csv", "001,a.edf,a.csv"])) == 2


def test_a_night_listed_twice_counts_once(study):
    (study.folder / "copy.edf").write_bytes((study.folder / "a.edf").read_bytes())
    with pytest.warns(InputWarning, match="4 windows"):
        assert len(study.read(["001,a.edf,a.csv", "001,copy.edf,a.csv"])) == 2


@pytest.mark.parametrize("in_utc", [False, True])
def test_labels_stay_with_their_windows_when_the_clocks_go_forward(study, in_utc):
    study.ecg("spring.edf", "2024-03-31 01:58", heartbeats(240))
    times = pd.date_range("2024-03-31 00:58:30Z", periods=4, freq="min")
    study.glucose(
        "spring.csv", times if in_utc else times.tz_convert("Europe/Berlin").tz_localize(None), [3, 4, 5, 6]
    )
    table = study.read(["001,spring.edf,spring.csv"], timezone="Europe/Berlin")
    assert list(table.time.dt.strftime("%H:%M")) == ["01:58", "01:59", "03:00", "03:01"]
    assert (list(table.utc_offset_min), list(table.glucose_mmol_l)) == ([60, 60, 120, 120], [3, 4, 5, 6])
    with pytest.raises(InputError, match="timezone"):
        study.read(["001,spring.edf,spring.csv"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timezon": "UTC"}, "Did you mean 'timezone'"),
        ({"window_s": 0}, "window_s"),
        ({"tolerance_min": "7"}, "tolerance"),
    ],
)
def test_bad_arguments(study, options, cause):
    with pytest.raises(InputError, match=cause):
        study.read(["001,a.edf,a.csv"], **options)


def test_a_folder_that_is_no_study(tmp_path):
    with pytest.raises(InputError, match="manifest.csv"):
        read_cohort(tmp_path)


def test_d1namo_from_zephyr_counts_to_windows(tmp_path):
    night = tmp_path / "diabetes_subset/001/sensor_data/2014_10_01-23_00_00"
    night.mkdir(parents=True)
    times = pd.date_range("2014-10-01 23:00", periods=30 * FS, freq="8ms").strftime("%d/%m/%Y %H:%M:%S.%f")
    counts = (2000 + 200 * heartbeats(30)).astype(int)
    pd.DataFrame({"Time": times, "EcgWaveform": counts}).to_csv(night / f"{night.name}_ECG.csv", index=False)
    (night.parents[1] / "glucose.csv").write_text(
        "date,time,glucose,type,comments\n2014-10-01,23:01:00,3.1,cgm,"
    )
    table = read_cohort(tmp_path, window_s=30)
    assert table.iloc[0, :3].tolist() == ["001", pd.Timestamp("2014-10-01 23:00"), 3.1]
    assert (table.hr_bpm[0], table.attrs["name"]) == (pytest.approx(60, abs=0.5), "D1NAMO")


def test_t1d_uom_quirks(tmp_path):
    files = {
        "Sleep Data/UoMsleep2301.csv": "sleep_ts,heart_rate,resting_heart_rate\n"
        "03/04/2024 00:00,70,60\n03/04/2024 00:05,0,60\n03/04/2024 00:30,72,60\n",
        "Glucose Data/UoMGlucose2301.csv": "bg_ts,value\n03/04/2024 00:04,5\n03/04/2024 00:04,5\n"
        "03/04/2024 00:19,4\n03/04/2024 00:32,0.1\n",
        "Glucose Data/UoMGlucose2403.csv": "bg_ts,value\n03/04/2024 00:04,5\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    table = read_cohort(tmp_path, keep_unusable=True)
    assert list(table.time) == list(pd.date_range("2024-04-03", periods=7, freq="5min"))
    np.testing.assert_array_equal(table.hr_bpm, [70, *[np.nan] * 5, 72])
    np.testing.assert_array_equal(table.glucose_mmol_l, [5, 5, 4, 4, 4, np.nan, np.nan])
    assert table.attrs["dropped"] == {
        "windows: no heart rate": 5,
        "windows: no glucose reading near enough": 1,
        "glucose readings: impossible value": 1,
        "glucose readings: exact duplicate": 1,
        "patients: no heart rate or no glucose file": 1,
    }


def test_hupa_ucm_loses_its_straight_lines_but_keeps_long_lows(tmp_path):
    rng = np.random.default_rng(0)
    glucose, rates = rng.uniform(80, 120, 50), rng.uniform(55, 70, 50)
    glucose[2:6], glucose[10:20], glucose[30:42] = np.linspace(90, 99, 4), np.linspace(150, 60, 10), 40
    rates[44:48] = np.linspace(60, 66, 4)
    times = pd.date_range("2018-06-13 22:00", periods=50, freq="5min")
    pd.DataFrame({"time": times, "glucose": glucose, "heart_rate": rates}).to_csv(
        tmp_path / "HUPA0001P.csv", sep=";", index=False
    )
    table = read_cohort(tmp_path, keep_unusable=True)
    assert list(np.flatnonzero(~table.usable)) == [45, 46]
    assert table.attrs["dropped"]["glucose readings: interpolated"] == 8
    assert list(np.flatnonzero(table.glucose_mmol_l.isna())) == list(
        range(12, 17)
    )  # the others are near a reading
    assert list(np.flatnonzero(table.censored)) == list(range(30, 42))
    assert table.glucose_mmol_l[0] == pytest.approx(glucose[0] / 18.016)


@pytest.mark.parametrize(("folder", "patients"), [("t1d_uom", 8), ("hupa_ucm", 13), ("d1namo", 7)])
def test_the_public_sets(reference_data, folder, patients):
    with pytest.warns(InputWarning, match="left out fast_insulin") if folder == "d1namo" else nullcontext():
        table = read_cohort(reference_data / folder)
    assert table.patient.nunique() >= patients and "doi:" in table.attrs["credit"]
    assert table.glucose_mmol_l.between(2.1, 28).all() and table.hr_bpm.between(25, 250).all()
    assert not table.duplicated(["patient", "time"]).any()


@pytest.mark.parametrize("stored", ["again.csv", "again.parquet"])
def test_a_table_whose_patients_have_different_spacings_records_no_window(tmp_path, stored):
    rows = [f"{step},2024-01-08 23:{i * step:02},5,60" for step in (5, 15) for i in range(4)]
    (tmp_path / "mixed.csv").write_text("\n".join(["patient,time,glucose (mmol/L),hr_bpm", *rows]))
    write_table(read_cohort(tmp_path / "mixed.csv"), tmp_path / stored)
    assert prepare(read_cohort(tmp_path / stored)).d_hr.notna().sum() == 6
