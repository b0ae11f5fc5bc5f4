"""Simulated children's nights: glucose, heart rate and repolarisation, minute by minute.

`variability="measured"` draws people from `physiology`. `"published"` takes the whole spread that San et al. quote
for physiology, though it is several times what careful measurement finds:

================  ==============  =============
Relative to t=0   Normal glucose  Low glucose
================  ==============  =============
QTc               1.031 ± 0.086   1.060 ± 0.084
Heart rate        1.033 ± 0.242   1.082
================  ==============  =============

Nights last 400 to 480 minutes and 23% of windows are low, as in Nuryani et al. The time scales of the
drifts and the T wave's response are our assumptions. Neither variability is set by a detection result.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from hypolib.checks import check_between, check_choice, check_count
from hypolib.simulator import physiology
from hypolib.simulator.physiology import MIXED_HR_RESPONSE, Person, drift

RESPONSES = ("linear", "mixed")
VARIABILITIES = ("published", "measured")
FIRST_NIGHT = pd.Timestamp("2024-01-08 22:00")
WINDOW_MIN = 5
MEAN_FALL = 0.467  # of TpTe: when, on average, the drawn half cosine falls from 80% to 30% of its height

# Logarithms: the spread of the drift, the shift once asleep, and the full response to a low.
QTC_DRIFT, QTC_SETTLING, QTC_RESPONSE = 0.0645, 0.0315, 0.027
HR_DRIFT, HR_SETTLING, HR_RESPONSE = 0.179, 0.008, 0.055

# Assumed. TpTe's share of QT responds as strongly, for the size of its drift, as QTc does.
TPTE_DRIFT, T_HEIGHT_RESPONSE = 0.07, -0.15
TPTE_RESPONSE = TPTE_DRIFT * QTC_RESPONSE / QTC_DRIFT


@dataclass(frozen=True)
class Night:
    """One child's night. `minutes` has a row a minute; the lead is off during `lost_lead_min`."""

    patient: str
    start: pd.Timestamp
    minutes: pd.DataFrame
    lost_lead_min: tuple[int, int]
    seed: int

    def windows(self) -> pd.DataFrame:
        """The true values of each five-minute window, in the columns of a cohort table."""
        by_window = {name: values.to_numpy().reshape(-1, WINDOW_MIN) for name, values in self.minutes.items()}
        means = {name: values.mean(axis=1) for name, values in by_window.items() if name != "t_height"}
        if "sdnn_ms" in means:  # a window's SDNN takes in the change of rate from minute to minute
            within = (by_window["sdnn_ms"] ** 2).mean(axis=1)
            means["sdnn_ms"] = np.sqrt(within + (60_000 / by_window["hr_bpm"]).var(axis=1))
        means["repolarisation_ms"] = means["qtp_ms"] + MEAN_FALL * means["tpte_ms"]
        first, last = self.lost_lead_min
        starts = np.arange(0, len(self.minutes), WINDOW_MIN)
        time = self.start + pd.to_timedelta(starts, unit="min")
        usable = (starts + WINDOW_MIN <= first) | (starts >= last)
        return pd.DataFrame({"patient": self.patient, "time": time, **means, "usable": usable})


