"""From a held-out score for every window to figures with intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hypolib.alarms.events import IN_TIME_MIN, find_alarms, flag, score_alarms
from hypolib.alarms.tradeoff import DESCRIPTIVE, AlarmLevels, alarm_levels, per_night, true_alarms
from hypolib.checks import FALSE_ALARM_RANGE
from hypolib.cohort.timeline import elapsed_min, step_min
from hypolib.errors import InputError
from hypolib.evaluation.metrics import auc, confusion, interval, rates, ratio
from hypolib.evaluation.permutation import permutation_test
from hypolib.models.base import ALARM_WINDOWS

RESAMPLES = 2000
TIMED = ["nights", "minutes", "minutes_without_cover", "minutes_in_alarm"]
ALARMS = ["episodes", "caught", "total_delay_min", "unverified_alarms", "caught_in_time", "false_alarms"]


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
        The circular-shift permutation test: the mean AUC by chance (`auc`, `low`, `high`), and the `p_value`.
    alarm_windows
        How many windows in a row must be classified as low to ring an alarm.

    False alarms "a night" are everywhere per eight hours in which one could have rung.
    """

    predictions: pd.DataFrame
    per_patient: pd.DataFrame
    summary: pd.DataFrame
    counts: pd.Series
    chance: pd.Series
    alarm_windows: int = ALARM_WINDOWS

    @property
    def curve(self) -> pd.DataFrame:
        """`episodes_caught` and `episodes_in_time` against `false_alarms_per_night` as the `threshold` falls."""
        return self._levels.curve()

    def caught_at(
        self, false_alarms: float = 1.0, seed: int = 0, *, within_min: float | None = None
    ) -> pd.Series:
        """The share of episodes caught within a limit of false alarms a night: `value`, `low` and `high`.

        With `within_min`, only those that ring so soon after their start count.

        This describes the curve: the threshold is placed with hindsight, on the tested patients, and afresh in
        each resample of them. For what new patients get, give `evaluate` the limit and read `achieved`.
        """
        caught = _caught_at(self, self.per_patient.index, false_alarms, seed, within_min)
        read = _with_intervals(pd.DataFrame({"episodes_caught_at_budget": caught}), self.per_patient).iloc[0]
        read.attrs["note"] = DESCRIPTIVE
        return read

    def alarms_at(self, false_alarms: float | None = 1.0, seed: int = 0) -> pd.DataFrame:
        """The alarm's headline figures within a limit, with hindsight, or at the model's own threshold for None.

        The rows are the shares of episodes that ring `in_time` (within 30 minutes) and at `any_time`; the same by
        chance, at as many false alarms; the `false_alarms_per_night`; and the share of alarms that would be
        true at each real cohort's rate of lows. Only the first two, and achieved false alarms, have intervals.
        """
        if false_alarms is None:
            ever, false, in_time = (row for _, row in self.achieved.iterrows())
        else:
            in_time, ever = (self.caught_at(false_alarms, seed, within_min=m) for m in (IN_TIME_MIN, None))
            false = pd.Series({"value": false_alarms})
        rate = np.minimum(false["value"], FALSE_ALARM_RANGE[1])
        chance = [np.nan] * 2 if np.isnan(rate) else self._levels.by_chance(rate, seed)
        bare = {"chance_in_time": chance[0], "chance_any_time": chance[1]}
        bare |= {f"true_at_{name}": share for name, share in true_alarms(ever["value"], rate).items()}
        rows = {"in_time": in_time, "any_time": ever, "false_alarms_per_night": false}
        return pd.DataFrame(rows | {name: {"value": value} for name, value in bare.items()}, ever.index).T

    @property
    def achieved(self) -> pd.DataFrame:
        """The rows of `summary` that say what the alarm does at the model's own threshold."""
        return self.summary.loc[["episodes_caught", "false_alarms_per_night", "episodes_in_time"]]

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
        classified = predictions.assign(score=predictions["predicted"].astype(float))
        patients = patients.join(nights.groupby("patient").sum())
        patients = patients.join(alarm_levels(classified, alarm_windows).counts(1))
    else:
        patients[[*TIMED, *ALARMS, "eligible_hours"]] = 0
    patients["false_alarms_per_night"] = per_night(patients["false_alarms"], patients["eligible_hours"])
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
        permutation_test(scored, seed),
        alarm_windows,
    )


