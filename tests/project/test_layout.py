"""The repository's files agree with each other."""

import json
import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML

import hypolib
from hypolib.models.registry import MODELS
from hypolib.pipeline.fingerprints import code_of, files_run, notebook_of
from hypolib.pipeline.params import NOTEBOOKS, SECTIONS, checked, read_params
from hypolib.sources import PACKAGE, imported

# Each package imports only from the lines above it.
ORDER = """
    optimisers ecg readers
    models
    cohort
    simulator
    alarms
    evaluation
    experiments
    plots
    pages
    pipeline
    notebook equations
    cli
""".strip().splitlines()
MAY_IMPORT = {
    package: set(" ".join(ORDER[:i]).split()) for i, line in enumerate(ORDER) for package in line.split()
}
MAY_IMPORT["models"] = {"optimisers"}
PUBLIC = """
    DETECTORS InputError InputWarning Jobs Monitor __version__ collect_runs compare detect detector ecg_features
    evaluate load minimize prepare read_cohort read_ecg read_glucose save set_budget simulate_table
"""


def test_the_public_names_are_all_there():
    assert sorted(hypolib.__all__) == PUBLIC.split()
    assert all(getattr(hypolib, name) is not None for name in hypolib.__all__)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    sources = (PACKAGE / package).rglob("*.py")
    used = {
        path for source in sources for path in imported(source.read_text(encoding="utf-8"), source.parent)
    }
    packages = {path.relative_to(PACKAGE).parts[0] for path in used if path.parent != PACKAGE}
    assert packages <= MAY_IMPORT[package] | {package}


def test_every_package_has_its_place_in_the_order_and_the_tests_follow(root):
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages == set(MAY_IMPORT)
    assert {path.parent.name for path in root.glob("tests/*/test_*.py")} <= packages | {"project"}


def test_the_library_needs_nothing_from_the_extras(root, run):
    block = (
        "import sys; sys.modules.update(dict.fromkeys('IPython dvc papermill ruamel distributed'.split()))"
    )
    use = (
        "from hypolib import *; import hypolib.pipeline.scaffold, hypolib.plots.night; print(len(DETECTORS))"
    )
    assert run("python", "-c", f"{block}; {use}", cwd=root).strip() == str(len(MODELS))


def test_conda_installs_what_make_does(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    *packages, pip = YAML(typ="safe").load(root / "environment.yml")["dependencies"]
    assert any(package.startswith(f"python{project['requires-python']},<") for package in packages)
    assert " ".join(pip["pip"]) in (root / "Makefile").read_text().replace('"', "")
    assert set(re.search(r"\[(.*)\]", pip["pip"][1])[1].split(",")) <= set(project["optional-dependencies"])


def test_every_dependency_is_pinned_to_a_version_it_allows(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    lines = [line for line in (root / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+(; .*)?", line) for line in lines)
    pins = list(map(Requirement, lines))
    for wanted in map(Requirement, sum(project["optional-dependencies"].values(), project["dependencies"])):
        theirs = [pin for pin in pins if canonicalize_name(pin.name) == canonicalize_name(wanted.name)]
        assert theirs and all(str(pin.specifier)[2:] in wanted.specifier for pin in theirs), wanted


@pytest.mark.parametrize("stage", NOTEBOOKS)
def test_a_notebook_is_stored_clean_with_the_quick_profile_as_its_defaults(root, stage):
    path = root / "notebooks" / f"{NOTEBOOKS[stage]}.ipynb"
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert "\nassert " in code_of(path)
    (parameters,) = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    defaults = {}
    exec("".join(parameters["source"]), {}, defaults)
    assert defaults["out_dir"] == f"scratch/{NOTEBOOKS[stage]}"
    own = {
        key: value
        for key, value in defaults.items()
        if key not in ("out_dir", "data_dir", *SECTIONS["compute"])
    }
    assert set(own) == set(SECTIONS[stage])
    assert checked(stage, own, "") == read_params(root / "params.yaml", "quick")[stage]


def test_the_sweep_is_stored_clean(root):
    cells = json.loads((root / "notebooks/13_sweep.ipynb").read_bytes())["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert 'out_dir = "scratch/13_sweep"' in code_of(root / "notebooks/13_sweep.ipynb")


def test_every_other_notebook_is_a_stage_that_depends_on_its_fingerprint(root):
    stages = YAML(typ="safe").load(root / "dvc.yaml")["stages"]
    assert set(stages) == {"check", *NOTEBOOKS}
    for stage in NOTEBOOKS:
        assert stages[stage]["deps"][:2] == [
            notebook_of(stage).as_posix(),
            f"data/derived/check/{stage}.json",
        ]


@pytest.mark.parametrize(
    ("file", "users", "others"),
    [
        ("models/svm.py", "sfissvm unseen", "cohort features splits fis"),
        ("models/lanes.py", "fis frm vtwnn sfissvm unseen night", "cohort features"),
        ("experiments/published.toml", "fis frm vtwnn sfissvm", "features"),
        ("ecg/waves.py", "features", "optimisers"),
    ],
)
def test_a_file_reruns_the_stages_that_use_it_and_no_others(root, file, users, others):
    params = read_params(root / "params.yaml")
    for stage in (*users.split(), *others.split()):
        assert (PACKAGE / file in files_run(root / notebook_of(stage), params[stage])) == (
            stage in users.split()
        ), stage


def test_git_ignores_no_file_of_the_project(root, run):
    if not (root / ".git").exists():
        pytest.skip("not a git checkout")
    assert run("git", "ls-files", "--cached", "--ignored", "--exclude-from=.gitignore", cwd=root) == ""
