"""A fingerprint is a small file that stands for what DVC cannot watch: a stage's code, libraries and recordings.

The stage `check` rewrites the fingerprints, and each other stage depends on its own.
"""

import json
import re
from importlib.metadata import packages_distributions
from pathlib import Path
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from hypolib.errors import InputError
from hypolib.files import write_file
from hypolib.models.registry import MODELS
from hypolib.pipeline.cohort_files import cohort_digest, own_cohort
from hypolib.pipeline.folders import DERIVED
from hypolib.pipeline.own_models import modules_of
from hypolib.pipeline.params import NOTEBOOKS
from hypolib.sources import PACKAGE, digest, imported, reached, versions

READ_THE_COHORT = ("cohort", "features")
REGISTRY = PACKAGE / "models/registry.py"
# The registry imports every model, and params.py the names of every choice, but neither runs them.
LISTS = {REGISTRY, PACKAGE / "pipeline/params.py"}


def notebook_of(stage: str) -> Path:
    return Path("notebooks", f"{NOTEBOOKS[stage]}.ipynb")


def cells_of(notebook: Path) -> list[dict[str, Any]]:
    try:
        return json.loads(notebook.read_bytes())["cells"]
    except OSError as error:
        raise InputError(f"{notebook}: {error.strerror}. `hypolib init .` restores it in a study.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{notebook} is not a notebook. Did a merge leave conflict marks in it?") from error


def code_of(notebook: Path) -> str:
    """A notebook as plain Python."""
    cells = ("".join(cell["source"]) for cell in cells_of(notebook) if cell["cell_type"] == "code")
    return "\n".join(map(TransformerManager().transform_cell, cells))


def files_run(notebook: Path, parameters: dict[str, Any]) -> set[Path]:
    """The library's files that a notebook can run: what its imports reach, and the detectors that it names."""
    code = "\n".join([code_of(notebook), *map(_text, own_files(parameters))])
    try:
        files = reached(imported(code), LISTS)
    except SyntaxError:  # which running the notebook reports better
        return set(PACKAGE.rglob("*.py"))
    while REGISTRY in files:
        builders = [_text(file) for file in files - LISTS if REGISTRY in imported(_text(file), file.parent)]
        quoted = set(re.findall(r"""["']([\w-]+)(?=["'])""", "\n".join([code, repr(parameters), *builders])))
        named = MODELS if "DETECTORS" in code else quoted & set(MODELS)
        modules = {PACKAGE.parent / f"{MODELS[name].__module__.replace('.', '/')}.py" for name in named}
        if modules <= files:
            break
        files |= reached(modules, LISTS)
    beside = ((file, other) for file in files for other in file.parent.iterdir() if other.suffix != ".py")
    return files | {other for file, other in beside if other.is_file() and other.name in _text(file)}


def own_files(parameters: dict[str, Any]) -> set[Path]:
    """The study's own files that a stage's `own` models are in, or import."""
    return set(filter(None, _own_modules(parameters).values()))


def _own_modules(parameters: dict[str, Any]) -> dict[str, Path | None]:
    return modules_of(
        [entry["model"] for entry in parameters.get("own", {}).values() if "." in entry["model"]]
    )


def fingerprint_of(stage: str, params: dict[str, dict[str, Any]]) -> dict[str, Any]:
    cohort = own_cohort(params) if stage in READ_THE_COHORT else None
    modules = {name for name, file in _own_modules(params[stage]).items() if not file}
    installed = packages_distributions() if modules else {}
    return {
        "code": digest(files_run(notebook_of(stage), params[stage]) | own_files(params[stage])),
        "versions": versions(
            "matplotlib", *sorted(each for name in modules for each in installed.get(name, []))
        ),
        "cohort": cohort and cohort_digest(cohort),
    }


def write_fingerprint(stage: str, params: dict[str, dict[str, Any]]) -> None:
    write_file(DERIVED / "check" / f"{stage}.json", fingerprint_of(stage, params))


def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")
