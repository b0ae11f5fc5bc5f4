"""Gathering a batch of papermill runs into one table. An executed notebook is read as the JSON that it is."""

import ast
import json
import re
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hypolib.errors import InputError, unknown, warn
from hypolib.pipeline.values import as_list

CHANGE_NO_RESULT = ("out_dir", "workers", "scheduler")


def collect_runs(folder: str | PathLike[str]) -> pd.DataFrame:
    """One tidy table of the papermill runs under a folder.

    A warning names the runs that failed, and another each parameter that a notebook was given and does not take.

    Parameters
    ----------
    folder : str or path
        Holds the executed notebooks, at any depth. A run's figures are the `metrics.json` in its `out_dir`.

    Returns
    -------
    pandas.DataFrame
        A row for each finished `run`, or for each `method` in it, with the parameters that differ between runs and
        then the figures. `data` says whether the cohort was simulated. `attrs["failed"]` gives the cause for each
        run that failed, did not finish, or had its results overwritten.

    Examples
    --------
    >>> runs = collect_runs("scratch/sweep")  # doctest: +SKIP
    >>> runs.pivot_table("auc", "max_rows", "method")  # doctest: +SKIP
    >>> collect_runs("nowhere")
    Traceback (most recent call last):
    hypolib.errors.InputError: nowhere holds no notebook that papermill has executed...
    """
    parameters, rows = {}, []
    failed: dict[str, str] = {}
    written_by: dict[Path, str] = {}
    for run, (file, notebook) in _executed(Path(folder), failed).items():
        used = _parameters(notebook)
        try:
            results = _results_folder(file, Path(str(used["out_dir"]))) if "out_dir" in used else None
            if results and (last := written_by.setdefault(results, run)) != run:
                raise InputError(f"{last} overwrote its results; give each run its own out_dir")
            rows += [{"run": run, **row} for row in _figures(results, used)]
            parameters[run] = {key: _hashable(used[key]) for key in used if key not in CHANGE_NO_RESULT}
        except InputError as error:
            failed[run] = str(error)
    if failed:
        causes = "; ".join(f"{run} ({cause})" for run, cause in sorted(failed.items()))
        warn(f"These runs failed and are left out: {causes}.")
    elif not rows:
        raise InputError(f"{folder} holds no notebook that papermill has executed.")
    given = pd.DataFrame(list(parameters.values()), pd.Index(parameters, name="run", dtype=str)).sort_index()
    differing = given.loc[:, given.nunique(dropna=False) > 1]
    figures = pd.DataFrame(rows or {"run": []}).set_index("run")
    table = differing.join(figures.rename(columns={key: f"{key}_result" for key in differing})).reset_index()
    table.attrs["failed"] = failed
    return table


def _executed(folder: Path, failed: dict[str, str]) -> dict[str, tuple[Path, dict[str, Any]]]:
    """The runs that reached their end, the latest first. What stopped each of the others goes into `failed`."""
    ended = []
    for file in (file for file in folder.rglob("*.ipynb") if file.parent.name != ".ipynb_checkpoints"):
        run = file.relative_to(folder).with_suffix("").as_posix()
        try:
            notebook = json.loads(file.read_bytes())
            record, cells = notebook["metadata"].get("papermill", {}), notebook["cells"]
        except (ValueError, KeyError, TypeError):
            failed[run] = "its notebook is damaged"
            continue
        errors = [out for cell in cells for out in cell.get("outputs", []) if out["output_type"] == "error"]
        states = {cell["metadata"].get("papermill", {}).get("status") for cell in cells}
        if record.get("exception") and errors:
            failed[run] = f"{errors[-1]['ename']}: {errors[-1]['evalue']}"
        elif record.get("end_time") and not states & {"pending", "running", "failed"}:
            ended.append((record["end_time"], run, file, notebook))
        elif "input_path" in record:
            failed[run] = "it has not finished"
    return {run: (file, notebook) for _, run, file, notebook in sorted(ended, reverse=True)}


def _parameters(notebook: dict[str, Any]) -> dict[str, Any]:
    """The notebook's name and defaults, and over them what papermill passed."""
    record, defaults = notebook["metadata"]["papermill"], {}
    cells = ("".join(c["source"]) for c in notebook["cells"] if "parameters" in c["metadata"].get("tags", []))
    without_magics = re.sub(r"(?m)^[%!].*", "", next(cells, ""))
    for node in ast.parse(without_magics).body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            defaults[name] = ast.unparse(node.value)
            with suppress(ValueError):
                defaults[name] = ast.literal_eval(node.value)
    source = Path(record["input_path"]).stem
    for name in sorted(record["parameters"].keys() - defaults.keys()):
        message = f"{source} ignored a parameter. {unknown('parameter', name, defaults)}"
        warn(message)
    return {"notebook": source} | defaults | record["parameters"]


def _results_folder(notebook: Path, out_dir: Path) -> Path:
    """A relative `out_dir` starts from the study folder, but a batch that was moved has it beside the notebook."""
    beside = [notebook.with_suffix("")] if notebook.stem == out_dir.name else []
    for place in (*beside, *(start / out_dir for start in (*notebook.resolve().parents, Path.cwd()))):
        if place.is_dir():
            return place.resolve()
    raise InputError(f"its out_dir, {out_dir}, is gone")


def _figures(folder: Path | None, parameters: dict[str, Any]) -> list[dict[str, Any]]:
    files = (folder and folder / name for name in ("metrics.json", "contents.json"))
    read: list[Any] = [json.loads(file.read_bytes()) if file and file.exists() else {} for file in files]
    metrics, contents = read
    for name, value in contents.get("parameters", {}).items():
        if type(parameters.get(name)) in (int, float) and as_list(value) != [parameters[name]]:
            raise InputError(f"a run with {name} = {value} overwrote its results")
    groups = {name: metrics.pop(name) for name in list(metrics) if isinstance(metrics[name], dict)}
    metrics |= {"data": contents["origin"]} if contents.get("origin") else {}
    rows = [{"method" if "auc" in each else "case": name, **each, **metrics} for name, each in groups.items()]
    return rows or [metrics]


def _hashable(value: Any) -> Any:
    """So that a column can be grouped by. A list of one is that one value, as it is to a notebook."""
    if isinstance(value, dict):
        return json.dumps(value, sort_keys=True)
    items = [_hashable(item) if isinstance(item, dict | list) else item for item in as_list(value)]
    return items[0] if len(items) == 1 else tuple(items)
