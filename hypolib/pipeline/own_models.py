"""`unseen.own`: the user's own classifiers, from their entries in `params.yaml` to methods that can be evaluated."""

import ast
import sys
from collections.abc import Collection, Mapping
from importlib import import_module, invalidate_caches
from importlib.util import resolve_name
from inspect import Parameter, signature
from pathlib import Path
from typing import Any

from sklearn.base import clone

from hypolib.cohort.inputs import CORRECTED, SIGNS
from hypolib.errors import InputError, unknown
from hypolib.experiments.comparison import entrant
from hypolib.experiments.labels import YOURS, group_of
from hypolib.experiments.trials import Method
from hypolib.models import Detector
from hypolib.pipeline.folders import study_folders

Own = Mapping[str, Mapping[str, Any]]
_MEASURED = {"hr": "hr_bpm", **CORRECTED, **SIGNS}
KNOWN_INPUTS = (*_MEASURED, "d_hr", "d_qtc", "clock_h", "hr_usual", *_MEASURED.values())


def own_methods(own: Own, columns: Collection[str], max_rows: int | None = None) -> dict[str, Method]:
    """A method for each entry, whose inputs must be among `columns`. A study's files are read afresh."""
    methods = {}
    for name, entry in own.items():
        try:
            if group_of(name) != YOURS:
                raise InputError("That name would pass for one of hypolib's methods. Choose another.")
            for column in entry["inputs"]:
                if column not in columns:
                    raise InputError(f"{unknown('input', column, columns)} Add your own to features.keep.")
            methods[name] = _method(entry["model"], entry["inputs"], entry["settings"], max_rows)
        except Exception as error:  # the user's own code may raise anything
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(f"unseen.own: {name}: {cause}") from error
    return methods


def _method(path: str, inputs: list[str], settings: dict[str, Any], max_rows: int | None) -> Method:
    if "." in path:
        method = Method(_imported(path, settings), inputs)
    else:
        method = Method(path, inputs, {**entrant(path, max_rows).settings, **settings})
    model = clone(method.build())
    # The checks that `fit` begins with, without the cost of fitting.
    if isinstance(model, Detector):
        model.n_features_in_ = len(inputs)
        model._check_settings()
    elif hasattr(model, "_parameter_constraints"):
        model._validate_params()
    # As an estimator, a detector keeps the iterations that it was given.
    return Method(method.build(), inputs) if "iterations" in settings else method


def _imported(path: str, settings: dict[str, Any]) -> Any:
    """What the class or function at a dotted path makes of the settings."""
    module, _, name = path.rpartition(".")
    sys.path[:0] = [str(folder) for folder in study_folders() if str(folder) not in sys.path]
    in_study = {each.partition(".")[0] for each, file in modules_of([path]).items() if file}
    for loaded in [each for each in sys.modules if each.partition(".")[0] in in_study]:
        del sys.modules[loaded]
    invalidate_caches()
    names = dir(found := import_module(module))
    if not hasattr(found, name):
        raise unknown(f"name in {module}", name, (each for each in names if not each.startswith("_")))
    keywords = signature(make := getattr(found, name)).parameters
    for key in settings:
        if key not in keywords and all(each.kind != Parameter.VAR_KEYWORD for each in keywords.values()):
            raise unknown(f"{name} setting", key, keywords)
    return make(**settings)


def modules_of(paths: Collection[str]) -> dict[str, Path | None]:
    """Every name that these dotted paths import, through the study's own files, with its file if it is one of those."""
    found: dict[str, Path | None] = {}
    todo, folders = list(paths), study_folders()
    while todo:
        if (name := todo.pop()) in found or name.partition(".")[0] in ("", "hypolib"):
            continue
        stem = name.replace(".", "/")
        files = (folder / f"{stem}{end}" for folder in folders for end in ("/__init__.py", ".py"))
        found[name] = file = next(filter(Path.is_file, files), None)
        todo.append(parent := name.rpartition(".")[0])
        for node in ast.walk(ast.parse(file.read_bytes(), file)) if file else ():
            if isinstance(node, ast.Import):
                todo += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                package = name if file and file.stem == "__init__" else parent
                source = resolve_name("." * node.level + (node.module or ""), package)
                todo += [f"{source}.{alias.name}" for alias in node.names]
    return found
