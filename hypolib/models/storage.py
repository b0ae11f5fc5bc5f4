"""Saving and loading a trained detector as versioned JSON. Loading runs nothing that the file names."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from hypolib._version import __version__
from hypolib.errors import InputError, warn
from hypolib.files import replacing
from hypolib.models.base import FARTHEST, Detector
from hypolib.models.registry import MODELS
from hypolib.models.schema import FORMAT, VERSION, describe, restore

MAX_BYTES = 32_000_000  # the largest rule base takes 0.5 MB


def save(model: Detector, path: str | os.PathLike[str]) -> None:
    """Write a trained detector, whole or not at all, after checking that it would load and score the same.

    The file holds the settings, inputs, scaling, parameters and `context_`, but not the search's history.
    An SVM's file holds training rows, as its support vectors: treat it as patient data.

    Parameters
    ----------
    model : Detector
        From `detector`, and trained. Of a `fitness` function, only the name is saved.
    path : str or path-like
        The JSON file to write or replace.

    Examples
    --------
    >>> from hypolib import detector
    >>> save(detector("lr").fit([[60], [95]], [False, True]), "model.json")
    """
    name = next((name for name, kind in MODELS.items() if type(model) is kind), None)
    if name is None:
        raise InputError(f"save takes a model from `detector`, then a path; it got a {type(model).__name__}.")
    if not model.__sklearn_is_fitted__():
        raise InputError(f"This {name} model has not been trained. Call `fit` before saving it.")
    header = {"format": FORMAT, "version": VERSION, "written_by": f"hypolib {__version__}", "detector": name}
    try:
        document = json.loads(json.dumps(header | describe(model), allow_nan=False, default=_plain))
        if not np.allclose(_probe(restore(document)), _probe(model), rtol=1e-9, atol=1e-9):
            raise InputError("Its stored form scores differently.")
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: this {name} model cannot be saved. {str(error).rstrip('.')}. "
            "If it was changed after training, undo that or train it again."
        ) from error
    document["sha256"] = checksum(document)
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    with replacing(path) as draft:
        draft.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")


def load(path: str | os.PathLike[str]) -> Detector:
    """Read a detector written by `save`, in this release or an earlier one. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        The JSON file. One that was edited or damaged is refused with an `InputError`.

    Returns
    -------
    Detector
        Ready to score. If it was trained on simulated data, an `InputWarning` says so.

    Examples
    --------
    >>> from hypolib import detector
    >>> save(detector("lr").fit([[60], [95]], [False, True]), "model.json")
    >>> load("model.json").predict([[90]]).tolist()
    [True]
    """
    document = _read(Path(path))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: not a hypolib model. Give a file written by `hypolib.save`.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{path}: has model format version {version}, and hypolib {__version__} reads up to {VERSION}. "
            "Upgrade hypolib."
        )
    try:
        if document.pop("sha256", None) != checksum(document):
            raise InputError("Its checksum does not match.")
        model = restore(document)
        _probe(model)
    except (InputError, RecursionError) as error:
        raise InputError(
            f"{path}: the model was edited or damaged after saving. {error} Restore the file or train again."
        ) from error
    if model.context_.get("source") == "simulated":
        warn(f"{path}: this model was trained on simulated data. It says nothing about a real patient.")
    return model


def _read(path: Path) -> Any:
    try:
        if not path.is_file():
            raise InputError(f"{path}: no such file. Give a file written by `hypolib.save`.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: over {MAX_BYTES // 10**6} MB, too large for a model. Check the path.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    try:
        return json.loads(content, parse_float=_finite, parse_constant=_finite)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not complete JSON ({error}), so it is cut short, damaged or not a hypolib model. "
            "Restore the file or train again."
        ) from error


def _finite(text: str) -> float:
    number = float(text)
    if not np.isfinite(number):
        raise ValueError(f"{text[:20]} is not a finite number")
    return number


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"A {type(value).__name__} has no form in JSON")


def checksum(document: dict[str, Any]) -> str:
    """Of the values, not the bytes, so that other line endings or indentation do no harm."""
    return hashlib.sha256(json.dumps(document, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _probe(model: Detector) -> np.ndarray:
    """Scores of fixed rows inside the training range and at the limit of what a model is ever given."""
    inside = np.random.default_rng(0).random((16, model.n_features_in_))
    with np.errstate(all="ignore"):
        scores = model._score(np.vstack([inside, FARTHEST * np.sign(inside - 0.5)]))
    if not np.isfinite(scores).all():
        raise InputError("Its parameters give scores that are not finite.")
    return scores
