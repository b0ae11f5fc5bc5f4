"""The pipeline's stages and their parameters, checked alike in `params.yaml` and in a notebook."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError  # DVC's parser: it reads 22:00 as text, where YAML 1.1 gives 1320

from hypolib.checks import FALSE_ALARM_RANGE, TABLE_WINDOW_RANGE_S, TOLERANCE_RANGE_MIN, check_choice
from hypolib.cohort.inputs import CORRECTIONS
from hypolib.cohort.timeline import night_hours
from hypolib.errors import InputError, unknown
from hypolib.models import DETECTORS
from hypolib.pipeline.values import Check, as_list, flag, number, one_of, optional, several, text, whole
from hypolib.readers import options
from hypolib.simulator.nights import RESPONSES, VARIABILITIES

PROFILES = ("tiny", "quick", "paper")
DEFAULT_PROFILE = "quick"
PROFILE_VARIABLE = "HYPOLIB_PROFILE"  # in a notebook's environment only while it runs as a stage
RESUME = ".finished-jobs"  # in a stage's folder until the stage is done
NOTEBOOKS = {
    "cohort": "01_cohort",
    "features": "02_features",
    "splits": "03_splits",
    "optimisers": "04_optimisers",
    "fis": "05_fis",
    "frm": "06_frm",
    "vtwnn": "07_vtwnn",
    "sfissvm": "08_sfissvm",
    "unseen": "09_unseen_patients",
    "report": "10_comparison",
    "night": "11_one_night",
    "what_it_takes": "12_what_it_takes",
}


def _night(value: Any) -> list[str]:
    clocks = as_list(value)
    night_hours(clocks)
    return clocks


def _patient(value: Any) -> str | int:
    """A patient's ID. YAML and `papermill -p` turn an unquoted 001 into 1, which `find_patient` undoes."""
    return value if type(value) is int else text(value)


def _reader_option(name: str) -> Check:
    def check(value: Any) -> str:
        options.checked({name: text(value)})
        return value

    return check


def _own(value: Any) -> dict[str, Any]:
    """The form of `unseen.own`. `own_models` checks that the classes, settings and inputs exist."""
    example = "such as {Forest: {model: sklearn.ensemble.RandomForestClassifier, inputs: [hr, qtc]}}"
    entries = {} if value in (None, "null") else value
    if not isinstance(entries, dict):
        raise InputError(f"Expected a model under each name, {example}. With papermill, pass it by -y.")
    plain = {}
    for name, entry in entries.items():
        for key in entry if isinstance(entry, dict) else ():
            check_choice(f"key of {name}", key, ("model", "inputs", "settings"))
        if not isinstance(entry, dict) or not (entry.get("model") and entry.get("inputs")):
            raise InputError(f"{name} needs a model and its inputs, {example}.")
        settings, inputs = entry.get("settings") or {}, several(text)(entry["inputs"])
        if not isinstance(settings, dict):
            raise InputError(f"{name}: settings must be names with values, such as {{max_depth: 4}}.")
        if answers := [column for column in inputs if column == "hypo" or "glucose" in column.lower()]:
            raise InputError(
                f"{name}: {answers[0]} is what the model must predict, so it cannot be an input."
            )
        plain[text(name)] = {"model": text(entry["model"]), "inputs": inputs, "settings": settings}
    return plain


_SEARCH = {"iterations": whole(1), "population": whole(2), "seed": whole(0)}
_MAX_ROWS = optional(whole(20))
_TRIALS = {**_SEARCH, "trials": whole(1), "max_rows": _MAX_ROWS}
_MEMBERSHIPS = several(whole(2))
_DETECTOR = one_of(DETECTORS)
_BASELINE = one_of(("first", "median"))
_FALSE_ALARMS = number(*FALSE_ALARM_RANGE)

