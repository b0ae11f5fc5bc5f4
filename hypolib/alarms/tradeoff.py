"""Episodes caught against false alarms, at every threshold at once. This is the one place that counts false alarms.

A window is **eligible** if a false alarm could ring in it: glucose is known and normal, no episode is near, and
there are enough scores in a row. "False alarms a night" are always per eight eligible hours.

Counting only the starts of alarms would reward one that never stops: it catches every episode for one false
alarm. So false ringing is counted as a sleeper with a snooze button meets it: once, and again whenever it
rings 30 minutes or more after the last count. A lower threshold then never gives fewer false alarms.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf
from typing import Any

import numpy as np
import pandas as pd

from hypolib.alarms.events import IN_TIME_MIN, around, find_episodes
from hypolib.checks import FALSE_ALARM_RANGE, check_between, check_count
from hypolib.cohort.inputs import require_columns
from hypolib.cohort.timeline import ADJACENT, elapsed_min, step_min
from hypolib.errors import InputError
from hypolib.models.base import ALARM_WINDOWS

NIGHT_H = 8
SNOOZE_MIN = 30  # also how long an alarm may ring on after an episode before it is false
MARGIN = 3  # false alarms that a threshold leaves unspent; see `AlarmLevels.threshold`
REAL_EPISODES = {"T1D-UOM": 0.09, "HUPA-UCM": 0.29}  # a night, over all their patients; the simulator has 1.3
DESCRIPTIVE = (
    "Descriptive: the threshold that meets the limit is placed with hindsight, on the tested nights."
)
SILENT = -np.inf  # the level of a window in which no threshold rings an alarm


@dataclass(frozen=True)
class AlarmLevels:
    """The highest threshold, or **level**, at which each episode is caught and each false alarm is counted.

    Where a method takes `weights`, each row says how often each patient counts, and gets an answer of its own.
    """

    windows: "_Windows"
    level: np.ndarray  # of each window
    eligible: np.ndarray
    spans: list[np.ndarray]  # the windows of each episode

    @property
    def patients(self) -> pd.Index:
        return self.windows.names

    @cached_property
    def hours(self) -> np.ndarray:
        """Each patient's eligible hours."""
        return np.bincount(self.windows.patient, self.eligible * self.windows.step) / 60

    @cached_property
    def false_alarms(self) -> list[np.ndarray]:
        """Each patient's levels of false alarms."""
        counted = _false_levels(self.windows, np.where(self.eligible, self.level, SILENT))
        owner = self.windows.patient[np.flatnonzero(np.diff(self.windows.night, prepend=0))]
        return [counted[at][counted[at] > SILENT] for at in _stretches(owner)]

    def episodes(self, within_min: float | None = None) -> np.ndarray:
        """Each episode's level, from the windows that end `within_min` of its start, or from all."""
        if within_min is not None:
            check_between("within_min", within_min, 0, inf)
        minutes, step = self.windows.minutes, self.windows.step
        latest = inf if within_min is None else within_min
        # A window is known as it ends. Devices' clocks jitter, so it has a tenth of its length to spare.
        soon = (at[minutes[at] + 0.9 * step[at] - minutes[at[0]] <= latest] for at in self.spans)
        return np.array([self.level[at].max(initial=SILENT) for at in soon])

    def curve(self) -> pd.DataFrame:
        """A row for each threshold at which a count changes, from one that never rings downwards."""
        false, ever, in_time = np.concatenate(self.false_alarms), self.episodes(), self.episodes(IN_TIME_MIN)
        levels = np.concatenate([false, ever, in_time, [np.inf]])
        thresholds = np.unique(levels[levels > SILENT])[::-1]
        return pd.DataFrame(
            {
                "threshold": thresholds,
                "false_alarms_per_night": per_night(_reaching(false, thresholds), self.hours.sum()),
                "episodes_caught": ratio(_reaching(ever, thresholds), len(ever)),
                "episodes_in_time": ratio(_reaching(in_time, thresholds), len(ever)),
            }
        )

    def counts(self, threshold: float) -> pd.DataFrame:
        """Each patient's counts at one threshold."""
        in_time = self._owners[self.episodes(IN_TIME_MIN) >= threshold]
        columns = {
            "caught_in_time": np.bincount(in_time, minlength=len(self.patients)),
            "false_alarms": [(own >= threshold).sum() for own in self.false_alarms],
            "eligible_hours": self.hours,
        }
        return pd.DataFrame(columns, index=self.patients)

    def caught(self, false_alarms: float, weights: np.ndarray, within_min: float | None = None) -> np.ndarray:
        """The greatest share of episodes that any threshold catches within the limit."""
        levels, counted = self.episodes(within_min), weights[:, self._owners]
        cost = weights @ np.array([_reaching(own, levels) for own in self.false_alarms])
        within = (cost <= _allowed(false_alarms, weights @ self.hours)[:, None]) & (levels > SILENT)
        return ratio((counted * within).sum(axis=1), counted.sum(axis=1))

    def by_chance(self, false_alarms: float, seed: int = 0, episodes: int = 1000) -> np.ndarray:
        """The mean shares caught in time and at any time within the limit, by scores that know nothing of glucose.

        Each night's levels are shifted circularly against its glucose, and the threshold is placed afresh. That
        is repeated until about so many `episodes` have been tried.
        """
        rng, once = np.random.default_rng(seed), np.ones((1, len(self.patients)))
        covered = np.flatnonzero(self.level > SILENT)  # time without cover stays where it is
        _, first, night, size = np.unique_all(self.windows.night[covered])
        shares = []
        for _ in range(ceil(episodes / max(10, len(self.spans)))):
            place = (np.arange(len(covered)) - first[night] + rng.integers(size)[night]) % size[night]
            level = self.level.copy()
            level[covered] = level[covered[first[night] + place]]
            shifted = replace(self, level=level)
            shares.append([shifted.caught(false_alarms, once, soon)[0] for soon in (IN_TIME_MIN, None)])
        return np.mean(shares, axis=0)

    def threshold(self, false_alarms: float) -> float:
        """A threshold at which new nights should keep to the limit on average.

        The lowest threshold that keeps to it on these nights lies just above a run of false alarms that they
        happened not to have, and new nights will. So `MARGIN` false alarms are left unspent: a third of a
        limit of one on nine eligible nights, and next to nothing on hundreds.
        """
        allowed, levels = int(_allowed(false_alarms, self.hours.sum())), np.concatenate(self.false_alarms)
        if not len(levels):
            raise InputError(
                "No alarm could ring at normal glucose on these nights, so they cannot set a threshold."
            )
        if allowed >= len(levels):
            raise InputError(
                f"Even an alarm that never stops gives only {per_night(len(levels), self.hours.sum()):.3g} false"
                f" alarms in eight hours here, so a limit of {false_alarms:g} sets no threshold. Lower it."
            )
        too_low = np.sort(levels)[-1 - max(0, allowed - MARGIN)]
        return float(too_low + 1e-9 * max(1, abs(too_low)))  # so that rounding cannot let it ring

    @property
    def _owners(self) -> np.ndarray:
        return self.windows.patient[[at[0] for at in self.spans]]


