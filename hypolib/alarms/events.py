"""Episodes of low glucose, alarms, and how one night's alarms match its episodes."""

import numpy as np

from hypolib.cohort.timeline import runs

EPISODE_MIN = 15  # this long below the threshold starts an episode, and this long above it ends one
EARLY_MIN = 15  # an alarm that starts this soon before an episode is not false
IN_TIME_MIN = 30  # an episode rings in time if an alarm rings during it, this soon after its start


def find_episodes(
    low: np.ndarray, known: np.ndarray, minutes: np.ndarray, step: float
) -> list[tuple[int, int]]:
    """The first and last window of each episode in one night.

    Windows whose glucose is not `known` never help to start an episode, and 15 minutes without a known low
    end it, so a long gap is not bridged.
    """
    episodes: list[tuple[int, int]] = []
    slack = step / 10  # devices' clocks jitter by a few seconds
    for first, last in runs(low & known, minutes, step):
        if episodes and minutes[first] - (minutes[episodes[-1][1]] + step) < EPISODE_MIN - slack:
            episodes[-1] = (episodes[-1][0], last)
        elif minutes[last] + step - minutes[first] >= EPISODE_MIN - slack:
            episodes.append((first, last))
    return episodes


def find_alarms(
    called_low: np.ndarray, minutes: np.ndarray, step: float, windows: int
) -> list[tuple[int, int]]:
    """The first and last window of each alarm, which rings as the `windows`-th low window in a row ends."""
    streaks = runs(called_low, minutes, step)
    return [(first + windows - 1, last) for first, last in streaks if last - first + 1 >= windows]


def flag(stretches: list[tuple[int, int]], length: int) -> np.ndarray:
    """True for each window inside one of the stretches."""
    inside = np.zeros(length, dtype=bool)
    for first, last in stretches:
        inside[first : last + 1] = True
    return inside


def around(
    episodes: list[tuple[int, int]], minutes: np.ndarray, step: float, after_min: float = 0
) -> np.ndarray:
    """True for each window that ends in an episode, in the 15 minutes before one, or `after_min` after."""
    near = np.zeros(len(minutes), dtype=bool)
    for first, last in episodes:
        near |= (minutes + step >= minutes[first] - EARLY_MIN) & (minutes <= minutes[last] + after_min)
    return near


def score_alarms(
    alarms: list[tuple[int, int]], low: np.ndarray, known: np.ndarray, minutes: np.ndarray, step: float
) -> dict[str, float]:
    """One night's counts.

    An episode is caught if an alarm rings during it. An alarm is unverified if it starts where glucose is
    unknown, outside every episode and the 15 minutes before one. False alarms are counted in `tradeoff`.
    """
    episodes = find_episodes(low, known, minutes, step)
    delays = []
    for first, last in episodes:
        rung = [minutes[on] + step for on, off in alarms if on <= last and off >= first]
        if rung:
            delays.append(max(0.0, rung[0] - minutes[first]))
    onsets = np.array([on for on, _ in alarms], dtype=int)
    return {
        "episodes": len(episodes),
        "caught": len(delays),
        "total_delay_min": sum(delays),
        "unverified_alarms": int((~around(episodes, minutes, step) & ~known)[onsets].sum()),
    }
