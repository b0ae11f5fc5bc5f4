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
LAG_MIN = 1  # with which QT follows rate: Razak et al., doi:10.1111/j.1542-474X.2011.00420.x
BLOCK_MIN = 5  # shorter steps would be mostly lag and noise
# Ridge penalties: the square of a step's noise over a coefficient's spread between people, 0.01 / 0.1 for QT's power.
POWER_PENALTY, LAG_PENALTY = 0.01, 0.001


def corrected_ms(interval_ms: pd.Series, hr_bpm: pd.Series, correction: str = "bazett") -> pd.Series:
    """What an interval would be at 60 beats a minute, by a power that is the same for everyone."""
    return interval_ms / (60 / hr_bpm) ** CORRECTIONS[correction]


def individually_corrected_ms(
    interval_ms: pd.Series, hr_bpm: pd.Series, baseline_bpm: pd.Series, minutes: pd.Series, night: pd.Series
) -> pd.Series:
    """An interval taken to the baseline's rate by `own_powers`, and on to 60 a minute by the population's power.

    The second factor cancels on dividing by the baseline, so a power that is still being learnt cannot move it.
    """
    usual, _ = POPULATION[str(interval_ms.name)]
    own = own_powers(interval_ms, hr_bpm, minutes, night)
    at_baseline_ms = interval_ms * (hr_bpm / baseline_bpm) ** own["power"] / np.exp(own["still_lagging"])
    return at_baseline_ms * (baseline_bpm / 60) ** usual


def own_powers(
    interval_ms: pd.Series, hr_bpm: pd.Series, minutes: pd.Series, night: pd.Series
) -> pd.DataFrame:
    """For each window, the `power` of RR that an interval has followed earlier in the same `night`.

    The model is log interval = power × log RR + b × lag + slow drift, and `still_lagging` is its second term.
    It is fitted to the steps from one five-minute block to the next, which leave out the drift and most of the
    response to a low. Ridge regression shrinks both coefficients towards the population's power, for the
    interval that the Series' name gives. A window's own block is never learnt from.
    """
    usual, largest = POPULATION[str(interval_ms.name)]
    log_rr, keys = np.log(60 / hr_bpm), [night, minutes // BLOCK_MIN]
    logs = pd.DataFrame({"y": np.log(interval_ms), "rr": log_rr, "lag": _lag(log_rr, minutes, night)})
    blocks = logs.assign(block=keys[1]).where(logs.notna().all(axis=1), axis=0).groupby(keys).mean()
    steps = blocks - blocks.groupby(level=0).ffill().groupby(level=0).shift()
    y, rr, lag, blocks_apart = steps.to_numpy().T
    unexplained = (y - usual * (rr + lag)).clip(-largest, largest)
    terms = pd.DataFrame(
        np.c_[rr**2, rr * lag, rr * lag, lag**2, rr * unexplained, lag * unexplained], steps.index
    )
    terms /= np.sqrt(blocks_apart)[:, None]  # a longer step holds more drift
    past = terms.groupby(level=0).shift().fillna(0).groupby(level=0).cumsum()
    sums = past.reindex(pd.MultiIndex.from_arrays(keys)).to_numpy().reshape(-1, 3, 2)
    gram, moments = sums[:, :2] + np.diag([POWER_PENALTY, LAG_PENALTY]), sums[:, 2, :, None]
    power, b = usual + np.linalg.solve(gram, moments)[..., 0].T
    return pd.DataFrame({"power": power, "still_lagging": b * logs["lag"]})


def _lag(log_rr: pd.Series, minutes: pd.Series, night: pd.Series) -> pd.Series:
    """How far from log RR is its exponential average, which trails it by `LAG_MIN` (QT hysteresis)."""
    steps = pd.DataFrame({"rr": log_rr, "min": minutes})[log_rr.notna()].groupby(night).diff()
    lag = [0.0]
    for step, apart_min in steps.fillna({"rr": 0, "min": np.inf}).to_numpy().tolist():
        lag.append((lag[-1] - step) * LAG_MIN / (LAG_MIN + apart_min))
    return pd.Series(lag[1:], steps.index, float)
