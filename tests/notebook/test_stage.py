"""What a notebook gets from its `Stage` before the pipeline has run."""

import json
from pathlib import Path

import pytest

from hypolib import InputError
from hypolib.notebook import Stage


@pytest.fixture(autouse=True)
def shown(tmp_path, monkeypatch):
    (tmp_path / "params.yaml").write_text("cohort:\n  path: data/simulated\n")
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")
    monkeypatch.setattr("hypolib.notebook.stage.display", (shown := []).append)
    return shown


def opened(**variables):
    return Stage("fis", {"out_dir": "scratch/05_fis", "data_dir": "data/derived", **variables})


def test_only_its_own_parameters_are_rewritten():
    variables = {"out_dir": "out", "memberships_2": 5, "hidden": 5}
    Stage("fis", variables)
    assert variables == {"out_dir": "out", "memberships_2": [5], "hidden": 5}


def test_a_notebook_opened_first_gets_a_simulated_table_and_says_so(shown):
    rows = (stage := opened()).read("splits", "rows.parquet")
    assert "simulated table" in shown[0].data and stage.origin.startswith("Simulated")
    assert rows.attrs["source"] == "simulated" and not Path("../data").exists()
    for split in ("three", "halves"):
        assert rows.groupby("patient")[split].nunique().max() == 1 < rows[split].nunique()


@pytest.mark.parametrize(
    "way", ["pipeline", "params", "data_dir", "data/derived/cohort", "scratch/01_cohort"]
)
def test_never_in_the_pipeline_or_once_a_cohort_is_named(way, tmp_path, monkeypatch, shown):
    if way == "pipeline":
        monkeypatch.setenv("HYPOLIB_PROFILE", "quick")
    elif way == "params":
        (tmp_path / "params.yaml").write_text("cohort:\n  path: data/raw\n")
    elif way != "data_dir":
        (tmp_path / way).mkdir(parents=True)
        (tmp_path / way / "cohort.json").write_text(json.dumps({"path": "data/raw", "options": {}}))
    stage = opened(data_dir="elsewhere") if way == "data_dir" else opened()
    with pytest.raises(InputError, match="run `dvc repro splits` in"):
        stage.read("splits", "rows.parquet")
    assert not shown
