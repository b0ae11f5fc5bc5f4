"""hypolib and NeuroKit2 against cardiologists' marks. Run as `python -m benchmarks.ecg_accuracy`.

HYPOLIB_REFERENCE_DATA names a folder that holds PhysioNet's `qtdb`, `ludb`, `mitdb` and `nstdb`, whole or in part.
"""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import resample_poly
from scipy.stats import zscore
from sleepecg import detect_heartbeats

from hypolib.ecg import ecg_features, r_peaks
from hypolib.ecg.features import INTERVALS

Method = Callable[[np.ndarray, int], pd.Series]  # the intervals of one window
LEADS = {"qtdb": (0, "q1c"), "ludb": (1, "ii"), "mitdb": (0, "atr")}  # channel, annotation file
LUDB_LEADS = {"i": 0, "ii": 1, "iii": 2, "v1": 6, "v2": 7, "v5": 10}  # annotation file, channel
BEAT = "[NLRBAaJSVrFejnE/fQ?]"
DELAY_MS = 12  # the size of change that the detectors act on
MATCH_S = 0.15  # how near a detection must be to a marked beat


def with_hypolib(signal: np.ndarray, fs: int) -> pd.Series:
    return ecg_features(signal, fs, window_s=len(signal) / fs).loc[0, list(INTERVALS)].astype(float)


def neurokit2_peaks(signal: np.ndarray, fs: int) -> tuple[np.ndarray, np.ndarray]:
    """The cleaned signal and its R peaks."""
    import neurokit2 as nk  # the tests use this file without it

    clean = nk.ecg_clean(signal, sampling_rate=fs)
    return clean, nk.ecg_peaks(clean, sampling_rate=fs)[1]["ECG_R_Peaks"]


def neurokit2_waves(signal: np.ndarray, fs: int, method: str = "prominence") -> tuple[np.ndarray, dict]:
    import neurokit2 as nk

    clean, peaks = neurokit2_peaks(signal, fs)
    return peaks, nk.ecg_delineate(clean, peaks, sampling_rate=fs, method=method)[1]


def with_neurokit2(signal: np.ndarray, fs: int) -> pd.Series:
    try:
        peaks, waves = neurokit2_waves(signal, fs)
    except IndexError:  # it found fewer than two beats
        return pd.Series(np.nan, index=list(INTERVALS))
    names = {"qrs_onset": "R_Onsets", "t_onset": "T_Onsets", "t_peak": "T_Peaks", "t_end": "T_Offsets"}
    return median_intervals(peaks, {mark: waves[f"ECG_{name}"] for mark, name in names.items()}, fs)


def median_intervals(peaks: np.ndarray, marks: dict, fs: int) -> pd.Series:
    """Give each mark to the beat that it belongs to, and take each interval's median over the beats."""
    beats = pd.DataFrame({"r": peaks}, dtype=float)
    for name, samples in marks.items():
        found = pd.DataFrame({name: samples}, dtype=float).dropna().sort_values(name)
        direction, reach_s = ("nearest", 0.2) if name == "qrs_onset" else ("forward", 0.8)
        beats = pd.merge_asof(
            beats, found, left_on="r", right_on=name, direction=direction, tolerance=reach_s * fs
        )
        beats[name] = beats[name].mask(beats[name] > beats.r.shift(-1))
    return pd.Series(
        {name: (beats[b] - beats[a]).dropna().median() * 1000 / fs for name, (a, b) in INTERVALS.items()}
    )


def records(
    data: Path, name: str, lead: str | None = None
) -> Iterator[tuple[np.ndarray, int, Callable[[str], np.ndarray]]]:
    """Each record's lead and rate, and a function giving the samples whose symbols match a pattern."""
    channel, extension = (LUDB_LEADS[lead], lead) if lead else LEADS[name]
    for path in sorted((data / name).glob(f"*.{extension}")):
        stem = str(path.with_suffix(""))
        record, notes = wfdb.rdrecord(stem, channels=[channel]), wfdb.rdann(stem, extension)

        def marked(pattern: str, notes: wfdb.Annotation = notes) -> np.ndarray:
            return notes.sample[[match.start() for match in re.finditer(pattern, "".join(notes.symbol))]]

        yield record.p_signal[:, 0], int(record.fs), marked


