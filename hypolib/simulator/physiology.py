"""Simulated people whose hearts vary as measured ones do: `variability="measured"`.

Spreads are standard deviations of logarithms. `benchmarks/calibration.py` sets them beside the public data that
they come from, and `docs/simulator.md` lists what is assumed. Nothing here is set by a detection result.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

QRS_ONSET_MS = 40.0  # before the R peak
LOW_MMOL_L = 3.3
MIXED_HR_RESPONSE = 0.30  # under response="mixed": up or down, which no line separates

HR_DRIFT, HR_DRIFT_MIN = 0.163, 100
QT_POWER, QT_POWER_SD = 0.36, 0.08  # of RR
QT_DRIFT, QT_DRIFT_MIN = 0.0145, 90  # what rate leaves unexplained

# Low minus normal glucose, as San et al. quote it: 1.082 against 1.033, and 1.060 against 1.031.
HR_RESPONSE, QTC_RESPONSE = 0.047, 0.028
QT_RESPONSE = QTC_RESPONSE - (0.5 - QT_POWER) * HR_RESPONSE  # Bazett's formula turns rate into the rest
ONSET_MIN, RECOVERY_MIN = 8, 30
# The lagging response differs so much between low and normal windows; dividing by it restores San's sizes.
CONTRAST = 0.79

# Assumed responses: TpTe's share of what QT gains, then the T wave's height and the slow sway of RR.
TPTE_SHARE, T_HEIGHT_RESPONSE, SWAY_RESPONSE = 0.75, -0.15, 0.2
MOST_ADDED_MS = 160


@dataclass(frozen=True)
class Person:
    """What stays the same from night to night. The gains have a mean of 1, and scale the response to a low."""

    hr_bpm: float
    settling: float  # the fall in log heart rate that sleep brings
    qt_ms: float  # at `hr_bpm`
    qt_power: float
    qt_lag_min: float
    tpte_ms: float
    t_symmetry: float
    t_amplitude: float
    rmssd_ms: float
    sway_ms: float  # the part of SDNN that is slower than breathing
    hr_drift: float
    qt_drift: float
    hr_gain: float
    qt_gain: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        def about(median: float, spread: float) -> float:
            return median * np.exp(spread * np.clip(rng.normal(), -2.5, 2.5))

        hr_bpm, rmssd_ms = about(76, 0.077), about(42, 0.58)
        shared, own_hr, own_qt = rng.exponential(0.5, 3)
        return cls(
            hr_bpm=hr_bpm,
            settling=rng.normal(0.15, 0.12),
            qt_ms=about(388, 0.042) * (60 / hr_bpm) ** (1 / 3),
            qt_power=float(np.clip(rng.normal(QT_POWER, QT_POWER_SD), 0.1, 0.6)),
            qt_lag_min=rng.uniform(1, 2),
            tpte_ms=about(78, 0.085),
            t_symmetry=about(1.39, 0.1),
            t_amplitude=about(0.38, 0.36),
            rmssd_ms=rmssd_ms,
            sway_ms=about(44, 0.35) * (rmssd_ms / 42) ** 0.6,
            hr_drift=about(HR_DRIFT, 0.17),
            qt_drift=about(QT_DRIFT, 0.25),
            hr_gain=shared + own_hr,
            qt_gain=shared + own_qt,
        )

    def night(self, length: int, effect: float, response: str, rng: np.random.Generator) -> pd.DataFrame:
        """A row for each minute of one night."""

        def wander(spread: float, memory_min: float) -> np.ndarray:
            return np.exp(drift(length, spread, rng, memory_min))

        glucose, direction = _glucose(length, rng)
        stress = effect * _lagging(expit((3.4 - glucose) / 0.2)) / CONTRAST
        hr_stress, qt_stress = self.hr_gain * stress, self.qt_gain * stress

        course = self.settling * np.exp(-np.arange(length) / 180) + _following(
            drift(length, self.hr_drift, rng, HR_DRIFT_MIN), 3
        )
        hr_bpm = self.hr_bpm * np.exp(rng.normal(0, 0.07) + course - course.mean())
        if response == "linear":
            hr_bpm *= 1 + HR_RESPONSE * hr_stress
        else:
            hr_bpm *= np.exp(MIXED_HR_RESPONSE * CONTRAST * direction * hr_stress)
        hr_bpm = np.clip(hr_bpm, 40, 140)
        rr = self.hr_bpm / hr_bpm  # against the person's usual one

        own_drift = rng.normal(0, 0.01) + _following(drift(length, self.qt_drift, rng, QT_DRIFT_MIN), 10)
        qt_ms = self.qt_ms * np.exp(self.qt_power * _following(np.log(rr), self.qt_lag_min) + own_drift)
        added_ms = np.minimum(qt_ms * QT_RESPONSE * qt_stress, MOST_ADDED_MS)
        tpte_ms = self.tpte_ms * wander(0.048, 40)
        rise_ms = np.minimum(self.tpte_ms * self.t_symmetry * wander(0.056, 40), qt_ms - tpte_ms - 100)
        qt_ms, tpte_ms = qt_ms + added_ms, tpte_ms + TPTE_SHARE * added_ms

        flattening = np.maximum(np.exp(T_HEIGHT_RESPONSE * qt_stress), 0.4)
        t_amplitude = self.t_amplitude * rng.lognormal(0, 0.1) * rr**0.4 * wander(0.094, 40) * flattening
        tone = wander(0.285, 12)
        rmssd_ms = np.minimum(self.rmssd_ms * rr**0.7 * tone, 0.25 * 60_000 / hr_bpm)
        sway_ms = self.sway_ms * tone**0.6 * wander(0.74, 3) * (1 + SWAY_RESPONSE * hr_stress)
        return minute_table(glucose, hr_bpm, qt_ms, tpte_ms, rise_ms).assign(
            t_amplitude=t_amplitude,
            t_symmetry=rise_ms / tpte_ms,
            rmssd_ms=rmssd_ms,
            sdnn_ms=np.hypot(rmssd_ms / np.sqrt(2), np.minimum(sway_ms, 0.18 * 60_000 / hr_bpm)),
        )


def minute_table(
    glucose: np.ndarray, hr_bpm: np.ndarray, qt_ms: np.ndarray, tpte_ms: np.ndarray, rise_ms: np.ndarray
) -> pd.DataFrame:
    """The columns that every simulated night has. `rise_ms` runs from the T wave's onset to its peak."""
    table = pd.DataFrame({"glucose_mmol_l": glucose, "hr_bpm": hr_bpm, "qt_ms": qt_ms})
    qtp_ms, tote_ms = qt_ms - tpte_ms, tpte_ms + rise_ms
    return table.assign(qtp_ms=qtp_ms, rtp_ms=qtp_ms - QRS_ONSET_MS, tpte_ms=tpte_ms, tote_ms=tote_ms)


