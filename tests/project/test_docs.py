"""Every `python` and `sh` block in the docs runs, page by page, in a study on the tiny profile.

`console` blocks install things or need a cluster. The install tests cover the former.
"""

import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# The workbench's page starts from an empty folder, and has a test of its own.
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {ROOT / "docs/workbench.md"})]


@pytest.fixture(scope="module")
def study(run, edit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    run("hypolib", "init", ".", cwd=folder)
    edit(folder / "params.yaml", "profile: quick", "profile: tiny")
    run("dvc", "repro", cwd=folder)
    shutil.copy(folder / "data/derived/cohort/recordings/sim01.edf", folder / "night.edf")
    run("git", "add", ".", cwd=folder)
    run("git", "commit", "-m", "first", cwd=folder)
    return folder


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_the_examples_run(page, study, run):
    run("bash", "-e", "-c", "\n".join(blocks(page, "sh")), cwd=study)
    run("python", "-c", "\n".join(blocks(page, "python")), cwd=study)
    history = run("git", "log", "--all", "--name-only", "--format=", cwd=study)
    assert not re.search(r"^(data/(raw|derived)|night\.|reports/(README|tables|figures))", history, re.M)
