"""Draw simulated nights as raw ECG, and store them as an ordinary study folder."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from hypolib.files import replacing
from hypolib.simulator.nights import WINDOW_MIN, Night
from hypolib.simulator.physiology import QRS_ONSET_MS, drift

RANGE_MV = 4.0
SWAY_BEATS = 40  # in a cycle of the slow variation of RR


def draw_ecg(night: Night, fs: float) -> np.ndarray:
    """One lead in millivolts, with heart-rate variability, baseline wander, noise and the lost lead."""
    rng = np.random.default_rng(night.seed)
    corner_s, corner_mv = _corners(night, rng)
    signal = np.empty(round(len(night.minutes) * 60 * fs), dtype=np.float32)
    wander_hz, noise_mv = rng.uniform([0.02, 0.2], [0.08, 0.33]), rng.uniform(0.01, 0.035)
    for first in range(0, len(signal), 2**16):  # in blocks that fit the processor's cache
        piece = signal[first : first + 2**16]
        time_s = np.arange(first, first + len(piece)) / fs
        position = np.interp(time_s, corner_s, np.arange(len(corner_s)))
        corner = np.minimum(position.astype(int), len(corner_s) - 2)
        eased = (1 - np.cos(np.pi * (position - corner).astype(np.float32))) / 2
        piece[:] = corner_mv[corner] + eased * (corner_mv[corner + 1] - corner_mv[corner])
        for height_mv, hz in zip([0.15, 0.05], wander_hz, strict=True):
            piece += height_mv * np.sin(2 * np.pi * (hz * time_s).astype(np.float32))
        piece += noise_mv * rng.standard_normal(len(piece), dtype=np.float32)
    off, on = (round(minute * 60 * fs) for minute in night.lost_lead_min)
    signal[off:on] = 0
    return signal


def write_study(nights: list[Night], folder: Path, fs: int = 250) -> None:
    """Write EDF+ and glucose CSV files with their manifest, and the true intervals as `truth.parquet`."""
    patients = pd.Series([night.patient for night in nights])
    count = patients.groupby(patients).cumcount() + 1
    names = patients.where(count == 1, patients + "-" + count.astype(str))
    for name, night in zip(names, nights, strict=True):
        ecg = edfio.EdfSignal(
            draw_ecg(night, fs),
            fs,
            label="ECG",
            physical_dimension="mV",
            physical_range=(-RANGE_MV, RANGE_MV),
        )
        dated = edfio.Recording(startdate=night.start.date())
        with replacing(folder / f"{name}.edf") as draft:
            edfio.Edf([ecg], recording=dated, starttime=night.start.time(), annotations=()).write(draft)
        with replacing(folder / f"{name}.csv") as draft:
            _readings(night).to_csv(draft, index=False, float_format="%.2f")
    with replacing(folder / "truth.parquet") as draft:
        pd.concat([night.windows() for night in nights], ignore_index=True).to_parquet(draft)
    manifest = pd.DataFrame(
        {"patient": patients, "ecg": names + ".edf", "glucose": names + ".csv", "source": "simulated"}
    )
    with replacing(folder / "manifest.csv") as draft:
        manifest.to_csv(draft, index=False)


def _readings(night: Night) -> pd.DataFrame:
    """Laboratory glucose, sampled in the middle of each window with a 2% error."""
    middles = night.minutes.glucose_mmol_l[WINDOW_MIN // 2 :: WINDOW_MIN]
    error = np.random.default_rng([night.seed, 1]).normal(1, 0.02, len(middles))
    times = night.start + pd.to_timedelta(middles.index + 0.5, unit="min")
    return pd.DataFrame({"time": times, "glucose (mmol/L)": middles.to_numpy() * error})


def _corners(night: Night, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The time and height of every wave's onset, peak and end. Half cosines join them."""
    middle_s = 60 * (np.arange(len(night.minutes)) + 0.5)
    r_s = _beat_times(night.minutes, middle_s, rng)
    beat = {name: np.interp(r_s, middle_s, values) for name, values in night.minutes.items()}

    p_mv, q_mv, r_mv, s_mv, t_mv = rng.uniform([0.07, -0.15, 0.8, -0.4, 0.22], [0.15, -0.05, 1.6, -0.1, 0.45])
    p_onset_ms = -175 * np.sqrt(60 / beat["hr_bpm"])
    t_end_ms = beat["qt_ms"] - QRS_ONSET_MS + rng.normal(0, 2, len(r_s))
    t_peak_mv = beat["t_amplitude"] if "t_amplitude" in beat else t_mv * beat["t_height"]
    corners = [
        (p_onset_ms, 0),
        (0.75 * p_onset_ms, p_mv),
        (0.5 * p_onset_ms, 0),
        (-QRS_ONSET_MS, 0),
        (-24, q_mv),
        (0, r_mv),
        (24, s_mv),
        (46, 0),
        (t_end_ms - beat["tote_ms"], 0),
        (t_end_ms - beat["tpte_ms"], t_peak_mv),
        (t_end_ms, 0),
    ]
    time_s = np.column_stack([r_s + offset_ms / 1000 for offset_ms, _ in corners]).ravel()
    height_mv = np.column_stack([np.broadcast_to(mv, r_s.shape) for _, mv in corners]).ravel()
    # At the fastest rates a P wave waits for the T wave's end.
    return np.maximum.accumulate(time_s), height_mv


def _beat_times(minutes: pd.DataFrame, middle_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """R peaks in seconds, at each minute's rate and, where the night gives them, its RMSSD and SDNN."""
    grid_s = np.arange(0, middle_s[-1] + 30, 0.25)
    rate_hz = np.interp(grid_s, middle_s, minutes.hr_bpm) / 60
    if "rmssd_ms" not in minutes:
        breathing = rng.uniform(0.02, 0.06) * np.sin(2 * np.pi * rng.uniform(0.22, 0.33) * grid_s)
        rate_hz *= 1 + breathing + rng.normal(0, 0.03, len(grid_s))
    beats_so_far = 0.25 * np.cumsum(rate_hz)
    r_s = np.interp(np.arange(1, beats_so_far[-1]), beats_so_far, grid_s)
    if "rmssd_ms" not in minutes:
        return r_s
    breath_ms = minutes.rmssd_ms / np.sqrt(2)  # with four beats to a breath
    for sd_ms, beats in ((breath_ms, 4), (np.sqrt(minutes.sdnn_ms**2 - breath_ms**2), SWAY_BEATS)):
        # Moving the beats by a sine of this height gives their intervals that standard deviation.
        height_s = np.interp(r_s, middle_s, sd_ms) / 1000 / (np.sqrt(2) * np.sin(np.pi / beats))
        r_s = r_s + height_s * np.sin(2 * np.pi / beats * np.cumsum(1 + drift(len(r_s), 0.15, rng)))
    return r_s
