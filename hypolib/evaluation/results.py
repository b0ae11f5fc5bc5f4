"""From a held-out score for every window to figures with intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hypolib.alarms.events import find_alarms, flag, score_alarms
from hypolib.alarms.tradeoff import DESCRIPTIVE, AlarmLevels, alarm_levels
from hypolib.cohort.timeline import elapsed_min, step_min
from hypolib.errors import InputError
from hypolib.evaluation.metrics import auc, confusion, interval, rates, ratio
from hypolib.evaluation.permutation import chance_test
from hypolib.models.base import ALARM_WINDOWS

RESAMPLES = 2000
TIMED = ["nights", "minutes", "minutes_without_cover", "minutes_in_alarm"]
ALARMS = ["episodes", "caught", "total_delay_min", "false_alarms", "unverified_alarms"]


@dataclass(frozen=True)
class Evaluation:
    """How a method did on patients, or on nights, that it had never seen.

    predictions
        A row per window, with its `fold`, `score`, `predicted` and `alarm`. A window without every input has
        no score and no prediction.
    per_patient
        Each patient's AUC, sensitivity and specificity, and the counts behind the summary.
    summary
        A row per figure, with its `value` and the `low` and `high` ends of a 95% interval.
    counts
        The patients, nights, episodes and rows behind the figures.
    chance
        The mean AUC that luck gives (`auc`, `low`, `high`), and the `p_value` of the one observed.
    alarm_windows
        How many low calls in a row ring an alarm.
    """

    predictions: pd.DataFrame
    per_patient: pd.DataFrame
    summary: pd.DataFrame
    counts: pd.Series
    chance: pd.Series
    alarm_windows: int = ALARM_WINDOWS

    @property
    def curve(self) -> pd.DataFrame:
        """`episodes_caught` against `false_alarms_per_night` as the `threshold` falls.

        Here, as in `caught_at` and `achieved`, an alarm that rings on at normal glucose counts again every 30
        minutes. `summary` counts only its start.
        """
        return self._levels.curve()

    def caught_at(self, false_alarms: float = 1.0, seed: int = 0) -> pd.Series:
        """The share of episodes caught within a budget of false alarms a night: `value`, `low` and `high`.

        This describes the curve: the threshold is placed with hindsight, on the tested patients, and afresh in
        each resample of them. For what new patients get, give `evaluate` the budget and read `achieved`.
        """
        caught = _caught_at(self, self.per_patient.index, false_alarms, seed)
        read = _with_intervals(caught, self.per_patient).iloc[0]
        read.attrs["note"] = DESCRIPTIVE
        return read

    @cached_property
    def achieved(self) -> pd.DataFrame:
        """Episodes caught and false alarms a night at the model's own threshold, counted as a budget counts."""
        calls = self.predictions.assign(score=self.predictions["predicted"].astype(float))
        levels = alarm_levels(calls, self.alarm_windows)
        return _with_intervals(levels.at(1, _draws(len(levels.patients), 0)), self.per_patient)

    @cached_property
    def _levels(self) -> AlarmLevels:
        return alarm_levels(self.predictions, self.alarm_windows)

    def __repr__(self) -> str:
        attrs = self.predictions.attrs
        tested = "Each person's later nights" if attrs.get("by") == "night" else "Unseen patients"
        counts = ", ".join(f"{name} {count}" for name, count in self.counts.items())
        return (
            f"{tested}, {attrs.get('source', 'unlabelled')} data: {counts}\n"
            f"{self.summary.round(3)}\nAgainst chance: p = {self.chance.p_value:.4f}"
        )


def summarise(predictions: pd.DataFrame, alarm_windows: int, seed: int) -> Evaluation:
    """Score predictions that are in order of patient and time."""
    scored = predictions.dropna(subset=["hypo", "score"])
    by_patient = {patient: _row_counts(rows) for patient, rows in scored.groupby("patient", observed=True)}
    patients = pd.DataFrame.from_dict(by_patient, orient="index").reindex(predictions["patient"].unique())
    cells = patients.columns.drop("auc")
    patients[cells] = patients[cells].fillna(0).astype(int)
    if patients["auc"].isna().all():
        raise InputError("No tested patient has both low and normal rows with inputs, so there is no AUC.")
    patients = patients.assign(**{name: rates(patients)[name] for name in ("sensitivity", "specificity")})
    if "time" in predictions:
        ringing, nights = _alarm_counts(predictions, alarm_windows)
        predictions = predictions.assign(alarm=ringing)
        patients = patients.join(nights.groupby("patient").sum())
    else:
        patients[TIMED + ALARMS] = 0
    counts = {
        "patients": len(patients),
        "patients_without_low": (patients["low_rows"] == 0).sum(),
        **patients[["nights", "episodes", "rows", "low_rows", "unverified_alarms"]].sum(),
        "rows_without_cover": predictions["score"].isna().sum(),
        "rows_without_glucose": predictions["hypo"].isna().sum(),
    }
    summary = _with_intervals(_resampled(patients, seed), patients)
    return Evaluation(
        predictions,
        patients.rename_axis("patient"),
        summary,
        pd.Series(counts, dtype=int),
        chance_test(scored, seed),
        alarm_windows,
    )


