"""The content of a model file: a detector as plain values, and back again with every value checked."""

from collections.abc import Collection
from typing import Any

import numpy as np

from hypolib.checks import check_between, check_choice, check_count, check_flag
from hypolib.errors import InputError
from hypolib.models.base import Detector
from hypolib.models.evolved import OWN
from hypolib.models.registry import MODELS
from hypolib.models.rulebase import RuleBase

FORMAT = "hypolib-model"
# 2 adds a baseline and a threshold, which 1 would ignore; 3, values that would make 2 call a file damaged.
VERSION = 3

_SECTIONS = ("settings", "classes", "inputs", "context", "fitted")
_CHOICES = {"source": ("simulated", "real"), "correction": ("bazett", "fridericia", "individual")}
_LARGEST = 1e50  # no trained parameter comes near, and products of several stay finite
_NARROWEST = 1e-12  # of a membership, in training ranges


def describe(model: Detector) -> dict[str, Any]:
    """The sections of a trained model's file."""
    settings = model.get_params()
    if isinstance(settings.get("random_state"), np.random.Generator | np.random.RandomState):
        settings["random_state"] = None  # its state has moved on, so it could not repeat the training
    if callable(own := settings.get("fitness")):
        settings["fitness"] = OWN + getattr(own, "__name__", type(own).__name__)
    fitted = [(name, getattr(model, name)) for name in model._layout()]
    return {
        "settings": settings,
        "classes": model.classes_,
        "inputs": {
            "names": getattr(model, "feature_names_in_", None),
            "min": model.input_min_,
            "range": model.input_range_,
        },
        "context": model.context_,
        "fitted": {name: vars(value) if isinstance(value, RuleBase) else value for name, value in fitted},
    }


def restore(document: dict[str, Any]) -> Detector:
    """The model that a file's content describes."""
    _check_keys("The file", document, ("format", "version", "written_by", "detector", *_SECTIONS))
    check_count("version", document["version"])
    check_choice("detector", document["detector"], MODELS)
    kind = MODELS[document["detector"]]
    defaults, settings = kind().get_params(), document["settings"]
    if isinstance(settings, dict):
        settings = defaults | settings  # a setting newer than the file has its default: the old behaviour
    _check_keys("settings", settings, defaults)
    tuples = {name: tuple(value) for name, value in settings.items() if isinstance(value, list)}
    model = kind(**settings | tuples)
    _restore_inputs(model, document["inputs"])
    model._check_settings()
    for name, value in _value("fitted", document["fitted"], model._layout(), model, {}).items():
        setattr(model, name, value)
    model._check_loaded()
    model.context_ = _context(document["context"])
    model.classes_ = _classes(document["classes"])
    return model


def _check_keys(name: str, found: Any, expected: Collection[str]) -> None:
    if not isinstance(found, dict) or set(found) != set(expected):
        raise InputError(f"{name} must have exactly these entries: {', '.join(expected)}.")


def _restore_inputs(model: Detector, inputs: Any) -> None:
    _check_keys("inputs", inputs, ("names", "min", "range"))
    model.input_min_ = _array("inputs.min", inputs["min"], ("inputs",), {}, np.inf)
    model.n_features_in_ = n = len(model.input_min_)
    model.input_range_ = _array("inputs.range", inputs["range"], (n,), {}, np.inf)
    if n == 0 or (model.input_range_ <= 0).any():
        raise InputError("inputs.range must hold a positive number for each of one or more inputs.")
    names = inputs["names"]
    if names is not None:
        if not isinstance(names, list) or [type(name) for name in names] != [str] * n or len(set(names)) < n:
            raise InputError(f"inputs.names must be {n} different names.")
        model.feature_names_in_ = np.array(names, dtype=object)


def _value(name: str, found: Any, expected: Any, model: Detector, sizes: dict[str, int]) -> Any:
    """`found` as the type that a model's `_layout` expects. `sizes` gathers the named sizes met so far."""
    if isinstance(expected, dict):
        _check_keys(name, found, expected)
        return {key: _value(f"{name}.{key}", found[key], expected[key], model, sizes) for key in expected}
    if expected is RuleBase:
        n, m = model._n_fuzzy_inputs, model.n_memberships
        parts = {"centres": (n, m), "widths": (n, m), "singletons": (m**n,), "shoulders": bool}
        base = RuleBase(**_value(name, found, parts, model, sizes))
        if base.widths.min() < _NARROWEST:
            raise InputError(f"{name}.widths must be positive.")
        return base
    if expected is bool:
        check_flag(name, found)
        return found
    if expected is int:
        check_count(name, found, 0)
        return found
    if expected is float:
        return float(_array(name, found, (), sizes))
    return _array(name, found, expected, sizes)


def _array(
    name: str, found: Any, shape: tuple[int | str, ...], sizes: dict[str, int], largest: float = _LARGEST
) -> np.ndarray:
    level = [found]
    lengths: list[int] = []
    for size in shape:
        if not all(isinstance(item, list) for item in level):
            raise InputError(f"{name} must be an array of {len(shape)} dimensions.")
        length = sizes.setdefault(size, len(level[0]) if level else 0) if isinstance(size, str) else size
        if any(len(item) != length for item in level):
            raise InputError(f"{name} must have {length} entries along axis {len(lengths)}.")
        level = [entry for item in level for entry in item]
        lengths.append(length)
    limit = min(largest, float(np.finfo(float).max))
    if not all(type(number) in (int, float) and abs(number) <= limit for number in level):
        raise InputError(f"{name} must hold only numbers, none beyond ±{limit:.0e}.")
    return np.array(level, dtype=np.float64).reshape(lengths)


def _classes(found: Any) -> np.ndarray:
    kinds = [[kind, kind] for kind in (bool, int, float, str)]
    if not isinstance(found, list) or [type(label) for label in found] not in kinds or found[0] >= found[1]:
        raise InputError("classes must be two labels of one type, in rising order.")
    return np.array(found)


def _context(found: Any) -> dict[str, Any]:
    """Entries that hypolib acts on are checked; null means unknown, and a user's own entries pass.

    No baseline means "first", and no threshold 0, as in every file of version 1.
    """
    if not isinstance(found, dict):
        raise InputError("context must be a mapping.")
    check_count("context.alarm_windows", found.get("alarm_windows"))
    check_between("context.alarm_windows", found["alarm_windows"], 1, 10_000)
    known = {key: value for key, value in found.items() if value is not None}
    if "threshold" in found:
        check_between("context.threshold", found["threshold"], -_LARGEST, _LARGEST)
    if "baseline" in found:
        check_choice("context.baseline", found["baseline"], ("first", "median"))
    for key, valid in _CHOICES.items():
        if key in known:
            check_choice(f"context.{key}", known[key], valid)
    for key, lowest, highest in (("threshold_mmol_l", 0.1, 50), ("window_s", 1, 86_400)):
        if key in known:
            check_between(f"context.{key}", known[key], lowest, highest)
    tested = known.get("tested", {})
    if not isinstance(tested, dict) or any(isinstance(value, dict | list) for value in tested.values()):
        raise InputError("context.tested must map names to single numbers or strings.")
    night = known.get("night", ["22:00", "08:00"])
    if not isinstance(night, list) or [type(clock) for clock in night] != [str, str]:
        raise InputError('context.night must be a start and an end, such as ["22:00", "08:00"].')
    return found
