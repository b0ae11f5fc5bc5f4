from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, InputWarning, detect, detector, evaluate, prepare, read_cohort, simulate_table
from hypolib.cli import main
from hypolib.cohort.own_columns import RESERVED
from hypolib.readers import write_table

pytestmark = pytest.mark.filterwarnings("error::hypolib.InputWarning")


@pytest.fixture
def mine():
    """A cohort whose own column follows glucose, and has a gap and values below zero."""
    table = simulate_table(4, variability="measured").round({"glucose_mmol_l": 2})
    return table.assign(eda_us=(4 - table.glucose_mmol_l).round(2).mask(table.index == 7))


def saved(table, folder):
    table.to_csv(folder / "mine.csv", index=False)
    return folder / "mine.csv"


def test_a_kept_column_stays_with_its_rows_and_reaches_evaluate_and_detect(mine, tmp_path):
    table = read_cohort(saved(mine.sample(frac=1, random_state=0), tmp_path), keep=["eda_us"])
    rows = prepare(table, correction="individual", baseline="median")
    np.testing.assert_allclose(rows.eda_us, mine.eda_us)
    assert evaluate(detector("logistic"), rows, ["eda_us"], folds=2).summary.loc["auc"].iloc[0] > 0.99
    known = rows.dropna(subset="eda_us")
    model = detector("logistic").fit(known[["hr", "eda_us"]], known.hypo, groups=known.patient)
    night = detect(model, table[table.patient == "sim01"])
    assert night.score.corr(mine.eda_us) > 0.9 and night.reason[7] == "an input is missing: eda_us"


@pytest.mark.parametrize("suffix", [".parquet", ".csv", ".xlsx"])
def test_the_command_stores_it_in_every_format(mine, tmp_path, suffix):
    source, output = saved(mine[:30].assign(**{"Skin (°C)": 33.0}), tmp_path), tmp_path / f"stored{suffix}"
    assert main(["features", str(source), "--keep", "eda_us", "Skin (°C)", "-o", str(output)]) == 0
    first = read_cohort(source, keep=["eda_us", "Skin (°C)"])
    for again in (read_cohort(output), read_cohort(output, keep=["eda_us", "Skin (°C)"])):
        pd.testing.assert_frame_equal(again, first)
        assert again.attrs["kept"] == ["eda_us", "Skin (°C)"]


def test_columns_left_out_are_named_once_and_none_that_was_read(mine, tmp_path):
    theirs = mine.rename(columns={"hr_bpm": "Heart rate", "patient": "ID", "qt_ms": "QT interval (ms)"})
    theirs = theirs.assign(date=theirs.time.dt.date, time=theirs.time.dt.time, steps=3, note="fine")
    with pytest.warns(InputWarning, match=r"left out steps, note\. .* keep") as raised:
        table = read_cohort(saved(theirs, tmp_path), keep="EDA_us")
    assert len(raised) == 1 and "EDA_us" in table and "steps" not in table


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        (["eda"], "lacks a column .* Did you mean 'eda_us'"),
        (["note"], "line 2.* 'note' must be numeric"),
        (["qtc"], "hypolib has a column of that name"),
        (["Source"], "hypolib has a column of that name"),
        (["Glucose (mmol/L)"], "hypolib has a column of that name"),
        (["Pulse"], "is read as .* a measurement"),
        ([3], "list of column names"),
        (3, "list of column names"),
    ],
)
def test_a_name_that_cannot_be_kept_is_refused(mine, tmp_path, keep, message):
    with pytest.raises(InputError, match=message):
        read_cohort(
            saved(mine[:9].assign(note="fine").rename(columns={"hr_bpm": "Pulse"}), tmp_path), keep=keep
        )


def test_a_stored_table_and_recordings_refuse_what_they_cannot_keep(mine, tmp_path):
    write_table(mine.assign(note="fine"), tmp_path / "stored.parquet")
    for keep, message in ((["eda"], "Did you mean 'eda_us'"), (["note"], "must be numeric")):
        with pytest.raises(InputError, match=message):
            read_cohort(tmp_path / "stored.parquet", keep=keep)
    with pytest.raises(InputError, match="this cohort is recordings"):
        read_cohort(Path(__file__).parents[1] / "readers/samples/study_v1", keep=["eda_us"])


def test_every_column_that_prepare_adds_is_reserved():
    assert set(prepare(simulate_table(1, variability="measured"))) <= set(RESERVED)
