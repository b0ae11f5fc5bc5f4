"""A saved model on a new night: a score for each window, the alarms, and the rules behind them."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hypolib.alarms.events import find_alarms, flag
from hypolib.cohort.inputs import corrected_ms, prepare, require_columns
from hypolib.cohort.read import read_night
from hypolib.cohort.timeline import NIGHT, common_window_s, elapsed_min, place_in_night, step_min
from hypolib.errors import InputError
from hypolib.models import Detector

File = str | os.PathLike[str]
RULES_NAMED = 2
VERDICTS = ("low glucose", "normal glucose")
USUAL = {
    "source": "unlabelled",
    "threshold_mmol_l": 3.3,
    "correction": "bazett",
    "baseline": "first",
    "window_s": 300,
    "night": NIGHT,
}
SIMULATED = "This model was trained on simulated data: its alarms say nothing about a real person."


def detect(
    model: Detector,
    recording: File | Sequence[File] | pd.DataFrame,
    glucose: File | None = None,
    *,
    night: Sequence[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run a model through one person's recording as if it were being worn.

    `recording` is one or more ECG files, or one patient's rows from `read_cohort`. `glucose` is for comparison
    alone. The model supplies its inputs, baseline, window, rate correction, night, threshold and alarm
    rule; `night` overrides its hours, and `options` go to the readers.

    The result has a row per window. `state` is "low", "normal" or "no cover", with the `reason`. `alarm` is true
    where one rings as the window ends, and `rules` then names the rules that pushed hardest towards "low".
    """
    check_model(model)
    context, hours = model.context_, night or setting(model, "night")
    if isinstance(recording, pd.DataFrame):
        if glucose is not None or options:
            raise InputError(
                "glucose and the readers' options apply to files. A table brings its own glucose."
            )
        windows = _given_windows(recording, context.get("window_s"))
    else:
        windows = read_night(recording, glucose, window_s=setting(model, "window_s"), **options)
    windows = windows.assign(patient="", glucose_mmol_l=windows.get("glucose_mmol_l", np.nan))
    windows = windows.iloc[np.argsort(elapsed_min(windows), kind="stable")].reset_index(drop=True)
    rows = prepare(
        windows, night=hours, correction=setting(model, "correction"), baseline=setting(model, "baseline")
    )
    rows.index = windows.index[place_in_night(windows["time"], hours)[2]]
    return judge(model, windows, rows)


def judge(model: Detector, windows: pd.DataFrame, rows: pd.DataFrame, first: int = 0) -> pd.DataFrame:
    """The answer for each of one person's `windows` from `first` on. `rows` are those at night, with inputs."""
    inputs, step = list(model.feature_names_in_), step_min(windows).iloc[0]
    require_columns(rows, inputs, "the model needs inputs that this recording cannot give")
    x = rows[inputs].dropna()
    table = windows.filter(["time", "utc_offset_min", "glucose_mmol_l", "hr_bpm"])
    if "qt_ms" in windows:
        table["qtc_ms"] = corrected_ms(windows["qt_ms"], windows["hr_bpm"], setting(model, "correction"))
    table["score"] = pd.Series(model.decision_function(x) if len(x) else [], index=x.index, dtype=float)
    low = (table["score"] >= 0).to_numpy()
    table["state"] = np.select([low, table["score"] < 0], ["low", "normal"], "no cover")
    table["reason"] = _reasons(windows, rows, inputs)
    table["alarm"], minutes = False, elapsed_min(windows).to_numpy()
    for at in rows.groupby("night").groups.values():
        alarms = find_alarms(low[at], minutes[at], step, model.context_["alarm_windows"])
        table.loc[at, "alarm"] = flag(alarms, len(at))
    table = table[first:].copy()
    table["rules"] = [_rules(model, x.loc[[i]]) if ringing else "" for i, ringing in table["alarm"].items()]
    table["model_trained_on"] = trained_on(model)
    table.attrs = {
        "window_s": 60 * step,
        "threshold_mmol_l": setting(model, "threshold_mmol_l"),
        "warning": SIMULATED if setting(model, "source") == "simulated" else "",
    }
    return table


