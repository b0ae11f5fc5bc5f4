import subprocess

import pandas as pd
import pytest

from hypolib import detector, prepare, read_cohort, save, simulate_table
from hypolib.cli import main
from hypolib.pipeline.params import NOTEBOOKS
from hypolib.readers import write_table
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import write_study


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_study(simulate_nights(2, effect=8, seed=3), folder, fs=125)
    rows = prepare(simulate_table(effect=8)).dropna()
    save(detector("fis-smooth", random_state=0).fit(rows[["hr", "qtc"]], rows["hypo"]), folder / "model.json")
    return folder


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("verb", ["init", "features", "detect"])
def test_help_gives_an_example_and_a_wrong_line_exits_with_2(verb, capsys):
    for arguments, code in [([verb, "--help"], 0), ([verb], 2)]:
        with pytest.raises(SystemExit) as stopped:
            main(arguments)
        assert stopped.value.code == code
    assert f"Example: hypolib {verb}" in capsys.readouterr().out


def test_features_writes_a_table_and_says_what_it_dropped(files, capsys):
    assert main(["features", str(files), "-o", "table.csv"]) == 0
    said = capsys.readouterr()
    assert "2 patients" in said.out and "Dropped" in said.out and "2/2" in said.err
    pd.testing.assert_frame_equal(read_cohort("table.csv"), read_cohort(files), check_dtype=False)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.parquet"])
def test_features_replaces_its_own_earlier_table(name):
    write_table(simulate_table(1), name)
    write_table(simulate_table(2), "source.csv")
    assert main(["features", "source.csv", "-o", name]) == 0
    assert read_cohort(name).patient.nunique() == 2


def test_detect_needs_no_glucose_and_warns_of_simulated_training(files, tmp_path, capsys):
    night = ["detect", str(files / "model.json"), str(files / "sim01.edf")]
    assert main(night) == main([*night, "--glucose", str(files / "sim01.csv"), "-o", "both"]) == 0
    said = capsys.readouterr()
    assert "simulated" in said.err and " THEN low glucose" in said.out and "is unknown" in said.out
    alone, both = (pd.read_csv(tmp_path / folder / "windows.csv") for folder in ("sim01_alarms", "both"))
    pd.testing.assert_frame_equal(alone.drop(columns="glucose_mmol_l"), both.drop(columns="glucose_mmol_l"))
    assert both.loc[both["glucose_mmol_l"] < 3.3, "alarm"].mean() > 0.5
    assert (tmp_path / "both/chart.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("features nowhere", "no such file"),
        ("features {0} -o {0}/sim01.csv", "so it is kept"),
        ("features {0} -o {0}/manifest.csv", "so it is kept"),
        ("features {0} -o {0}/truth.parquet", "so it is kept"),
        ("features {0} -o table.txt", "must end in"),
        ("features {0}/sim01.edf -o {0}/sim01.csv", "so it is kept"),
        ("features {0}/sim01.edf --review {0}/sim01.edf", "so it is kept"),
        ("features {0}/sim01.edf --review page.pdf", "must end in"),
        ("features {0}/sim01.edf {0}/sim02.edf --start 2024-01-01T22:00", "one recording only"),
        ("features {0}/truth.parquet --review page.html", "no raw ECG"),
        ("features .", "no ECG file and no manifest.csv"),
        ("features {0} --workers 0", "workers must be"),
        ("features {0} --timezone Mars", "Unknown timezone"),
        ("detect {0}/manifest.csv {0}/sim01.edf", "manifest.csv"),
        ("detect {0}/model.json nothing.edf", "no such file"),
        ("detect {0}/model.json {0}/sim01.edf --night 12:00 14:00", "No row falls between"),
        ("detect {0}/model.json {0}/sim01.edf --glucose {0}/sim02.csv", "does not overlap"),
        ("detect {0}/model.json {0}/sim01.edf -o {0}/sim01.csv", "cannot be written"),
        ("init {0}/model.json", "is a file"),
    ],
)
def test_a_mistake_is_one_message_and_exit_code_1(files, capsys, line, message):
    assert main([word.format(files) for word in line.split()]) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("error: ") and message in last


@pytest.mark.parametrize("own_files", [{}, {".gitignore": "mine\n", "params.yaml": "profile: tiny\n"}])
def test_init_overwrites_nothing_and_keeps_patient_data_out_of_git(tmp_path, own_files):
    for name, text in own_files.items():
        (tmp_path / name).write_text(text)
    assert main(["init", "."]) == main(["init", "."]) == 0
    assert {name: (tmp_path / name).read_text() for name in own_files} == own_files
    private = [
        "data/raw/001/a.txt",
        "data/raw/manifest.csv",
        "night.edf",
        "reports/README.md",
        "a_alarms/chart.png",
    ]
    for name in private:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    would_add = subprocess.run(["git", "add", "--dry-run", "."], capture_output=True, text=True).stdout
    assert not any(f"'{name}'" in would_add for name in [*private, ".hypolib"])
    assert would_add.count(".ipynb") == len(NOTEBOOKS) + 1  # the sweep is no stage
    assert "'.dvc/config'" in would_add
