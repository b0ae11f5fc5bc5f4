"""Episodes caught against false alarms a night, at every threshold at once.

Counting only the starts of alarms would reward one that never stops: it catches every episode for one false
alarm a night. So false ringing is counted as a sleeper with a snooze button meets it: once, and again whenever it
rings 30 minutes or more after the last count. A lower threshold then never gives fewer false alarms.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hypolib.alarms.events import around, find_episodes
from hypolib.checks import FALSE_ALARM_RANGE, check_between, check_count
from hypolib.cohort.inputs import require_columns
from hypolib.cohort.timeline import ADJACENT, elapsed_min, step_min
from hypolib.errors import InputError
from hypolib.models.base import ALARM_WINDOWS

SNOOZE_MIN = 30  # also how long an alarm may ring on after an episode before it is false
DESCRIPTIVE = (
    "Descriptive: the threshold that meets the budget is placed with hindsight, on the tested nights."
)
SILENT = -np.inf  # the level of a window in which no threshold rings an alarm


@dataclass(frozen=True)
class AlarmLevels:
    """For each patient, the highest threshold at which each episode is caught and each false alarm is counted.

    Where a method takes `weights`, each row says how often each patient counts, and gets an answer of its own.
    """

    patients: pd.Index
    nights: np.ndarray  # those with some window that has both glucose and a score
    episodes: list[np.ndarray]
    false_alarms: list[np.ndarray]

    def curve(self) -> pd.DataFrame:
        """A row for each threshold at which a count changes, from one that never rings downwards."""
        levels = np.concatenate([*self.episodes, *self.false_alarms, [np.inf]])
        thresholds = np.unique(levels[levels > SILENT])[::-1]
        false, episodes = np.concatenate(self.false_alarms), np.concatenate(self.episodes)
        return pd.DataFrame(
            {
                "threshold": thresholds,
                "false_alarms_per_night": ratio(_reaching(false, thresholds), self.nights.sum()),
                "episodes_caught": ratio(_reaching(episodes, thresholds), len(episodes)),
            }
        )

    def at(self, threshold: float, weights: np.ndarray) -> pd.DataFrame:
        """The figures at one threshold."""
        caught, false = (
            weights @ [(own >= threshold).sum() for own in levels]
            for levels in (self.episodes, self.false_alarms)
        )
        return pd.DataFrame(
            {
                "episodes_caught": ratio(caught, weights @ [len(own) for own in self.episodes]),
                "false_alarms_per_night": ratio(false, weights @ self.nights),
            }
        )

    def caught(self, false_alarms: float, weights: np.ndarray) -> np.ndarray:
        """The greatest share of episodes that any threshold catches within the budget."""
        levels = np.concatenate(self.episodes)
        cost = weights @ np.array([_reaching(own, levels) for own in self.false_alarms])
        within = (cost <= _allowed(false_alarms, weights @ self.nights)[:, None]) & (levels > SILENT)
        counted = np.repeat(weights, [len(own) for own in self.episodes], axis=1)
        return ratio((counted * within).sum(axis=1), counted.sum(axis=1))

    def threshold(self, false_alarms: float) -> float:
        """The lowest threshold that keeps to the budget, with a margin so that rounding cannot break it."""
        allowed, levels = int(_allowed(false_alarms, self.nights.sum())), np.concatenate(self.false_alarms)
        if not len(levels):
            raise InputError(
                "No alarm could ring at normal glucose on these nights, so they cannot set a budget."
            )
        if allowed >= len(levels):
            raise InputError(
                f"Even an alarm that never stops gives only {len(levels) / self.nights.sum():.3g} false alarms a"
                f" night here, so a budget of {false_alarms:g} sets no threshold. Lower it, or use longer nights."
            )
        too_low = np.sort(levels)[-1 - allowed]
        return float(too_low + 1e-9 * max(1, abs(too_low)))


def alarm_levels(predictions: pd.DataFrame, alarm_windows: int = ALARM_WINDOWS) -> AlarmLevels:
    """From a table of `patient`, `night`, `time`, `hypo` and `score`, in any order."""
    return _levels(_Windows.of(predictions), alarm_windows)


@dataclass(frozen=True)
class _Windows:
    """A table of predictions as arrays, in order of patient and time."""

    names: pd.Index
    patient: np.ndarray
    night: np.ndarray  # counts on from one patient to the next
    minutes: np.ndarray
    step: np.ndarray
    low: np.ndarray
    known: np.ndarray
    score: np.ndarray

    @classmethod
    def of(cls, table: pd.DataFrame) -> "_Windows":
        require_columns(
            table, ["patient", "night", "time", "hypo", "score"], "alarms are counted through time"
        )
        if table.empty:
            raise InputError("The table has no rows.")
        patient, names = pd.factorize(table["patient"])
        night, minutes = pd.factorize(table["night"])[0], elapsed_min(table).to_numpy()
        order = np.lexsort([minutes, night, patient])
        begins = (np.diff(patient[order], prepend=-1) != 0) | (np.diff(night[order], prepend=-1) != 0)
        hypo, score = (table[name].to_numpy(float, na_value=np.nan)[order] for name in ("hypo", "score"))
        step = step_min(table).to_numpy()[order]
        return cls(
            names, patient[order], np.cumsum(begins), minutes[order], step, hypo == 1, ~np.isnan(hypo), score
        )


def _levels(windows: _Windows, alarm_windows: int) -> AlarmLevels:
    check_count("alarm_windows", alarm_windows)
    level, false = _ringing_levels(windows, alarm_windows), windows.known & ~windows.low
    nights = np.zeros(len(windows.names))
    episodes: list[list[float]] = [[] for _ in windows.names]
    for at in _stretches(windows.night):
        patient, minutes, step = windows.patient[at[0]], windows.minutes[at], windows.step[at[0]]
        found = find_episodes(windows.low[at], windows.known[at], minutes, step)
        episodes[patient] += [level[at[first : last + 1]].max() for first, last in found]
        nights[patient] += (windows.known[at] & ~np.isnan(windows.score[at])).any()
        false[at] &= ~around(found, minutes, step, SNOOZE_MIN)
    counted = _false_levels(windows, np.where(false, level, SILENT))
    owner = windows.patient[np.flatnonzero(np.diff(windows.night, prepend=0))]
    false_alarms = [counted[at][counted[at] > SILENT] for at in _stretches(owner)]
    return AlarmLevels(windows.names, nights, [np.array(own) for own in episodes], false_alarms)


def _ringing_levels(windows: _Windows, alarm_windows: int) -> np.ndarray:
    """The highest threshold at which an alarm rings in each window: the least of the last few scores."""
    follows_on = (np.diff(windows.night) == 0) & (np.diff(windows.minutes) <= ADJACENT * windows.step[1:])
    level = np.where(np.isnan(windows.score), SILENT, windows.score)
    for _ in range(alarm_windows - 1):
        level = np.minimum(level, np.r_[SILENT, np.where(follows_on, level[:-1], SILENT)])
    return level


def _false_levels(windows: _Windows, level: np.ndarray) -> np.ndarray:
    """A row for each night, whose entry j is the highest threshold that gives more than j false alarms.

    A night has j false alarms if j of its falsely ringing windows lie a snooze apart. So each round extends the
    best such chain that ends by each window with one more window.
    """
    night = windows.night - 1
    first = np.flatnonzero(np.diff(night, prepend=-1))[night]
    place = np.arange(len(night)) - first
    clock = windows.minutes + night * (np.ptp(windows.minutes) + 2 * SNOOZE_MIN)  # rises through all nights
    slack = np.minimum(windows.step, SNOOZE_MIN) / 10  # devices' clocks jitter by a few seconds
    # Windows a snooze before.
    earlier = np.searchsorted(clock, clock - SNOOZE_MIN + slack, side="right") - first
    best = np.full((night[-1] + 1, place.max() + 2), SILENT)  # column i: among the night's first i windows
    chain, found = level, []
    while True:
        best[night, place + 1] = chain
        so_far = np.maximum.accumulate(best, axis=1)
        found.append(so_far[:, -1])
        chain = np.minimum(level, so_far[night, earlier])
        if (chain == SILENT).all():
            return np.column_stack(found)


def ratio(part: Any, whole: Any) -> Any:
    """A share, which is NaN of nothing."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.divide(part, whole)


def _stretches(numbers: np.ndarray) -> list[np.ndarray]:
    """The positions of each run of equal numbers."""
    return np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1)


def _reaching(levels: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """How many of the levels are at or above each threshold."""
    return len(levels) - np.searchsorted(np.sort(levels), thresholds)


def _allowed(false_alarms: float, nights: np.ndarray) -> np.ndarray:
    check_between("false_alarms", false_alarms, *FALSE_ALARM_RANGE)
    return np.floor(false_alarms * nights + 1e-9)