def check_model(model: object) -> None:
    if not isinstance(model, Detector):
        raise InputError(f"Expected a model from hypolib's detector or load, not {type(model).__name__}.")
    if not hasattr(model, "feature_names_in_"):
        raise InputError(
            "The model does not know its inputs' names. Fit it on columns of a table from prepare."
        )


def setting(model: Detector, name: str) -> Any:
    """How the model's training table was made, or the usual way if it does not say."""
    return model.context_.get(name) or USUAL[name]


def trained_on(model: Detector) -> str:
    return f"{setting(model, 'source')} data"


def list_alarms(detected: pd.DataFrame) -> pd.DataFrame:
    """A row for each alarm in a table from `detect`: when it rang, for how long, and the rules as it began."""
    step, minutes = detected.attrs["window_s"] / 60, elapsed_min(detected).to_numpy()
    alarms = [
        (
            detected["time"].iloc[on] + pd.Timedelta(minutes=step),
            round((off - on + 1) * step),
            detected["rules"].iloc[on],
        )
        for on, off in find_alarms(detected["alarm"].to_numpy(), minutes, step, 1)
    ]
    numbers = pd.RangeIndex(1, len(alarms) + 1, name="alarm")
    return pd.DataFrame(alarms, index=numbers, columns=["rang at", "minutes", "rules"])


def _given_windows(table: pd.DataFrame, window_s: float | None) -> pd.DataFrame:
    require_columns(table, ["time", "hr_bpm"], "read_cohort gives such a table")
    if table.empty:
        raise InputError("The table has no rows.")
    if "patient" in table and table["patient"].nunique() > 1:
        raise InputError(f"The table holds {table['patient'].nunique()} patients. Pass one patient's rows.")
    own_s = table.attrs.get("window_s") or common_window_s(table)
    if window_s and own_s and abs(own_s / window_s - 1) > 0.1:
        raise InputError(
            f"The model was trained on windows of {window_s:g} s, and this table's last {own_s:g} s."
            " Read the recording again with the model's window_s."
        )
    return table


def _reasons(windows: pd.DataFrame, rows: pd.DataFrame, inputs: list[str]) -> np.ndarray:
    given = windows.get("reason", pd.Series("", index=windows.index)).fillna("").to_numpy(object)
    missing = rows[inputs].reindex(windows.index).isna()
    causes: dict[str | None, Any] = {
        "": ~missing.any(axis=1),
        "outside the night": ~windows.index.isin(rows.index),
        None: given != "",  # the window's own reason
        "no heart rate": windows["hr_bpm"].isna(),
        **{f"an input is missing: {name}": missing[name] for name in inputs if not name.startswith("d_")},
    }
    reasons = [given if reason is None else reason for reason in causes]
    return np.select(list(causes.values()), reasons, "an input is missing: a change needs the window before")


def _rules(model: Detector, row: pd.DataFrame) -> str:
    if not hasattr(model, "explain"):
        return "(this model has no fuzzy rules)"
    fired = model.explain(row, top=len(model.rule_base_.singletons))
    if fired["then"].isin(VERDICTS).all():  # the rules give the score itself, so a moved threshold moves them
        above = fired["singleton"] - model.context_.get("threshold", 0)
        fired = fired.assign(then=np.where(above >= 0, *VERDICTS), contribution=fired["firing"] * above)
    fired = fired.nlargest(RULES_NAMED, "contribution")
    fired = fired[(fired["contribution"] > 0) | (fired["contribution"] == fired["contribution"].max())]
    return "; ".join(f"{rule.rule} THEN {rule.then} (fires {rule.firing:.0%})" for rule in fired.itertuples())
