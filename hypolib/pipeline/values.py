"""A parameter as YAML or `papermill -p` gives it, made plain and put to the library's own checks."""

import json
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Any

from hypolib.checks import check_between, check_choice, check_count
from hypolib.errors import InputError, unknown

Check = Callable[[Any], Any]


def whole(least: int, every: bool = False) -> Check:
    return partial(check_count, "The value", least=least, every=every)


def number(least: float, most: float) -> Check:
    return partial(check_between, "The value", lowest=least, highest=most)


def one_of(names: Collection[str]) -> Check:
    return partial(check_choice, "value", valid=names)


def text(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"Expected text, not {value!r}. Put it in quotes.")
    return value


def flag(value: Any) -> bool:
    """True or false. `papermill -p` passes a lower-case false as text, which Python would take as true."""
    words = {"true": True, "false": False}
    if str(value).lower() not in words:
        raise unknown("value", value, words)
    return words[str(value).lower()]


def optional(inner: Check) -> Check:
    return lambda value: None if value is None or value == "null" else inner(value)


def several(inner: Check) -> Check:
    """A list without repeats. One value counts as a list of one; `papermill -p` passes "[3, 5]" as text."""

    def check(value: Any) -> list[Any]:
        items = [inner(item) for item in as_list(value)]
        if not items or len(set(items)) < len(items):
            raise InputError(f"Expected one or more different values, not {value!r}.")
        return items

    return check


def as_list(value: Any) -> list[Any]:
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError):
            value = json.loads(value)
    return list(value) if isinstance(value, list | tuple) else [value]
