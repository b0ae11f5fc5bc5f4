"""`collect_runs`, on notebooks that papermill has really executed. Variants are edited copies of one run."""

import json
import shutil

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from hypolib import InputError, InputWarning, collect_runs
from hypolib.pipeline.execute import execute

PARAMETERS = "memberships = [3, 5]\nseed: int = 0\nworkers = 1\nout_dir = 'scratch/stub'"
CODE = "assert seed >= 0, 'a negative seed'"


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("executed")
    cells = [new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}), new_code_cell(CODE)]
    nbformat.write(new_notebook(cells=cells), source := folder / "stub.ipynb")
    execute(source, folder / "good.ipynb", {"seed": 0})
    with pytest.raises(papermill.PapermillExecutionError):
        execute(source, folder / "bad.ipynb", {"seed": -1})
    papermill.execute_notebook(
        source,
        folder / "waiting.ipynb",
        {"seed": 1},
        language="python",
        kernel_name="python3",
        prepare_only=True,
    )
    return folder


@pytest.fixture
def add(executed, tmp_path):
    """Add a finished run to `tmp_path / "sweep"`. Each ends later than the one before."""

    def add(name, metrics=None, **parameters):
        parameters = {"out_dir": f"sweep/{name}"} | parameters
        (results := tmp_path / parameters["out_dir"]).mkdir(parents=True, exist_ok=True)
        notebook = json.loads((executed / "good.ipynb").read_text())
        ended = f"2024-01-01T00:00:{len(list(tmp_path.rglob('*.ipynb'))):02d}"
        notebook["metadata"]["papermill"] |= {"parameters": parameters, "end_time": ended}
        (tmp_path / f"sweep/{name}.ipynb").write_text(json.dumps(notebook))
        (results / "metrics.json").write_text(json.dumps(metrics or {"rows": 7}))
        recorded = {"parameters": {"seed": parameters.get("seed", 0)}, "origin": "Simulated data."}
        (results / "contents.json").write_text(json.dumps(recorded))

    return add


@pytest.mark.filterwarnings("error")
def test_the_parameters_that_differ_are_columns_even_if_left_at_their_default(add, tmp_path):
    add("a", {"FRM": {"auc": 0.6}, "MR": {"auc": 0.5}}, seed=0, workers=2)
    add("deep/b", {"FRM": {"auc": 0.7}}, memberships=[8])
    shutil.copytree(tmp_path / "sweep/deep", tmp_path / "sweep/.ipynb_checkpoints")
    runs = collect_runs(tmp_path / "sweep")
    assert list(runs) == ["run", "memberships", "method", "auc", "data"] and runs.attrs["failed"] == {}
    assert runs.drop(columns="data").to_numpy().tolist() == [
        ["a", (3, 5), "FRM", 0.6],
        ["a", (3, 5), "MR", 0.5],
        ["deep/b", 8, "FRM", 0.7],
    ]


def test_flat_figures_make_one_row_and_a_batch_may_be_moved(add, tmp_path):
    add("a", seed=1)
    add("b", {"rows": 9, "seed": 4}, seed=2)
    runs = collect_runs((tmp_path / "sweep").rename(tmp_path / "elsewhere"))
    assert runs[["seed", "rows"]].to_numpy().tolist() == [[1, 7], [2, 9]] and runs["seed_result"][1] == 4


def test_failed_runs_are_named_with_their_cause(add, executed, tmp_path):
    add("good")
    add("lost")
    shutil.rmtree(tmp_path / "sweep/lost")
    for name in ("bad", "waiting", "stub"):
        shutil.copy(executed / f"{name}.ipynb", tmp_path / "sweep")
    (tmp_path / "sweep/cut.ipynb").write_text('{"cells": [')
    with pytest.warns(
        InputWarning, match=r"bad \(AssertionError: a negative seed\); cut .*; lost .*; waiting"
    ):
        runs = collect_runs(tmp_path / "sweep")
    assert runs["run"].tolist() == ["good"] and set(runs.attrs["failed"]) == {"bad", "cut", "lost", "waiting"}


def test_a_batch_in_which_every_run_failed_is_an_empty_table(executed, tmp_path):
    shutil.copy(executed / "bad.ipynb", tmp_path)
    with pytest.warns(InputWarning, match="bad"):
        assert collect_runs(tmp_path).empty


def test_no_run_is_given_anothers_results(add, tmp_path):
    add("first", {"rows": 1}, memberships=3, out_dir="sweep/shared")
    add("second", {"rows": 2}, memberships=5, out_dir="sweep/shared")
    add("third", seed=1)
    add("outsider", seed=2, out_dir="sweep/third")
    (tmp_path / "sweep/outsider.ipynb").unlink()
    with pytest.warns(InputWarning, match="first .second overwrote.*third .a run with seed = 2 overwrote"):
        assert collect_runs(tmp_path / "sweep")[["run", "rows"]].to_numpy().tolist() == [["second", 2]]


def test_an_ignored_parameter_is_pointed_out(add, tmp_path):
    add("a", membership=4)
    with pytest.warns(InputWarning, match="stub ignored.*'membership'. Did you mean 'memberships'"):
        collect_runs(tmp_path / "sweep")


def test_a_folder_without_runs_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no notebook"):
        collect_runs(tmp_path)