def interval_errors(data: Path, name: str, method: Method, lead: str | None = None) -> pd.DataFrame:
    """Measured minus marked, in ms, with the marked stretch of each record as one window."""
    patterns = {"qrs_onset": rf"\((?={BEAT})", "t_onset": r"\((?=t)", "t_peak": "t", "t_end": r"(?<=t)\)"}
    errors = []
    for signal, fs, marked in records(data, name, lead):
        beats = marked(BEAT)
        truth = median_intervals(beats, {mark: marked(pattern) for mark, pattern in patterns.items()}, fs)
        if not np.isnan(truth.qt_ms):
            errors.append(method(signal[max(beats[0] - 2 * fs, 0) : beats[-1] + 2 * fs], fs) - truth)
    return pd.DataFrame(errors)


def with_later_t_waves(signal: np.ndarray, fs: int) -> np.ndarray:
    """Hold each ST segment for DELAY_MS, and drop as many samples shortly before the next beat."""
    delay, source = round(DELAY_MS * fs / 1000), np.arange(len(signal))
    peaks = r_peaks(signal, fs)
    for first, last in zip(peaks[:-1] + round(0.1 * fs), peaks[1:] - round(0.12 * fs), strict=True):
        source[first:last] = np.maximum(source[first:last] - delay, first)
    return signal[source]


def rises(data: Path, method: Method) -> pd.Series:
    """The rise in QT that is seen when the first two minutes of each QTDB record are given that delay."""
    starts = [(signal[: 120 * fs], fs) for signal, fs, _ in records(data, "qtdb")]
    return pd.Series(
        [method(with_later_t_waves(*start), start[1]).qt_ms - method(*start).qt_ms for start in starts]
    )


def steps(data: Path, window_s: int) -> pd.Series:
    """The change in QT from each usable window of a QTDB record to the next."""
    tables = (ecg_features(signal, fs, window_s) for signal, fs, _ in records(data, "qtdb"))
    return pd.concat(table.qt_ms.dropna().diff().dropna() for table in tables).abs()


def beat_scores(data: Path, detector: Callable[[np.ndarray, int], np.ndarray]) -> dict[str, float]:
    """Sensitivity and positive predictivity over all the MIT-BIH beats. A beat matches one detection."""
    hits = beats = detections = 0
    for signal, fs, marked in records(data, "mitdb"):
        truth, found = marked(BEAT), detector(signal, fs)
        nearest = np.searchsorted((found[1:] + found[:-1]) / 2, truth)
        hits += len(np.unique(nearest[np.abs(found[nearest] - truth) <= MATCH_S * fs]))
        beats, detections = beats + len(truth), detections + len(found)
    return {"Sensitivity, %": 100 * hits / beats, "Positive predictivity, %": 100 * hits / detections}


def under_noise(data: Path, kind: str, db: float) -> dict[str, float]:
    """Each QTDB record's first window again with NSTDB's noise, which should move neither QT nor heart rate.

    The signal's power is an eighth of its median two-second swing, squared.
    """
    recorded = resample_poly(wfdb.rdrecord(str(data / "nstdb" / kind), channels=[0]).p_signal[:, 0], 25, 36)
    moves = []
    for number, (signal, fs, _) in enumerate(records(data, "qtdb")):
        clean = signal[: 300 * fs]
        noise = zscore(np.roll(recorded, -number * 50 * fs)[: len(clean)])
        size = np.median(np.ptp(clean.reshape(-1, 2 * fs), axis=1)) / np.sqrt(8) / 10 ** (db / 20)
        both = ecg_features(np.append(clean, clean + size * noise), fs)
        moves.append(both[["qt_ms", "hr_bpm"]].diff().iloc[1].abs())
    usable = pd.DataFrame(moves).dropna()
    wrong = (usable.qt_ms > 10) | (usable.hr_bpm > 3)
    return {"Usable, %": 100 * len(usable) / len(moves), "Of those, wrong, %": 100 * wrong.mean()}