def compare(
    first: Evaluation, second: Evaluation, seed: int = 0, *, false_alarms: float | None = None
) -> pd.DataFrame:
    """Each figure of `first` minus that of `second`, with a 95% interval from resampling the same patients.

    Parameters
    ----------
    first, second : Evaluation
        Results of `evaluate` on the same patients.
    seed : int
        Draws the resamples.
    false_alarms : float, optional
        A limit per eight hours. Adds `episodes_caught_at_budget` and `episodes_in_time_at_budget`, whose
        thresholds are placed with hindsight, as in `Evaluation.caught_at`.

    Returns
    -------
    DataFrame
        A row for each figure of `summary`, with the difference's `value`, `low` and `high`.

    Examples
    --------
    >>> from hypolib import detector, evaluate, prepare, simulate_table
    >>> rows = prepare(simulate_table(8, effect=4), baseline="median")
    >>> both, rate = (evaluate(detector("logistic"), rows, inputs) for inputs in (["hr", "qtc"], ["hr"]))
    >>> bool(compare(both, rate).loc["auc", "value"] > 0)
    True
    """
    if set(first.per_patient.index) != set(second.per_patient.index):
        raise InputError("The two evaluations are of different patients, so they cannot be paired.")
    ours, theirs = first.per_patient.copy(), second.per_patient.loc[first.per_patient.index].copy()
    unpaired = ours["auc"].isna() | theirs["auc"].isna()
    ours.loc[unpaired, "auc"] = theirs.loc[unpaired, "auc"] = np.nan
    differences = _resampled(ours, seed) - _resampled(theirs, seed)
    if false_alarms is not None:
        for name, soon in (("episodes_caught", None), ("episodes_in_time", IN_TIME_MIN)):
            caught = [_caught_at(result, ours.index, false_alarms, seed, soon) for result in (first, second)]
            differences[f"{name}_at_budget"] = caught[0] - caught[1]
    return _with_intervals(differences, ours)


def _caught_at(
    result: Evaluation, patients: pd.Index, false_alarms: float, seed: int, within_min: float | None
) -> np.ndarray:
    weights = _draws(len(patients), seed)[:, patients.get_indexer(result._levels.patients)]
    return result._levels.caught(false_alarms, weights, within_min)


def _row_counts(rows: pd.DataFrame) -> dict[str, float]:
    low = rows["hypo"].to_numpy(bool)
    counts = {"auc": auc(low, rows["score"].to_numpy()), "rows": len(low), "low_rows": low.sum()}
    return counts | confusion(low, rows["predicted"].to_numpy(bool))


def _alarm_counts(predictions: pd.DataFrame, alarm_windows: int) -> tuple[np.ndarray, pd.DataFrame]:
    """Whether an alarm rings in each window, and a row of counts for each night."""
    steps, minutes = step_min(predictions).to_numpy(), elapsed_min(predictions).to_numpy()
    low, predicted = (predictions[name].to_numpy(bool, na_value=False) for name in ("hypo", "predicted"))
    known, covered = (predictions[name].notna().to_numpy() for name in ("hypo", "score"))
    ringing, nights = np.zeros(len(predictions), dtype=bool), []
    for (patient, _), at in predictions.groupby(["patient", "night"], observed=True).indices.items():
        step = steps[at[0]]
        alarms = find_alarms(predicted[at], minutes[at], step, alarm_windows)
        ringing[at] = flag(alarms, len(at))
        span = minutes[at[-1]] - minutes[at[0]] + step
        judged = int((known & covered)[at].any())  # a night without both tests nothing
        timed = [judged, span, max(0.0, span - covered[at].sum() * step), ringing[at].sum() * step]
        scores = score_alarms(alarms, low[at], known[at], minutes[at], step)
        nights.append({"patient": patient, **dict(zip(TIMED, timed, strict=True)), **scores})
    return ringing, pd.DataFrame(nights)


def _figures(total: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "auc": ratio(total["auc"], total["has_auc"]),
        **rates(total),
        "episodes_caught": ratio(total["caught"], total["episodes"]),
        "episodes_in_time": ratio(total["caught_in_time"], total["episodes"]),
        "delay_min": ratio(total["total_delay_min"], total["caught"]),
        "false_alarms_per_night": per_night(total["false_alarms"], total["eligible_hours"]),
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
