"""What a visitor to the repository reads without running anything."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from hypolib.pipeline.params import NOTEBOOKS

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
LISTED = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, capture_output=True, text=True).stdout
TRACKED = {ROOT / name for name in LISTED.split("\0") if name}
PAGES = sorted(file for file in TRACKED if file.suffix in (".md", ".ipynb") and "samples" not in file.parts)
EXECUTED = [ROOT / f"reports/paper/notebooks/{name}.ipynb" for name in NOTEBOOKS.values()]


def prose(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return re.sub(r"^```.*?^```", "", text, flags=re.S | re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_something_in_git(page):
    for file, anchor in re.findall(
        r"(?<!\\)\]\((?!https:)([^)#]*)#?([^)]*)\)", re.sub(r"`.*?`", "", prose(page))
    ):
        target = Path(os.path.normpath(page.parent / file)) if file else page
        assert any(each.is_relative_to(target) for each in TRACKED), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                file
            )


def test_the_executed_notebooks_are_small_and_linked():
    assert sum(notebook.stat().st_size for notebook in EXECUTED) < 6e6
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert all(f"]({notebook.relative_to(ROOT).as_posix()})" in readme for notebook in EXECUTED)


@pytest.mark.parametrize("notebook", EXECUTED, ids=lambda notebook: notebook.name)
def test_an_executed_notebook_is_todays_and_holds_no_timing_or_path(notebook):
    ran, source = (
        json.loads(each.read_bytes())["cells"] for each in (notebook, ROOT / "notebooks" / notebook.name)
    )
    ran = [cell for cell in ran if "injected-parameters" not in cell["metadata"].get("tags", [])]
    code = [[cell["source"] for cell in cells if cell["cell_type"] == "code"] for cells in (ran, source)]
    assert len(code[0]) and code[0] == code[1], "run `make paper`"
    outputs = [output for cell in ran for output in cell.get("outputs", [])]
    for output in outputs:
        output.get("data", {}).pop("image/png", None)
    assert outputs and all(output["output_type"] != "error" for output in outputs)
    assert not re.search(
        r"it/s|s/it|\"duration\"|(?<![\w<.])/(home|tmp|work|Users)/|site-packages", json.dumps(ran)
    )


def test_the_readmes_headline_figures_are_those_of_the_page_that_it_links():
    section = prose(ROOT / "README.md").split("## What comes out")[1].split("On real data")[0]
    (page,) = re.findall(r"\]\((reports/[^)]*)\)", section)
    source = prose(ROOT / page)
    rows = [line for line in section.splitlines() if line.startswith("| +")]
    assert len(rows) >= 3 and set(rows) <= set(source.splitlines())
    figures = re.findall(r"[+\d][\d.]*(?:%| ms)?(?: to [\d.]+%?)?(?<!\.)", section)
    assert [figure for figure in figures if figure not in source] == []


def test_the_readmes_figures_for_qt_are_those_of_the_manual():
    readme, manual = prose(ROOT / "README.md"), prose(ROOT / "docs/ecg.md")
    ludb, qtdb = (
        float(re.search(rf"{name} .*`qt_ms` mean absolute error \| ([\d.]+)", manual)[1])
        for name in ("LUDB", "QTDB")
    )
    assert f"{ludb:.0f} ms on LUDB and {qtdb:.0f} ms on the QT Database" in readme
    assert f"{float(re.search(r'All records . ([0-9.]+)', manual)[1]):.0%} of a real lengthening" in readme
