"""The few figures that DVC's own views show."""

import json
import shutil
from pathlib import Path

import pytest

from hypolib.pipeline import execute as kernel
from hypolib.pipeline.runner import check, run_stage
from hypolib.pipeline.scaffold import init_study


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Its notebooks run at once: `splits` writes its seed as the rows, and a paper's AUC is 0.7 plus its seed."""

    def execute(source, executed, parameters):
        out = Path(parameters["out_dir"])
        if out.name == "splits":
            (out / "rows.parquet").write_text(str(parameters["seed"]))
        else:
            (out / "headline.json").write_text(
                json.dumps({f"{out.name}_auc": 0.7 + parameters["seed"] / 100})
            )
        shutil.copy(source, executed)

    init_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(kernel, "execute", execute)
    monkeypatch.setattr(kernel, "as_html", lambda _: "")
    for stage in ("splits", "fis", "frm"):
        run_stage(stage)
    return tmp_path


def shown():
    figures = json.loads(Path("reports/metrics/headline.json").read_text())
    assert list(figures) == ["fis_auc", "frm_auc", "vtwnn_auc", "sfissvm_auc", "unseen_auc", "own_auc"]
    return {key: value for key, value in figures.items() if value is not None}


def test_a_figure_is_shown_only_beside_the_parameters_and_rows_that_made_it(study, edit):
    assert shown() == {"fis_auc": 0.7, "frm_auc": 0.7}
    before = (params := study / "params.yaml").read_text()
    edit(params, "seed: 0\n\nfrm:", "seed: 1\n\nfrm:")
    edit(params, "max_rows: 300", "max_rows: 200")
    run_stage("fis")
    assert shown() == {"fis_auc": 0.71}

    params.write_text(before)
    check()
    assert shown() == {"frm_auc": 0.7}

    edit(params, "seed: 0\n\noptimisers:", "seed: 1\n\noptimisers:")
    run_stage("splits")
    run_stage("fis")
    assert shown() == {"fis_auc": 0.7}


def test_dvc_shows_one_row_that_fits_a_terminal(study, run):
    header, row = run("dvc", "metrics", "show", cwd=study).splitlines()
    assert header.split() == ["Path", "fis_auc", "frm_auc"] and row.split()[1:] == ["0.7", "0.7"]
