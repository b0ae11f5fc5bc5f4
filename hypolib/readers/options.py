"""The options that settle what a file leaves open, checked once whether typed in Python or in a manifest."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from hypolib.errors import InputError, unknown
from hypolib.readers.tables.cells import key, number

MIN_FS, MAX_FS = 25, 20_000
PER_MMOL_L = {"mmol/L": 1.0, "mg/dL": 18.016, "g/L": 0.18016}
TRUTH = {
    **dict.fromkeys(["true", "yes", "y", "1", "1 0", "wahr", "ja", "vrai", "oui", "verdadero", "si"], True),
    **dict.fromkeys(["false", "no", "n", "0", "0 0", "falsch", "nein", "faux", "non", "falso"], False),
}
_UNIT_SPELLINGS = {
    "mmol/L": r"(?<![a-z])mmol(?! ?mol)|ммоль|毫摩",
    "mg/dL": r"mg ?(per ?)?d ?l(?! (min|u|e)\b)|mg 100 ?ml|мг дл|毫克",
    "g/L": r"\bg l\b",
}


@dataclass(frozen=True)
class Options:
    """What the user said about a recording's files; None where they said nothing."""

    channel: str | int | None = None
    fs: float | None = None
    start: str | None = None
    timezone: tzinfo | None = None
    unit: str | None = None
    dayfirst: bool | None = None
    date: str | None = None
    sheet: str | None = None
    series: str | None = None
    time_column: str | None = None

    def over(self, defaults: "Options") -> "Options":
        """These options, with `defaults` for those left open."""
        return replace(defaults, **{name: value for name, value in vars(self).items() if value is not None})


OPTION_NAMES = tuple(field.name for field in fields(Options))


def checked(given: Mapping[str, Any]) -> Options:
    """Options from keyword arguments or a manifest's cells. None and '' leave an option open."""
    checks = {"channel": _channel, "fs": _fs, "timezone": _zone, "unit": _unit, "dayfirst": _dayfirst}
    for name in given:
        if name not in OPTION_NAMES:
            raise unknown("option", name, OPTION_NAMES)
    said = {name: value for name, value in given.items() if value is not None and str(value) != ""}
    values: dict[str, Any] = {name: checks.get(name, str)(value) for name, value in said.items()}
    return Options(**values)


def unit_in(text: str) -> str | None:
    """The glucose unit that a column name or cell mentions."""
    return next((unit for unit, spelling in _UNIT_SPELLINGS.items() if re.search(spelling, key(text))), None)


def _channel(value: object) -> str | int:
    return value if type(value) is int else str(value)


def _fs(value: object) -> float:
    rate = number(str(value).lower().removesuffix("hz"))
    if not MIN_FS <= rate <= MAX_FS:
        raise InputError(f"fs must be a sampling rate from {MIN_FS} to {MAX_FS:,} Hz, not {value!r}.")
    return rate


def _unit(value: object) -> str:
    if unit := unit_in(str(value)):
        return unit
    raise unknown("unit", value, PER_MMOL_L)


def _dayfirst(value: object) -> bool:
    if key(str(value)) not in TRUTH:
        raise InputError(f"dayfirst must be true or false, not {value!r}.")
    return TRUTH[key(str(value))]


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def _zone(value: object) -> tzinfo:
    if isinstance(value, tzinfo):
        return value
    text = str(value).strip().lower().replace(" ", "_")
    if fixed := re.fullmatch(r"(?:utc|gmt)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text):
        return timezone(int(fixed[1] + "1") * timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0)))
    names = _zone_names()
    if text in names:
        return ZoneInfo(names[text])
    nearest = [name for name in names if name.endswith(f"/{text}")] or get_close_matches(text, names, n=1)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    raise InputError(
        f"Unknown timezone {value!r}.{hint} Give a name like 'Europe/Berlin' or an offset like '+01:00'."
    )
