"""What was written against a release still runs: its imports, and the study folders that it made."""

import ast
import json
import re
import shutil
import sys

import pytest

from hypolib._moved import MOVED
from hypolib.pipeline.fingerprints import code_of
from hypolib.sources import PACKAGE, imported

RELEASES = ["1055e3f", "49df8f2"]
IN_RELEASED_DOCS = """
from hypolib.ecg import ecg_features, representative_beat
from hypolib.models.threshold import ThresholdDetector
from hypolib.readers.ecg.devices import Columns
from hypolib.readers.glucose.devices import Device
from hypolib.study.inputs import corrected_ms, prepare
from hypolib.study.published import settings_of
"""


@pytest.mark.parametrize("release", RELEASES)
def test_all_that_its_notebooks_import_and_take_from_a_module_is_there(unpack_study, release):
    for notebook in unpack_study(release).glob("notebooks/*.ipynb"):
        nodes, names = list(ast.walk(ast.parse(code_of(notebook)))), {}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hypolib"):
                exec(ast.unparse(node), names)
                assert imported(ast.unparse(node)), "it would be missed in tracing what is stale"
        assigned = {
            node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        for node in nodes:
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in names.keys() - assigned:
                assert hasattr(names[node.value.id], node.attr), ast.unparse(node)


def test_all_that_the_released_docs_import_is_there():
    exec(IN_RELEASED_DOCS, names := {})
    assert names["settings_of"].__module__ == "hypolib.experiments.published"


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_same_module_and_is_traced_to_it(old):
    package, _, name = old.partition(".")
    for code in (f"import hypolib.{old} as module", f"from hypolib.{package} import {name} as module"):
        exec(code, names := {})
        assert names["module"] is sys.modules[f"hypolib.{MOVED[old]}"]
        assert names["module"].__spec__.name == f"hypolib.{MOVED[old]}"
        assert imported(code) == {PACKAGE / f"{MOVED[old].replace('.', '/')}.py"}


def test_nothing_of_ours_uses_an_old_path(root):
    forms = [r"hypolib\.{}(\.| import (\w+, )*){}\b".format(*old.split(".")) for old in MOVED]
    for pattern in ("hypolib/**/*.py*", "notebooks/*", "benchmarks/*.py", "docs/*.md", "README.md"):
        for file in root.glob(pattern):
            if file.suffix in (".py", ".pyi", ".ipynb", ".md"):
                for line in file.read_text(encoding="utf-8").splitlines():
                    assert "hypolib." not in line or not re.search("|".join(forms), line), (file, line)


@pytest.mark.parametrize("release", RELEASES)
def test_an_edit_to_moved_code_renews_the_cached_measurements_and_the_stage(
    unpack_study, release, run, tmp_path
):
    study = unpack_study(release)
    shutil.copytree(PACKAGE, study / "hypolib", ignore=shutil.ignore_patterns("__pycache__", "*.nb[ic]"))
    script = """
from pathlib import Path
from hypolib import sources
from hypolib.pipeline.fingerprints import fingerprint_of
from hypolib.pipeline.params import read_params
from hypolib.cohort import cache, ecg_windows

assert sources.PACKAGE.parent == Path.cwd()
def state():
    sources.fingerprint.cache_clear()
    stages = [fingerprint_of(stage, read_params(Path("params.yaml"))) for stage in ("features", "fis")]
    return [cache.entry(Path(), Path(ecg_windows.__file__)), *stages]
for file in ("cohort/ecg_windows.py", "ecg/features.py", "experiments/trials.py"):
    before = state()
    with (sources.PACKAGE / file).open("a") as stream:
        stream.write("EDITED = True\\n")
    print(*(old != new for old, new in zip(before, state())))
"""
    measuring, delineating, training = run(sys.executable, "-Bc", script, cwd=study).splitlines()
    assert measuring.startswith("True True") and delineating.startswith("True True")
    assert training == "False False True"


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_study_reaches_its_report_on_todays_library(unpack_study, release, run, edit):
    study = unpack_study(release)
    edit(study / "params.yaml", "profile: quick", "profile: tiny")
    run("dvc", "repro", cwd=study)
    report = (study / "reports/README.md").read_text(encoding="utf-8")
    assert "The data is simulated" in report
    assert release == "1055e3f" or "its numbers mean nothing" in report  # the first writes its own opening
    assert set(json.loads(run("dvc", "status", "--json", cwd=study))) <= {"check"}