def drift(length: int, spread: float, rng: np.random.Generator, memory_min: float = 40.0) -> np.ndarray:
    """A stationary process that forgets its past over `memory_min` minutes (Ornstein-Uhlenbeck)."""
    memory = np.exp(-1 / memory_min)
    steps = rng.normal(0, spread, length)
    steps[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], steps)


def _following(values: np.ndarray, lag_min: float) -> np.ndarray:
    """What trails `values` by `lag_min` minutes on average, forgetting exponentially."""
    memory = lag_min / (1 + lag_min)
    return values[0] + lfilter([1 - memory], [1, -memory], values - values[0])


def _lagging(drive: np.ndarray) -> np.ndarray:
    """A response that builds up over `ONSET_MIN` and dies away over `RECOVERY_MIN`."""
    level, levels = 0.0, []
    for target in drive.tolist():
        level += (target - level) / (ONSET_MIN if target > level else RECOVERY_MIN)
        levels.append(level)
    return np.array(levels)


def _glucose(length: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Glucose that wanders and sinks into up to two episodes; and, for each minute, its episode's ±1.

    Nobody goes to bed low. After the first half hour, a low is about as likely at any time.
    """
    minute = np.arange(length)
    glucose, direction = 4 + rng.uniform(1.5, 4.5) * np.exp(drift(length, 0.3, rng)), np.ones(length)
    for _ in range(rng.choice(3, p=[0.1, 0.4, 0.5])):
        lasts_min = rng.uniform(45, 135)
        end = rng.uniform(50, length + lasts_min - 20)
        start = max(end - lasts_min, rng.uniform(15, 30))
        outside_min = np.abs(minute - (start + end) / 2) - (end - start) / 2
        # In mmol/L, and that a minute.
        depth, falling = LOW_MMOL_L - rng.uniform(2.2, 2.9), rng.uniform(0.03, 0.07)
        beyond = falling * outside_min
        episode = LOW_MMOL_L + np.where(beyond > 0, beyond, depth * np.tanh(beyond / depth))
        direction[episode < glucose] = rng.choice([-1, 1])
        glucose = np.minimum(glucose, episode)
    return glucose, direction
