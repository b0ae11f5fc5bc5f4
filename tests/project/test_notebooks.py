"""nbval runs every source notebook on the tiny profile, in a scratch folder."""

import nbformat
import pandas as pd
import papermill
import pytest

from hypolib import read_cohort, simulate_table
from hypolib.pipeline.params import NOTEBOOKS, read_params
from hypolib.pipeline.runner import notebook_parameters
from hypolib.readers import write_table


@pytest.fixture(scope="module")
def nbval(root, run):
    params = read_params(root / "params.yaml", "tiny")
    params["compute"]["workers"] = 1

    def nbval(folder, stages, code=0, source=root / "notebooks", **changes):
        """nbval takes no parameters, so papermill first writes them into a copy."""
        copies = [folder / f"{NOTEBOOKS[stage]}.ipynb" for stage in stages]
        for stage, copy in zip(stages, copies, strict=True):
            given = notebook_parameters(stage, params, source / copy.name) | changes.get(stage, {})
            given["out_dir"] = f"data/derived/{stage}"
            papermill.execute_notebook(source / copy.name, copy, given, prepare_only=True)
        return run("python", "-m", "pytest", "-xq", "--nbval-lax", *copies, cwd=folder, code=code)

    return nbval


@pytest.fixture(scope="module")
def finished(nbval, tmp_path_factory):
    folder = tmp_path_factory.mktemp("with space")
    assert " passed" in nbval(folder, list(NOTEBOOKS))
    return folder


def test_the_report_opens_with_its_verdict_and_has_every_table(finished):
    folder = finished / "data/derived/report"
    report, page = ((folder / name).read_text(encoding="utf-8") for name in ("README.md", "report.html"))
    assert report.splitlines()[2].startswith("**The data is simulated. ")
    assert "on one cohort" in report.splitlines()[4] and "No profile was recorded" in report.splitlines()[4]
    numbers = {"Lai": "1a 1b 2", "Ling": "I II", "San": "1 2 3", "Nuryani": "I II III IV"}
    for paper, tables in numbers.items():
        assert all(f"{paper}'s Table {number}" in report for number in tables.split())
    figures = list((folder / "figures").glob("*.png"))
    assert all(f"](figures/{figure.name})" in report for figure in figures)
    assert page.count('src="data:image/png') == page.count("src=") == len(figures) > 15
    assert str(finished) not in report


def test_the_simulated_files_are_measured_as_they_were_made(finished):
    measured = read_cohort(finished / "data/derived/features/windows.parquet").set_index(["patient", "time"])
    true = pd.read_parquet(finished / "data/derived/cohort/recordings/truth.parquet").set_index(
        ["patient", "time"]
    )
    assert len(measured) >= 0.98 * true["usable"].sum()
    error = (measured - true.drop(columns="usable"))[true["usable"]].dropna(subset="qt_ms")
    assert error["hr_bpm"].abs().mean() < 1
    assert error["qt_ms"].abs().mean() < 15
    assert error.groupby("patient")["qt_ms"].std().max() < 5


def test_a_broken_notebook_fails_the_check(root, nbval, finished, tmp_path):
    notebook = nbformat.read(root / "notebooks/03_splits.ipynb", 4)
    (cell,) = [cell for cell in notebook.cells if "small = prepare(example)" in cell.source]
    cell.source = cell.source.replace("prepare(example)", "prepare(example, 3.9)")
    (tmp_path / "source").mkdir()
    nbformat.write(notebook, tmp_path / "source/03_splits.ipynb")
    inputs = {"data_dir": str(finished / "data/derived")}
    assert "AssertionError" in nbval(tmp_path, ["splits"], code=1, source=tmp_path / "source", splits=inputs)


@pytest.mark.slow
def test_two_patients_with_heart_rate_alone_and_awkward_names_still_get_a_report(root, nbval, run, tmp_path):
    table = simulate_table(patients=2, seed=3)[["patient", "time", "glucose_mmol_l", "hr_bpm"]]
    table["patient"] = table["patient"].map({"sim01": "001", "sim02": "=<b>$x$|"})
    write_table(table, tmp_path / "wrist.csv")
    stages = [stage for stage in NOTEBOOKS if stage != "what_it_takes"]
    nbval(tmp_path, stages, cohort={"path": "wrist.csv"}, night={"patient": "=<b>$x$|"})
    report = (tmp_path / "data/derived/report/README.md").read_text(encoding="utf-8")
    assert "| hr, d_hr only |" in report and "Only two patients have lows" in report

    night = root / "notebooks/11_one_night.ipynb"
    run("papermill", night, "alone.ipynb", "-p", "patient", "001", "-p", "out_dir", "alone", cwd=tmp_path)
    assert "Patient 001," in (tmp_path / "alone/contents.json").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_sweep_and_the_paper_that_it_runs_can_be_opened_first(run, tmp_path):
    run("hypolib", "init", ".", cwd=tmp_path)
    small = ["-p", "memberships", 3, "-p", "iterations", 10, "-p", "trials", 1]
    run("papermill", "notebooks/13_sweep.ipynb", "swept.ipynb", *small, cwd=tmp_path)
    assert "image/png" in (tmp_path / "swept.ipynb").read_text(encoding="utf-8")
    cells = nbformat.read(tmp_path / "scratch/13_sweep/frm-3-10.ipynb", 4).cells
    assert "uses a simulated table" in str(next(cell.outputs for cell in cells if cell.get("outputs")))
    assert not (tmp_path / "data/derived").exists()