def simulate_nights(
    patients: int = 16,
    effect: float = 1.0,
    response: str = "linear",
    seed: int = 0,
    *,
    variability: str = "published",
    nights: int = 1,
) -> list[Night]:
    """Each patient's nights. Under one seed, `effect` changes the response to lows and nothing else."""
    check_choice("response", response, RESPONSES)
    check_choice("variability", variability, VARIABILITIES)
    check_count("patients", patients)
    check_count("nights", nights)
    check_between("effect", effect, 0, 10)
    made = []
    for number in range(patients):
        rng = np.random.default_rng([seed, number])
        minutes_of = Person.draw(rng).night if variability == "measured" else _published_night
        for night in range(nights):
            length = WINDOW_MIN * int(rng.integers(400 // WINDOW_MIN, 480 // WINDOW_MIN + 1))
            minutes = minutes_of(length, effect, response, rng)
            lost = int(rng.integers(30, length - 30))
            start = FIRST_NIGHT + pd.Timedelta(days=number + night)
            lost_lead = lost, lost + int(rng.integers(8, 21))
            made.append(Night(f"sim{number + 1:02}", start, minutes, lost_lead, int(rng.integers(2**32))))
    return made


def simulate_table(
    patients: int = 16,
    effect: float = 1.0,
    response: str = "linear",
    seed: int = 0,
    *,
    variability: str = "published",
    nights: int = 1,
) -> pd.DataFrame:
    """A simulated cohort as `read_cohort` would give it. It is quick, since no ECG is drawn or measured.

    Parameters
    ----------
    patients : int, default=16
    effect : float, default=1.0
        Scales the heart's response to low glucose, up to 10. 1 is the size that San et al. quote, and 0 removes it.
    response : {"linear", "mixed"}, default="linear"
        With "mixed", some episodes slow the heart and others speed it up.
    seed : int, default=0
    variability : {"published", "measured"}, default="published"
        "measured" varies as real people do, and adds the T wave's height and symmetry, RMSSD and SDNN.
        "published" has the papers' much larger spread, and everyone responds alike.
    nights : int, default=1
        For each patient, on consecutive dates. A measured heart keeps its baselines and its own response.

    Returns
    -------
    pandas.DataFrame
        A row for each five-minute window that has a lead: ``patient``, ``time``, ``glucose_mmol_l``, and the
        true values, without measurement error, of the columns that `ecg_features` measures.

    Examples
    --------
    >>> table = simulate_table(patients=2, variability="measured")
    >>> table["patient"].unique().tolist()
    ['sim01', 'sim02']
    """
    made = simulate_nights(patients, effect, response, seed, variability=variability, nights=nights)
    table = pd.concat([night.windows() for night in made], ignore_index=True)
    table = table[table.pop("usable")].reset_index(drop=True)
    table.attrs = {"source": "simulated", "name": "simulated cohort", "window_s": WINDOW_MIN * 60}
    return table


def own_response(prepared: pd.DataFrame, variability: str) -> pd.Series:
    """The simulator's mean response as a score: how far `hr` and Bazett's `qtc` have moved along it.

    Each is weighed against its drift, by the simulator's constants. Nothing is fitted, so this shows how much
    the two inputs hold. It is a reference and not a ceiling: it knows nothing of the person or the T wave.
    """
    hr, qtc = np.log(prepared["hr"]), np.log(prepared["qtc"])
    if variability == "published":
        return hr * HR_RESPONSE / HR_DRIFT**2 + qtc * QTC_RESPONSE / QTC_DRIFT**2
    qt = qtc - (0.5 - physiology.QT_POWER) * hr
    qt_variance = physiology.QT_DRIFT**2 + (physiology.QT_POWER_SD * physiology.HR_DRIFT) ** 2
    return hr * physiology.HR_RESPONSE / physiology.HR_DRIFT**2 + qt * physiology.QT_RESPONSE / qt_variance


def _published_night(length: int, effect: float, response: str, rng: np.random.Generator) -> pd.DataFrame:
    glucose, direction = _glucose(length, rng)
    stress = effect * expit((3.4 - glucose) / 0.2)
    asleep = 1 - np.exp(-np.arange(length) / 15)

    hr_response = HR_RESPONSE if response == "linear" else MIXED_HR_RESPONSE * direction
    log_hr = drift(length, HR_DRIFT, rng) + HR_SETTLING * asleep + hr_response * stress
    hr_bpm = np.clip(rng.normal(76, 6) * np.exp(log_hr), 42, 135)
    log_qtc = drift(length, QTC_DRIFT, rng) + QTC_SETTLING * asleep + QTC_RESPONSE * stress
    qt_ms = np.minimum(rng.normal(400, 14) * np.exp(log_qtc), 560) * np.sqrt(60 / hr_bpm)
    tpte_ms = (
        qt_ms * rng.normal(0.22, 0.012) * np.exp(drift(length, TPTE_DRIFT, rng) + TPTE_RESPONSE * stress)
    )
    rise_ms = qt_ms * rng.normal(0.28, 0.015) * np.exp(drift(length, 0.04, rng))
    t_height = np.exp(drift(length, 0.08, rng) + T_HEIGHT_RESPONSE * stress)
    return physiology.minute_table(glucose, hr_bpm, qt_ms, tpte_ms, rise_ms).assign(t_height=t_height)


def _glucose(length: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Glucose that wanders and sinks into up to two episodes; and, for each minute, its episode's ±1."""
    minute = np.arange(length)
    wandering = 4 + rng.uniform(1.5, 4.5) * np.exp(drift(length, 0.3, rng))
    glucose, direction = wandering.copy(), np.ones(length)
    for _ in range(rng.choice(3, p=[0.1, 0.4, 0.5])):
        middle, half_min = rng.uniform(90, length), rng.uniform(33, 76)
        depth = expit((half_min - np.abs(minute - middle)) / 8)
        episode = wandering + depth * (rng.uniform(2.2, 2.9) - wandering)
        direction[episode < glucose] = rng.choice([-1, 1])
        glucose = np.minimum(glucose, episode)
    return glucose, direction
