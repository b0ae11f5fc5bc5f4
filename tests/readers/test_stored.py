import numpy as np
import openpyxl
import pandas as pd
import pytest

from hypolib import InputError, InputWarning, read_cohort
from hypolib.readers import write_table

SUFFIXES = ["parquet", "csv", "xlsx"]


def version_1():
    """The table in samples/features_v1.*, which must stay readable and are never written again."""
    table = pd.DataFrame(
        {
            "patient": ["'=x", "001", "001", "=1+1", 'Zoë, "Z"'],
            "time": pd.DatetimeIndex(
                ["2024-10-27 02:55:00.120"] * 2 + ["2024-10-27 02:00:00.120"] * 3
            ).as_unit("ns"),
            "utc_offset_min": [120, 120, 60, np.nan, -300],
            "glucose_mmol_l": [5.5, 2.2, np.nan, 4.0, 6.125],
            "censored": [False, True, False, False, False],
            "hr_bpm": [60.5, 71.25, 80.0, np.nan, 90.0],
            "qt_ms": [380.0, 401.5, 390.0, np.nan, 350.0],
            "usable": [True, True, True, False, True],
            "reason": ["", "", "", "flat", ""],
        }
    )
    table.attrs = {"source": "simulated", "name": "pilot", "credit": "", "window_s": 120}
    table.attrs |= {"dropped": {"windows: flat": 1}, "skipped": ["Patient 9: no such file."]}
    return table


def assert_whole(path):
    table = read_cohort(path, keep_unusable=True)
    pd.testing.assert_frame_equal(table, version_1())
    assert table.attrs == version_1().attrs


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_table_comes_back_whole(tmp_path, suffix):
    write_table(version_1(), tmp_path / f"new/table.{suffix}")
    assert_whole(tmp_path / f"new/table.{suffix}")
    assert len(read_cohort(tmp_path / f"new/table.{suffix}")) == 3
    assert len(list((tmp_path / "new").iterdir())) == 1


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_version_1_stays_readable(samples, suffix):
    assert_whole(samples / f"features_v1.{suffix}")


def test_text_is_never_a_formula(tmp_path):
    for suffix in ("csv", "xlsx"):
        write_table(version_1(), tmp_path / f"table.{suffix}")
    assert list(pd.read_csv(tmp_path / "table.csv", dtype=str).patient[1:4]) == ["001", "001", "'=1+1"]
    cells = openpyxl.load_workbook(tmp_path / "table.xlsx").active["A"][3:5]
    assert [(cell.value, cell.data_type) for cell in cells] == [("001", "s"), ("=1+1", "s")]


def test_newer_formats_and_other_suffixes_are_refused(samples, tmp_path):
    pd.read_csv(samples / "features_v1.csv").assign(table_format=2).to_csv(tmp_path / "t.csv", index=False)
    newer = version_1()
    newer.attrs["table_format"] = 2
    newer.to_parquet(tmp_path / "t.parquet")
    for name in ("t.csv", "t.parquet"):
        with pytest.raises(InputError, match="Upgrade"):
            read_cohort(tmp_path / name)
    with pytest.raises(InputError, match=r"\.parquet, \.csv or \.xlsx"):
        write_table(version_1(), tmp_path / "t.pkl")


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_a_table_made_by_someone_else(tmp_path, writer):
    theirs = pd.DataFrame(
        {
            "Subject ID": ["002", "001", "001", "001"],
            "Timestamp": pd.to_datetime(["2024-03-04 23:00"] * 2 + ["2024-03-04 23:05", "2024-03-04 23:10"]),
            "Glucose (mg/dL)": ["90.08", "Low", "", "100"],
            "Heart rate": [60, 70, 80, 0],
            "QT (s)": [0.4, 0.38, 0.39, None],
        }
    )
    path = tmp_path / ("theirs." + writer[3:].replace("excel", "xlsx"))
    getattr(theirs, writer)(path, index=False)
    table = read_cohort(path)
    assert table.drop(columns="time").round(2).to_dict("list") == {
        "patient": ["001", "002"],
        "glucose_mmol_l": [2.22, 5.0],
        "censored": [True, False],
        "hr_bpm": [70, 60],
        "qt_ms": [380, 400],
    }
    assert sum(table.attrs["dropped"].values()) == 2


def test_zoned_times_in_a_ready_table_keep_their_order(tmp_path):
    times = pd.date_range("2024-10-27 00:55Z", periods=2, freq="5min").tz_convert("Europe/Berlin")
    pd.DataFrame({"patient": 1, "time": times, "glucose_mmol_l": 5, "hr": 60}).to_parquet(
        tmp_path / "t.parquet"
    )
    table = read_cohort(tmp_path / "t.parquet")
    assert (list(table.time), list(table.utc_offset_min)) == (list(times.tz_localize(None)), [120, 60])


def test_the_window_of_a_ready_table_is_its_usual_step(write):
    rows = "".join(f"A,2024-02-17 {clock},5,60\n" for clock in ("20:00", "23:00", "23:15", "23:30"))
    assert read_cohort(write("patient,time,glucose_mmol_l,hr\n" + rows)).attrs["window_s"] == 900


def test_a_repeated_row_counts_once(write):
    with pytest.warns(InputWarning, match="repeat"):
        assert (
            len(read_cohort(write("patient,time,glucose_mmol_l,hr\n" + "A,2024-02-17 23:00,5,60\n" * 2))) == 1
        )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,glucose_mmol_l,hr\n2024-02-17 23:00,5,60\n", "columns patient"),
        ("patient,time,glucose_mmol_l\nA,2024-02-17 23:00,5\n", "no measurements"),
        ("patient,time,glucose_mmol_l,qt_ms\nA,2024-02-17 23:00,5,0.4\n", "Check its unit"),
        ("patient,time,glucose_mmol_l,hr\nA,2024-02-17 23:00,5,fast\n", "line 2"),
        ("patient,time,glucose_mmol_l,hr\nA,2024-02-17 23:00Z,5,60\n", "timezone"),
    ],
)
def test_ready_table_refusals(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_cohort(write(text))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_further_signs_come_back_whole(tmp_path, suffix):
    signs = {
        "t_amplitude": [0.3, 250, 1e-4, np.nan, 1],
        "t_symmetry": 1.25,
        "rmssd_ms": np.nan,
        "sdnn_ms": 40.5,
    }
    table = version_1().assign(**signs, inverted=[True, False, False, False, True])
    write_table(table, tmp_path / f"table.{suffix}")
    back = read_cohort(tmp_path / f"table.{suffix}", keep_unusable=True)
    pd.testing.assert_frame_equal(back, table, check_like=True)


def test_a_ready_table_carries_the_signs_and_opens_despite_a_bad_one(write):
    header = "patient,time,glucose_mmol_l,hr,T wave amplitude (µV),RMSSD (s),SDNN,T symmetry,Inverted\n"
    rows = "A,2024-02-17 23:00,5,60,310,0.042,high,1.5,yes\nA,2024-02-17 23:05,5,,300,0.04,50,1.4,yes\n"
    with pytest.warns(InputWarning, match="without sdnn_ms"):
        table = read_cohort(write(header + rows), keep_unusable=True).loc[:, "t_amplitude":"usable"]
    assert table.fillna(-1).to_dict("list") == {
        "t_amplitude": [310, -1],
        "t_symmetry": [1.5, -1],
        "rmssd_ms": [42, -1],
        "inverted": [True, False],
        "usable": [True, False],
    }
