"""Run one stage's notebook under papermill, and move its outputs into place only once all are made."""

import json
import os
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError

from hypolib.cohort.description import read_description
from hypolib.errors import InputError, warn
from hypolib.files import write_file
from hypolib.pipeline import headline
from hypolib.pipeline.cohort_files import hidden_from_dvc, own_cohort
from hypolib.pipeline.fingerprints import cells_of, fingerprint_of, notebook_of, own_files, write_fingerprint
from hypolib.pipeline.folders import DERIVED, PARAMS, PIPELINE, REPORTS, SCRATCH, move, remove
from hypolib.pipeline.own_models import KNOWN_INPUTS, own_methods
from hypolib.pipeline.params import DEFAULT_PROFILE, NOTEBOOKS, PROFILE_VARIABLE, RESUME, read_params
from hypolib.pipeline.privacy import mind_tracked_files, refuse_exposed_cohort
from hypolib.pipeline.publishing import copy, publish
from hypolib.pipeline.scaffold import follow_library

UNFINISHED = SCRATCH / "unfinished"
Params = dict[str, dict[str, Any]]


def notebook_parameters(stage: str, params: Params, notebook: Path) -> dict[str, Any]:
    """The stage's own section, and those of the `compute` settings that its notebook takes."""
    taken = _parameters_of(notebook)
    return params[stage] | {key: value for key, value in params["compute"].items() if key in taken}


def _parameters_of(notebook: Path) -> set[str]:
    tagged = [cell for cell in cells_of(notebook) if "parameters" in cell["metadata"].get("tags", [])]
    lines = (line for cell in tagged for line in "".join(cell["source"]).splitlines())
    return {line.split("=")[0].split(":")[0].strip() for line in lines}


def check() -> None:
    """The first stage: check the parameters and what git would take, then bring the fingerprints up to date."""
    params, stages = read_params(PARAMS), _stages()
    _tell_dvc_about_git()
    _check_cohort(params, stages)
    _check_own_models(params, stages)
    if "check" in stages:
        for stage in NOTEBOOKS.keys() & stages.keys():
            write_fingerprint(stage, params)
    headline.gather(params, stages)


def run_stage(stage: str) -> None:
    """Run from the study's top folder. After an interruption, the next run reuses the finished jobs."""
    from hypolib.pipeline.execute import as_html, execute  # slow to import, and `check` has no need of it

    params, stages = read_params(PARAMS), _stages()
    if stage == "unseen" or "check" not in stages:
        _check_own_models(params, stages)
    if "check" in stages:
        refuse_exposed_cohort(params)
        write_fingerprint(stage, params)  # `dvc repro --single-item` passes over `check`
    else:
        _check_cohort(params, stages)
        follow_library(Path.cwd())
    source, draft = notebook_of(stage), UNFINISHED / stage
    executed = UNFINISHED / source.name
    draft.mkdir(parents=True, exist_ok=True)
    for left_over in draft.iterdir():
        if left_over.name != RESUME:
            remove(left_over)

    before = _inputs(stage, params, stages)
    os.environ[PROFILE_VARIABLE] = YAML(typ="safe").load(PARAMS).get("profile", DEFAULT_PROFILE)
    try:
        execute(source, executed, notebook_parameters(stage, params, source) | {"out_dir": draft.as_posix()})
    finally:
        del os.environ[PROFILE_VARIABLE]
    after = _inputs(stage, read_params(PARAMS), stages)
    if changed := [name for name in before if before[name] != after[name]]:
        raise InputError(
            f"{changed[0]} changed while {stage} ran, so its results were not kept. Run it again."
        )

    page = as_html(executed)
    headline.sign(draft, stage, params, stages)
    _keep(stage, draft, params)
    headline.gather(params, stages)
    move(executed, REPORTS / "notebooks" / source.name)
    write_file(REPORTS / "notebooks" / f"{source.stem}.html", page)