def alarm_levels(predictions: pd.DataFrame, alarm_windows: int = ALARM_WINDOWS) -> AlarmLevels:
    """From a table of `patient`, `night`, `time`, `hypo` and `score`, in any order."""
    check_count("alarm_windows", alarm_windows)
    windows, spans = _Windows.of(predictions), []
    level = _ringing_levels(windows, alarm_windows)
    eligible = windows.known & ~windows.low & (level > SILENT)
    for at in _stretches(windows.night):
        minutes, step = windows.minutes[at], windows.step[at[0]]
        found = find_episodes(windows.low[at], windows.known[at], minutes, step)
        spans += [at[first : last + 1] for first, last in found]
        eligible[at] &= ~around(found, minutes, step, SNOOZE_MIN)
    return AlarmLevels(windows, level, eligible, spans)


def per_night(false_alarms: Any, eligible_hours: Any) -> Any:
    """False alarms per eight eligible hours."""
    return ratio(NIGHT_H * false_alarms, eligible_hours)


def true_alarms(caught: Any, false_alarms: Any) -> dict[str, Any]:
    """For each real cohort, the share of alarms that would be true if lows came as seldom as they do there.

    Each episode `caught` is one true alarm. Real episodes are also shorter than simulated ones, which is ignored.
    """
    return {name: ratio(rate * caught, rate * caught + false_alarms) for name, rate in REAL_EPISODES.items()}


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
        patient, names = pd.factorize(table["patient"])
        night, minutes = pd.factorize(table["night"])[0], elapsed_min(table).to_numpy()
        order = np.lexsort([minutes, night, patient])
        begins = (np.diff(patient[order], prepend=-1) != 0) | (np.diff(night[order], prepend=-1) != 0)
        hypo, score = (table[name].to_numpy(float, na_value=np.nan)[order] for name in ("hypo", "score"))
        step = step_min(table).to_numpy()[order]
        return cls(
            names, patient[order], np.cumsum(begins), minutes[order], step, hypo == 1, ~np.isnan(hypo), score
        )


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
    best such chain that ends by each window with one more window. A chain's level is the least of its windows'.

    With windows of 15 minutes, a window extends the chains that ended two or more windows before:

        level          5  9  2  7  3
        chains of one  5  9  2  7  3    best so far  5  9  9  9  9
        chains of two  -  -  2  7  3    best so far  -  -  2  7  7    as 7 = min(7, 9)
        of three       -  -  -  -  2    best so far  -  -  -  -  2    as 2 = min(3, 2)

    So the row is 9, 7, 2: a threshold of 8 gives one false alarm, 4 gives two and 2 gives three.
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


def _allowed(false_alarms: float, hours: np.ndarray) -> np.ndarray:
    check_between("false_alarms", false_alarms, *FALSE_ALARM_RANGE)
    return np.floor(false_alarms * hours / NIGHT_H + 1e-9)
