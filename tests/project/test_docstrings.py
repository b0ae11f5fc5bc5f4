"""Each public name has a numpydoc docstring, and every example in the library runs."""

import doctest
import importlib
import inspect
import warnings

import pytest

import hypolib
from hypolib.notebook import Method, run_trials
from hypolib.sources import PACKAGE

PUBLIC = [each for name in hypolib.__all__ if callable(each := getattr(hypolib, name))] + [Method, run_trials]
WITH_EXAMPLES = sorted(
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in PACKAGE.rglob("*.py")
    if ">>> " in file.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_it_says_what_it_takes_and_returns_and_has_an_example(public):
    text = inspect.getdoc(public)
    assert "Examples\n--------\n" in text and ">>> " in text
    if inspect.isclass(public) and issubclass(public, Exception):
        return
    assert "Parameters\n----------\n" in text
    assert [name for name in inspect.signature(public).parameters if name not in text] == []
    if inspect.isfunction(public) and inspect.signature(public).return_annotation is not None:
        assert "Returns\n-------\n" in text


def test_shift_tab_lists_the_detectors():
    assert [name for name in hypolib.DETECTORS if name not in hypolib.detector.__doc__] == []


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        failed, tried = doctest.testmod(
            importlib.import_module(module), optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
        )
    assert tried and not failed
