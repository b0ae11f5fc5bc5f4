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
from hypolib.pipeline.params import NOTEBOOKS, SECTIONS, checked, read_params

MAY_IMPORT = {
    "optimisers": set(),
    "ecg": set(),
    "readers": set(),
    "models": {"optimisers"},
    "study": {"readers", "ecg", "models"},
    "plots": {"study", "ecg"},
    "pipeline": {"plots", "study", "readers", "models"},
}
PUBLIC = """
    DETECTORS InputError InputWarning Jobs __version__ compare detect detector ecg_features evaluate load minimize
    prepare read_cohort read_ecg read_glucose save simulate_table
"""


def test_the_public_names_are_all_there():
    assert sorted(hypolib.__all__) == PUBLIC.split()
    assert all(getattr(hypolib, name) is not None for name in hypolib.__all__)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(root, imports_of, package):
    imported = {path for source in (root / "hypolib" / package).rglob("*.py") for path in imports_of(source)}
    folders = {path.parent.relative_to(root).parts[:2][-1] for path in imported}
    assert folders <= MAY_IMPORT[package] | {package, "hypolib"}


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
    assert f"python{project['requires-python']}" in packages
    assert " ".join(pip["pip"]) in (root / "Makefile").read_text().replace('"', "")
    assert set(re.search(r"\[(.*)\]", pip["pip"][1])[1].split(",")) <= set(project["optional-dependencies"])


def test_every_dependency_is_pinned_to_a_version_it_allows(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    lines = [line for line in (root / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for wanted in map(Requirement, sum(project["optional-dependencies"].values(), project["dependencies"])):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier


@pytest.mark.parametrize("stage", NOTEBOOKS)
def test_a_notebook_is_stored_clean_with_the_quick_profile_as_its_defaults(root, code_of, stage):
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


@pytest.mark.parametrize("stage", NOTEBOOKS)
def test_a_stage_depends_on_all_the_code_it_runs(root, code_of, imports_of, stage):
    notebook = root / "notebooks" / f"{NOTEBOOKS[stage]}.ipynb"
    declared = [root / dep for dep in YAML(typ="safe").load(root / "dvc.yaml")["stages"][stage]["deps"]]
    # The registry imports every model and params.py the names of choices, but neither runs them.
    lists = {root / "hypolib/models/registry.py", root / "hypolib/pipeline/params.py"}
    quoted = set(re.findall(r'"([\w-]+)"', code_of(notebook)))
    named = quoted & set(MODELS) | ({"logistic"} if "baselines(" in code_of(notebook) else set())
    todo = [
        notebook,
        *(root / f"{MODELS[name].__module__.replace('.', '/')}.py" for name in named if stage != "report"),
    ]
    used = set()
    while todo:
        used.add(source := todo.pop())
        todo += [] if source in lists else imports_of(source) - used
    missing = [path for path in used if not any(path.is_relative_to(dep) for dep in declared)]
    assert sorted(path.relative_to(root).as_posix() for path in missing) == []
    assert all(dep.exists() for dep in declared if "hypolib" in dep.relative_to(root).parts)


def test_only_the_stages_that_train_an_svm_depend_on_it(root):
    stages = YAML(typ="safe").load(root / "dvc.yaml")["stages"]
    svm = root / "hypolib/models/svm.py"
    users = {
        name for name, stage in stages.items() if any(svm.is_relative_to(root / dep) for dep in stage["deps"])
    }
    assert users == {"sfissvm", "unseen", "night"}