def of_patients(params: Params, derived: Path) -> bool:
    """Whether the cohort is the user's own, or was when any of the results in `derived` were made."""
    origins = (json.loads(file.read_bytes()).get("origin", "") for file in derived.glob("*/contents.json"))
    own = own_cohort(params) or read_description(derived / "cohort/cohort.json").own
    return bool(own) or any(origin.startswith("Real") for origin in origins)


def _keep(stage: str, draft: Path, params: Params) -> None:
    if stage == "report":
        pages = [path for path in draft.iterdir() if path.suffix in (".md", ".html") or path.is_dir()]
        publish([page for page in pages if page.name != RESUME], REPORTS, of_patients(params, DERIVED))
        remove(draft)
        return
    if stage == "what_it_takes":
        publish([draft / f"{stage}{suffix}" for suffix in (".md", ".html", "")], REPORTS, of_patients=False)
    for made, kept in {"metrics.json": f"metrics/{stage}.json", "plot.csv": f"plots/{stage}.csv"}.items():
        if (draft / made).exists() and (draft / made).read_text(encoding="utf-8").strip() != "{}":
            copy(draft / made, REPORTS / kept)
    move(draft, DERIVED / stage)


def _inputs(stage: str, params: Params, stages: dict[str, Any]) -> dict[str, Any]:
    """DVC looks at a stage's inputs after it has run, and would take an edit made meanwhile for what ran."""
    fingerprint, notebook = fingerprint_of(stage, params), notebook_of(stage)
    inputs = {
        str(PARAMS): params[stage],
        str(notebook): ["".join(cell["source"]) for cell in cells_of(notebook)],
        "The cohort": fingerprint["cohort"],
    }
    if "check" not in stages:  # or the fingerprint, written beforehand, makes the stage stale
        inputs["hypolib or one of its libraries"] = fingerprint
    for path in map(Path, stages.get(stage, {}).get("deps", [])):
        if path.is_relative_to(DERIVED) and not path.is_relative_to(DERIVED / "check"):
            inputs[str(path)] = {
                file: file.stat().st_mtime_ns for file in (path, *path.rglob("*")) if file.is_file()
            }
    return inputs


def _check_cohort(params: Params, stages: dict[str, Any]) -> None:
    refuse_exposed_cohort(params)
    mind_tracked_files(params)
    cohort = own_cohort(params)
    if cohort and not stages.get("check", {}).get("always_changed") and (hidden := hidden_from_dvc(cohort)):
        remedy = "`make` does" if "check" in stages else "after `hypolib init --update .` it will"
        warn(f"`dvc repro` will not notice a change to {hidden[0]}; {remedy}.")


def _check_own_models(params: Params, stages: dict[str, Any]) -> None:
    if not (own := params["unseen"].get("own")):
        return
    if "own" not in _parameters_of(notebook_of("unseen")):
        raise InputError(f"{notebook_of('unseen')} is too old for unseen.own. Run `hypolib init --update .`")
    own_methods(own, [*KNOWN_INPUTS, *params["features"].get("keep", [])])
    if not stages.get("check", {}).get("always_changed") and (files := own_files(params["unseen"])):
        warn(f"`dvc repro` will not notice a change to {min(files).name}; `make` does.")


def _stages() -> dict[str, Any]:
    try:
        return YAML(typ="safe").load(PIPELINE)["stages"] if PIPELINE.exists() else {}
    except (YAMLError, KeyError, TypeError) as error:
        raise InputError(f"{PIPELINE} does not list the stages as DVC needs: {error}") from error


def _tell_dvc_about_git() -> None:
    """DVC refuses a folder without git unless it is told, and once told will run no experiments."""
    from dvc.config import Config

    without_git = not Path(".git").exists()
    if not Path(".dvc").is_dir() or (without_git and "DVC_STAGE" in os.environ):
        return
    if (config := Config(".dvc"))["core"].get("no_scm", False) != without_git:
        with config.edit("local") as local:
            local["core"]["no_scm"] = without_git
