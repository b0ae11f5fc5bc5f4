"""Correcting an interval for heart rate: by one power of RR for everyone, or by the person's own."""

import numpy as np
import pandas as pd

# The power of RR, in seconds, that divides QT. "individual" only starts from its value.
CORRECTIONS = {"bazett": 1 / 2, "fridericia": 1 / 3, "individual": 1 / 3}
# Each interval's usual power, and the largest step in its logarithm, beyond what that power explains, that is
# learnt from in full: about three times the usual one. docs/inputs.md says where they were measured.
POPULATION = {
    "qt_ms": (CORRECTIONS["individual"], 0.03),
    "qtp_ms": (0.41, 0.03),
    "rtp_ms": (0.47, 0.03),
    "repolarisation_ms": (0.36, 0.03),
    "tpte_ms": (0.0, 0.09),
    "tote_ms": (0.2, 0.09),
}
PRIOR_WEIGHT = 0.01  # (the noise of a step / the power's SD between people)², as (0.01 / 0.1)² for QT
BLOCK_MIN = 5  # QT trails rate by about two minutes, so shorter steps would understate the power


def corrected_ms(interval_ms: pd.Series, hr_bpm: pd.Series, correction: str = "bazett") -> pd.Series:
    """What an interval would be at 60 beats a minute, by a power that is the same for everyone."""
    return interval_ms / (60 / hr_bpm) ** CORRECTIONS[correction]


def own_power(interval_ms: pd.Series, hr_bpm: pd.Series, minutes: pd.Series, night: pd.Series) -> pd.Series:
    """For each window, the power of RR that an interval has followed earlier in the same `night`.

    It is the slope of the steps in log interval on the steps in log RR, from one five-minute block to the next,
    shrunk towards the population's by ridge regression. Steps leave out slow drift, and most of the response to
    a low. The interval is known by its Series' name. A window's own block is never learnt from.
    """
    usual, largest = POPULATION[str(interval_ms.name)]
    logs = np.log(pd.DataFrame({"interval": interval_ms, "rr": 60 / hr_bpm}))
    keys = [night, minutes // BLOCK_MIN]
    blocks = logs.where(logs.notna().all(axis=1), axis=0).groupby(keys).mean()
    steps = blocks - blocks.groupby(level=0).ffill().groupby(level=0).shift()
    unexplained = (steps["interval"] - usual * steps["rr"]).clip(-largest, largest)
    terms = pd.DataFrame({"xy": steps["rr"] * unexplained, "xx": steps["rr"] ** 2})
    past = terms.groupby(level=0).shift().fillna(0).groupby(level=0).cumsum()
    power = usual + past["xy"] / (past["xx"] + PRIOR_WEIGHT)
    return power.reindex(pd.MultiIndex.from_arrays(keys)).set_axis(interval_ms.index)


def individually_corrected_ms(
    interval_ms: pd.Series, hr_bpm: pd.Series, baseline_bpm: pd.Series, power: pd.Series
) -> pd.Series:
    """An interval taken to the baseline's rate by its own `power`, and on to 60 a minute by the population's.

    The second factor cancels on dividing by the baseline, so a power that is still being learnt cannot move it.
    """
    usual, _ = POPULATION[str(interval_ms.name)]
    return interval_ms * (hr_bpm / baseline_bpm) ** power * (baseline_bpm / 60) ** usual
