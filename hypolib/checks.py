"""Checks of one value, shared by the library's arguments, the detectors' settings and `params.yaml`."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from hypolib.errors import InputError, unknown

FALSE_ALARM_RANGE = (0, 48)  # a night
TABLE_WINDOW_RANGE_S = (1, 86_400)  # of a table's rows; measuring an ECG has narrower limits of its own
TOLERANCE_RANGE_MIN = (0, 86_400)


def check_count(name: str, value: Any, least: int = 1, every: bool = False) -> int:
    """With `every`, -1 passes too."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or (value < least and not (every and value == -1)):
        raise InputError(f"{name} must be a whole number, {least} or more{', or -1' * every}, not {value!r}.")
    return int(value)


def check_between(name: str, value: Any, lowest: float, highest: float) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real) or value < lowest or not value <= highest:
        raise InputError(f"{name} must be a number from {lowest:g} to {highest:g}, not {value!r}.")
    return value


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def check_choice(name: str, value: Any, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise unknown(name, value, valid)
    return value