def variability_ratios(data: Path) -> pd.DataFrame:
    """Our RMSSD and SDNN over those of the intervals between MIT-BIH's normal beats, in each window."""
    ratios = []
    for signal, fs, marked in records(data, "mitdb"):
        beats = marked(BEAT)
        normal = np.isin(beats, marked("N"))
        rr_ms = pd.Series(np.diff(beats) * 1000 / fs).where(normal[1:] & normal[:-1])
        window = beats[1:] // (300 * fs)
        rmssd_ms = (rr_ms.diff() ** 2).groupby(window).mean() ** 0.5
        truth = pd.DataFrame({"rmssd_ms": rmssd_ms, "sdnn_ms": rr_ms.groupby(window).std()})
        ratios.append(ecg_features(signal, fs)[list(truth)] / truth)
    return pd.concat(ratios).dropna()


def interval_scores(data: Path, method: Method) -> dict[str, float]:
    """An unanswered record is left out of the mean errors, and counts as a miss in the shares."""
    scores = {}
    for name in ("qtdb", "ludb"):
        errors = interval_errors(data, name, method)
        label = f"{name.upper()} ({len(errors)} records)"
        scores[f"{label}: answered, %"] = 100 * errors.qt_ms.notna().mean()
        scores[f"{label}: `qt_ms` within 20 ms, %"] = 100 * (errors.qt_ms.abs() <= 20).mean()
        scores[f"{label}: `qt_ms` median absolute error"] = errors.qt_ms.abs().median()
        scores |= {
            f"{label}: `{column}` mean absolute error": errors[column].abs().mean() for column in errors
        }
    seen = (rises(data, method) - DELAY_MS).abs() <= 3
    return scores | {f"QTDB: a {DELAY_MS} ms rise seen within 3 ms, %": 100 * seen.mean()}


def lead_scores(data: Path, lead: str) -> dict[str, float]:
    """hypolib on one of LUDB's leads, against the marks made on that lead."""
    errors = interval_errors(data, "ludb", with_hypolib, lead).abs()
    return {
        "Answered, %": 100 * errors.qt_ms.notna().mean(),
        "`qt_ms` within 20 ms, %": 100 * (errors.qt_ms <= 20).mean(),
        **{f"`{column}` mean absolute error": errors[column].mean() for column in ("qt_ms", "tpte_ms")},
    }


def print_table(title: str, columns: dict[str, dict[str, float]], decimals: int = 1) -> None:
    print(f"| {title} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for label, row in pd.DataFrame(columns).iterrows():
        print(f"| {label} | {' | '.join(f'{value:.{decimals}f}' for value in row)} |")
    print()


def main() -> None:
    folder = os.environ.get("HYPOLIB_REFERENCE_DATA")
    if not folder or not all((Path(folder) / name).is_dir() for name in [*LEADS, "nstdb"]):
        print(
            f"Skipped: HYPOLIB_REFERENCE_DATA does not name a folder that holds {', '.join(LEADS)} and nstdb."
        )
        return
    data = Path(folder)
    warnings.simplefilter("ignore")
    methods = {"hypolib": with_hypolib, "NeuroKit2 (prominence)": with_neurokit2}
    print_table("Intervals", {name: interval_scores(data, method) for name, method in methods.items()})
    print_table("LUDB, by lead", {lead.upper(): lead_scores(data, lead) for lead in LUDB_LEADS})
    detectors = {
        "hypolib": r_peaks,
        "sleepecg alone": detect_heartbeats,
        "NeuroKit2": lambda signal, fs: neurokit2_peaks(signal, fs)[1],
    }
    print_table("R peaks, MIT-BIH", {name: beat_scores(data, each) for name, each in detectors.items()}, 2)
    changes = {f"{window_s} s windows": steps(data, window_s) for window_s in (30, 60, 300)}
    print_table(
        "hypolib's QT from one window to the next, QTDB",
        {
            name: {"Median change, ms": change.median(), "Over 40 ms, %": 100 * (change > 40).mean()}
            for name, change in changes.items()
        },
    )
    ratios = variability_ratios(data)
    quartiles = {name: ratios[name].quantile([0.25, 0.5, 0.75]).to_dict() for name in ratios}
    print_table(f"Ours over MIT-BIH's, quantile of {len(ratios)} windows", quartiles, 2)
    for kind, title in {"em": "Electrode motion", "ma": "Muscle", "bw": "Baseline wander"}.items():
        print_table(title, {f"{db} dB": under_noise(data, kind, db) for db in (12, 6, 0)})


if __name__ == "__main__":
    main()
