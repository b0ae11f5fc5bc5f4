"""The `paper` profile, run as a study of its own in `scratch/paper/` so that it disturbs nothing else."""

import os
import subprocess
import sys
from pathlib import Path

from ruamel.yaml import YAML

from hypolib.errors import InputError
from hypolib.files import replacing, write_file
from hypolib.pipeline.folders import DERIVED, PARAMS, PIPELINE, REPORTS, SCRATCH
from hypolib.pipeline.params import read_params
from hypolib.pipeline.publishing import copy, publish
from hypolib.pipeline.runner import of_patients
from hypolib.pipeline.scaffold import for_a_study
from hypolib.pipeline.tidying import tidy

COPY = SCRATCH / "paper"


def run_paper(stage: str | None = None) -> None:
    """Run what is out of date, or one stage alone whatever its state, and put the pages in `reports/paper/`."""
    params = read_params(PARAMS, "paper")
    pipeline = for_a_study(PIPELINE.read_bytes())
    if b"always_changed" not in pipeline:
        raise InputError(f"{PIPELINE} is from an older hypolib. Run `hypolib init --update .` first.")
    write_file(COPY / PIPELINE, pipeline)
    write_file(COPY / ".dvc/config", "[core]\nno_scm = true\nanalytics = false\ncheck_update = false\n")
    with replacing(COPY / PARAMS) as draft:
        YAML().dump({**YAML().load(PARAMS), "profile": "paper"}, draft)
    copy(Path("notebooks"), COPY / "notebooks")

    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "-m", "dvc", "repro", *(["--single-item", "--force", stage] if stage else [])],
        cwd=COPY,
        env=os.environ | {"DVC_ROOT": str(Path.cwd()), "PATH": path},
    )
    if done.returncode:
        raise InputError("The paper profile did not finish. The same command resumes it.")
    for notebook in (COPY / REPORTS).glob("notebooks/*.ipynb"):
        tidy(notebook)
    pages = [page for page in (COPY / REPORTS).iterdir() if page.name not in ("metrics", "plots")]
    publish(pages, REPORTS / "paper", of_patients(params, COPY / DERIVED))