SECTIONS: dict[str, dict[str, Check]] = {
    "compute": {"workers": whole(1, every=True), "scheduler": optional(text)},
    "cohort": {
        "path": text,
        "timezone": optional(_reader_option("timezone")),
        "dayfirst": optional(flag),
        "unit": optional(_reader_option("unit")),
        "patients": whole(2),
        "effect": number(0, 10),
        "response": one_of(RESPONSES),
        "variability": one_of(VARIABILITIES),
        "nights": whole(1),
        "fs_hz": whole(125),
        "seed": whole(0),
    },
    "features": {
        "window_s": number(*TABLE_WINDOW_RANGE_S),
        "tolerance_min": number(*TOLERANCE_RANGE_MIN),
        "skip_unreadable": flag,
        "keep": lambda value: [] if value in (None, "null") or not as_list(value) else several(text)(value),
    },
    "splits": {
        "threshold_mmol_l": number(2.3, 9.9),
        "night": _night,
        "correction": one_of(CORRECTIONS),
        "seed": whole(0),
    },
    "optimisers": {**_SEARCH, "dimensions": whole(2), "trials": whole(2)},
    "fis": {
        **_TRIALS,
        "memberships": optional(_MEMBERSHIPS),
        "memberships_2": _MEMBERSHIPS,
        "memberships_4": _MEMBERSHIPS,
    },
    "frm": {**_TRIALS, "memberships": _MEMBERSHIPS},
    "vtwnn": {**_TRIALS, "hidden": several(whole(1)), "min_specificity": several(number(0.01, 0.99))},
    "sfissvm": {
        **_TRIALS,
        "kernels": several(one_of(("rbf", "sigmoid", "linear"))),
        "memberships": _MEMBERSHIPS,
    },
    "unseen": {
        "methods": several(_DETECTOR),
        "own": _own,
        "baseline": _BASELINE,
        "correction": optional(one_of(CORRECTIONS)),
        "false_alarms": _FALSE_ALARMS,
        "folds": whole(2),
        "budget": number(0.0001, 100),
        "max_rows": _MAX_ROWS,
        "alarm_windows": whole(1),
        "cohorts": whole(2),
        "seed": whole(0),
    },
    "report": {"title": text},
    "night": {
        "method": _DETECTOR,
        "patient": optional(_patient),
        "inputs": optional(several(text)),
        "baseline": _BASELINE,
        "correction": one_of(CORRECTIONS),
        "false_alarms": optional(_FALSE_ALARMS),
        "specificity": optional(number(0.01, 0.99)),
        "alarm_windows": whole(1),
        "max_rows": _MAX_ROWS,
        "seed": whole(0),
    },
    "what_it_takes": {
        "methods": several(_DETECTOR),
        "effects": several(number(0, 10)),
        "cohorts": whole(2),
        "patients": whole(4),
        "baseline": _BASELINE,
        "correction": one_of(CORRECTIONS),
        "false_alarms": _FALSE_ALARMS,
        "budget": number(0.0001, 100),
        "max_rows": _MAX_ROWS,
        "seed": whole(0),
    },
}


def checked(section: str, values: Mapping[str, Any], place: str) -> dict[str, Any]:
    """One section's values in plain form. An error begins with `place` and the key."""
    plain = {}
    for key, value in values.items():
        try:
            if key not in SECTIONS[section]:
                raise unknown("key", key, SECTIONS[section])
            plain[key] = SECTIONS[section][key](value)
        except InputError as error:
            raise InputError(f"{place}{key}: {error}") from None
    return plain


def read_params(path: Path, profile: str | None = None) -> dict[str, dict[str, Any]]:
    """Every section of a parameters file, checked whole, with the values of its profile (or of `profile`).

    A key that the file leaves out is left to the notebook's default.
    """
    try:
        document = YAML(typ="safe").load(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Run this in a study folder.") from error
    except YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold a profile and a section for each stage.")
    in_file = document.pop("profile", DEFAULT_PROFILE)
    if (profile := profile or in_file) not in PROFILES:
        raise InputError(f"{path}: {unknown('profile', profile, PROFILES)}")
    params: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for section, values in document.items():
        if section not in SECTIONS:
            raise InputError(f"{path}: {unknown('section', section, ['profile', *SECTIONS])}")
        if not isinstance(values, dict):
            raise InputError(f"{path}: {section} must hold indented keys: {', '.join(SECTIONS[section])}.")
        place = f"{path}: {section}."
        by_profile = {
            each: checked(
                section, {key: _for(each, value, place + str(key)) for key, value in values.items()}, place
            )
            for each in PROFILES
        }
        params[section] = by_profile[profile]
    return params


def _for(profile: str, value: Any, place: str) -> Any:
    """A value is either the same in every profile, or a mapping with one for each.

    `unseen.own` is a mapping itself, so within it only one that names a profile is taken for that.
    """
    if not isinstance(value, dict):
        return value
    if ": unseen.own" in place and value.keys().isdisjoint(PROFILES):
        return {key: _for(profile, inner, f"{place}.{key}") for key, inner in value.items()}
    for key in value:
        if key not in PROFILES:
            raise InputError(f"{place}: {unknown('profile', key, PROFILES)}")
    if profile not in value:
        raise InputError(f"{place}: No value for {profile}. Give one for each profile, or one for all.")
    return value[profile]
