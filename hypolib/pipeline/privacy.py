"""Keeping patients out of git. `dvc exp run` commits every file of a stage that git does not ignore."""

import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hypolib.errors import InputError, warn
from hypolib.pipeline.cohort_files import cohort_files, own_cohort
from hypolib.pipeline.fingerprints import cells_of
from hypolib.pipeline.folders import SIMULATED, original

PLACEHOLDER = "README.md"


def refuse_exposed_cohort(params: dict[str, dict[str, Any]]) -> None:
    study, cohort = original(Path.cwd()), own_cohort(params)
    files = {file.resolve() for file in cohort_files(cohort or study / SIMULATED) if file.name != PLACEHOLDER}
    listed = _git(study, "ls-files", "-z", "--cached", "--others", "--exclude-standard") if files else []
    if exposed := [name for name in listed if (study / name).resolve() in files]:
        raise InputError(
            f"git would take {len(exposed)} of the cohort's files, such as {exposed[0]}, and `dvc exp run` "
            "would commit them. Move them to data/raw, or run `hypolib init .` to bring a study's ignore rules "
            "up to date. If git already tracks them, use `git rm --cached`; earlier commits still hold them."
        )


def mind_tracked_files(params: dict[str, dict[str, Any]]) -> None:
    """Git is meant to track the parameters and the notebooks, yet a patient can get into either."""
    study = original(Path.cwd())
    if not own_cohort(params):
        return
    if params["night"].get("patient") is not None and taken(study, [Path("params.yaml")]):
        warn(
            "night.patient puts a patient's ID in params.yaml and dvc.lock, which git tracks. "
            "Leave it null unless your IDs are codes that may be shared."
        )
    notebooks = taken(study, Path("notebooks").glob("*.ipynb"))
    if saved := sorted(path for path in notebooks if any(cell.get("outputs") for cell in cells_of(path))):
        message = (
            f"{saved[0]} was saved with its outputs, which may show patients, and git would take it. "
            "Clear them: jupyter nbconvert --clear-output notebooks/*.ipynb"
        )
        if "DVC_EXP_NAME" in os.environ:  # an experiment commits without asking
            raise InputError(message)
        warn(message)


def taken(folder: Path, files: Iterable[Path]) -> set[Path]:
    """Those of these files, named from `folder`, that git tracks or does not ignore. They need not exist."""
    names = "".join(f"{file.as_posix()}\0" for file in files)
    fields = _git(folder, "check-ignore", "-z", "--stdin", "--verbose", "--non-matching", given=names)
    return {
        Path(name) for rule, name in zip(fields[2::4], fields[3::4], strict=True) if rule[:1] in ("", "!")
    }


def _git(folder: Path, *arguments: str, given: str = "") -> list[str]:
    """Git's answer, field by field, or none where there is no repository."""
    if not any((each / ".git").exists() for each in (folder, *folder.parents)):
        return []
    if not shutil.which("git"):
        raise InputError(
            "git is not installed, and is needed to check that it ignores the cohort. Install it."
        )
    done = subprocess.run(["git", *arguments], cwd=folder, input=os.fsencode(given), capture_output=True)
    if done.returncode > 1:
        raise InputError(f"{folder}: git cannot say what it ignores: {os.fsdecode(done.stderr).strip()}")
    return os.fsdecode(done.stdout).split("\0")[:-1]