def compare(
    first: Evaluation, second: Evaluation, seed: int = 0, *, false_alarms: float | None = None
) -> pd.DataFrame:
    """Each figure of `first` minus that of `second`, with a 95% interval from resampling the same patients.

    A budget of `false_alarms` a night adds `episodes_caught_at_budget`, which is descriptive as `caught_at` is.
    """
    if set(first.per_patient.index) != set(second.per_patient.index):
        raise InputError("The two evaluations are of different patients, so they cannot be paired.")
    ours, theirs = first.per_patient.copy(), second.per_patient.loc[first.per_patient.index].copy()
    unpaired = ours["auc"].isna() | theirs["auc"].isna()
    ours.loc[unpaired, "auc"] = theirs.loc[unpaired, "auc"] = np.nan
    differences = _resampled(ours, seed) - _resampled(theirs, seed)
    if false_alarms is not None:
        caught = [_caught_at(result, ours.index, false_alarms, seed) for result in (first, second)]
        differences = differences.join(caught[0] - caught[1])
    return _with_intervals(differences, ours)


def _caught_at(result: Evaluation, patients: pd.Index, false_alarms: float, seed: int) -> pd.DataFrame:
    weights = _draws(len(patients), seed)[:, patients.get_indexer(result._levels.patients)]
    return pd.DataFrame({"episodes_caught_at_budget": result._levels.caught(false_alarms, weights)})


def _row_counts(rows: pd.DataFrame) -> dict[str, float]:
    low = rows["hypo"].to_numpy(bool)
    counts = {"auc": auc(low, rows["score"].to_numpy()), "rows": len(low), "low_rows": low.sum()}
    return counts | confusion(low, rows["predicted"].to_numpy(bool))


def _alarm_counts(predictions: pd.DataFrame, alarm_windows: int) -> tuple[np.ndarray, pd.DataFrame]:
    """Whether an alarm rings in each window, and a row of counts for each night."""
    steps, minutes = step_min(predictions).to_numpy(), elapsed_min(predictions).to_numpy()
    low, called = (predictions[name].to_numpy(bool, na_value=False) for name in ("hypo", "predicted"))
    known, covered = (predictions[name].notna().to_numpy() for name in ("hypo", "score"))
    ringing, nights = np.zeros(len(predictions), dtype=bool), []
    for (patient, _), at in predictions.groupby(["patient", "night"], observed=True).indices.items():
        step = steps[at[0]]
        alarms = find_alarms(called[at], minutes[at], step, alarm_windows)
        ringing[at] = flag(alarms, len(at))
        span = minutes[at[-1]] - minutes[at[0]] + step
        judged = int((known & covered)[at].any())  # a night without both can have no false alarm
        timed = [judged, span, max(0.0, span - covered[at].sum() * step), ringing[at].sum() * step]
        scores = score_alarms(alarms, low[at], known[at], minutes[at], step)
        nights.append({"patient": patient, **dict(zip(TIMED, timed, strict=True)), **scores})
    return ringing, pd.DataFrame(nights)


def _figures(total: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "auc": ratio(total["auc"], total["has_auc"]),
        **rates(total),
        "episodes_caught": ratio(total["caught"], total["episodes"]),
        "delay_min": ratio(total["total_delay_min"], total["caught"]),
        "false_alarms_per_night": ratio(total["false_alarms"], total["nights"]),
        "time_in_alarm": ratio(total["minutes_in_alarm"], total["minutes"]),
        "time_without_cover": ratio(total["minutes_without_cover"], total["minutes"]),
    }


def _draws(count: int, seed: int) -> np.ndarray:
    """How often each patient counts: once (row 0), then in each draw of as many with replacement."""
    draws = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), size=RESAMPLES)
    return np.vstack([np.ones(count), draws])


def _resampled(patients: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Every figure, for each of the draws."""
    sums = patients.assign(has_auc=patients["auc"].notna()).astype(float).fillna(0)
    totals = _draws(len(patients), seed) @ sums.to_numpy()
    return pd.DataFrame(_figures(dict(zip(sums.columns, totals.T, strict=True))))


def _with_intervals(resampled: pd.DataFrame, patients: pd.DataFrame) -> pd.DataFrame:
    informative = int(patients["auc"].notna().sum())
    rows = {
        name: (values[0], *interval(values[1:].to_numpy(), informative)) for name, values in resampled.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "low", "high"])
