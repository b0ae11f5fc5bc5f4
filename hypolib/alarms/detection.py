"""A saved model on a new night: a score for each window, the alarms, and the rules behind them."""

import os
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hypolib.alarms.events import find_alarms, flag
from hypolib.cohort.correction import corrected_ms
from hypolib.cohort.inputs import BASELINES, corrected_intervals_ms, prepare, require_columns
from hypolib.cohort.read import read_night
from hypolib.cohort.timeline import NIGHT, common_window_s, elapsed_min, place_in_night, step_min
from hypolib.errors import InputError
from hypolib.models import Detector

File = str | os.PathLike[str]
RULES_NAMED = 2
USUAL = {
    "source": "unlabelled",
    "threshold_mmol_l": 3.3,
    "correction": "bazett",
    "baseline": "first",
    "window_s": 300,
    "night": NIGHT,
}
SIMULATED = "This model was trained on simulated data: its alarms say nothing about a real person."
FIGURES = (  # each is said if the model's test has all that it names
    "{patients:g} patients",
    "AUC {auc:.2f}, where chance gives 0.50",
    "its 95% interval {auc_low:.2f} to {auc_high:.2f}",
    "{caught_in_time:.0%} of lows rang within 30 minutes",
    "{caught_in_time_by_chance:.0%} would by chance",
    "{false_alarms_per_night:.1f} false alarms a night",
)


def detect(
    model: Detector,
    recording: File | Sequence[File] | pd.DataFrame,
    glucose: File | None = None,
    *,
    night: Sequence[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run a model through one person's recording as if it were being worn.

    Parameters
    ----------
    model : Detector
        Supplies its inputs, baseline, window, rate correction, night, threshold and alarm rule.
    recording : path, list of paths or DataFrame
        One or more ECG files, or one patient's rows from `read_cohort`.
    glucose : path, optional
        A glucose file, for comparison alone.
    night : (str, str), optional
        The hours to score, in place of the model's.
    **options
        For the readers, such as `fs`, `start` and `timezone`.

    Returns
    -------
    DataFrame
        A row per window. `state` is "low", "normal" or "no cover", with the `reason`. `alarm` is true where one
        rings as the window ends, and `rules` then names the rules that pushed hardest towards "low".
        `attrs["tested"]` says how well the model did when it was tested, or that this is unknown.

    Examples
    --------
    >>> import hypolib
    >>> rows = hypolib.prepare(hypolib.simulate_table(4))
    >>> model = hypolib.detector("logistic").fit(rows[["hr", "qtc"]], rows["hypo"])
    >>> sorted(set(hypolib.detect(model, hypolib.simulate_table(1, seed=1))["state"]))
    ['low', 'normal']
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
    if absent := [name for name in inputs if name not in rows]:
        raise InputError(
            f"The recording lacks {', '.join(absent)}, which the model needs. An input that an ECG cannot give"
            " must come in a table: pass detect one from read_cohort(path, keep=[...])."
        )
    x = rows[inputs].dropna()
    table = windows.filter(["time", "utc_offset_min", "glucose_mmol_l", "hr_bpm"])
    if "qt_ms" in windows:
        correction, baseline = setting(model, "correction"), setting(model, "baseline")
        table["qtc_ms"] = corrected_ms(windows["qt_ms"], windows["hr_bpm"], correction)
        if correction == "individual":  # as the model sees it, wherever there is a night to learn from
            table.update({"qtc_ms": corrected_intervals_ms(rows, correction, baseline)["qtc"]})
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
        "tested": track_record(model),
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


def track_record(model: Detector) -> str:
    """How well the model did when it was tested, from `context_["tested"]`."""
    stored = model.context_.get("tested") or {}
    tested = {key: float(value) for key, value in stored.items() if isinstance(value, Real)}
    figures = [text.format(**tested) for text in FIGURES if set(re.findall(r"{(\w+)", text)) <= set(tested)]
    if not figures:
        return "How well this model detects lows is unknown: no test is stored with it."
    said = f"When tested on {trained_on(model)}: {'; '.join(figures)}."
    if tested.get("p_value", 0) >= 0.05 or tested.get("auc_low", tested.get("auc", 1)) <= 0.5:
        said += " It was not shown to beat chance, so neither an alarm nor silence means much."
    return said


def assumed_normal(model: Detector) -> str:
    minutes = BASELINES[setting(model, "baseline")] * setting(model, "window_s") / 60
    span = "half hour" if minutes == 30 else f"{minutes:.3g} minutes"
    return f"Glucose is assumed to be normal in the night's first {span} of usable ECG, the baseline."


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
    fired = fired.nlargest(RULES_NAMED, "contribution")
    fired = fired[(fired["contribution"] > 0) | (fired["contribution"] == fired["contribution"].max())]
    return "; ".join(f"{rule.rule} THEN {rule.then} (fires {rule.firing:.0%})" for rule in fired.itertuples())
