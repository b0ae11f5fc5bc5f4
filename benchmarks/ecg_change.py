"""Whether the measures follow real change, and hold still without it. Run as `python -m benchmarks.ecg_change`.

HYPOLIB_REFERENCE_DATA names a folder that holds `qtdb`, `fda_qt` (ECGRDVQ's table of measurements) and `ecgrdvq`:
ten seconds of lead II at 1000 Hz in each CSV file, whose name gives the person, the FDA's QT and the heart rate.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.ecg_accuracy import print_table, records
from hypolib.ecg import ecg_features
from hypolib.ecg.features import INTERVALS, SIGNS

AGAINST = {"qt_ms": "QT", "repolarisation_ms": "QT", "tpte_ms": "TPEAKTEND"}  # the FDA's columns
FOLDERS = ("ecgrdvq", "fda_qt", "qtdb")
TURN_S = 20


def drug_trial(data: Path) -> pd.DataFrame:
    """A row for each record, with the FDA's measurements beside ours."""
    fda, rows = pd.read_csv(data / "fda_qt/SCR-002.Clinical.Data.csv"), []
    for path in sorted((data / "ecgrdvq").glob("*.csv")):
        person, *others = (int(part) for part in path.stem.split("_")[1:4])
        theirs = fda[fda.RANDID.eq(person) & fda.QT.eq(max(others))]
        theirs = theirs[(60_000 / theirs.RR - min(others)).abs() <= 1]
        signal = pd.read_csv(path, skiprows=[1], na_values="-", nrows=10_000).iloc[:, 1]
        ours = ecg_features(signal.to_numpy(float), 1000, window_s=10).iloc[0]
        rows.append({**theirs[["RANDID", "QT", "TPEAKTEND"]].mean(), **ours})
    return pd.DataFrame(rows).dropna(subset="RANDID")


def change_read(trial: pd.DataFrame, column: str) -> dict[str, float]:
    """Ours against the FDA's within each person, both at 60 bpm by Fridericia's formula."""
    trial = trial[trial.usable]
    both = trial[[column, AGAINST[column]]].mul(np.cbrt(trial.hr_bpm / 60), axis=0)
    ours, theirs = (change for _, change in (both - both.groupby(trial.RANDID).transform("mean")).items())
    return {"Share of the change read": ours.cov(theirs) / theirs.var(), "Correlation": ours.corr(theirs)}


def wander(data: Path) -> pd.DataFrame:
    """For each QTDB record, the SD of each measure over 60 s windows, after a straight-line fit on RR."""
    spreads = []
    for signal, fs, _ in records(data, "qtdb"):
        table = ecg_features(signal, fs, window_s=60).query("usable")
        values, line = table[list(AGAINST)], np.vander(60 / table.hr_bpm, 2)
        spreads.append((values - line @ np.linalg.lstsq(line, values)[0]).std())
    return pd.DataFrame(spreads)


def repeat_errors(data: Path) -> pd.DataFrame:
    """Each QTDB record's error in a five-minute window, as a % of the value.

    Ten minutes are split into two windows that take turns, so that the heart's slow changes are in both.
    """
    errors = []
    for signal, fs, _ in records(data, "qtdb"):
        turns = signal[: 600 * fs].reshape(-1, 2, TURN_S * fs).copy()
        turns[..., : fs // 10] = np.nan  # so that no beat spans a join
        pair = ecg_features(turns.swapaxes(0, 1).ravel(), fs)[["hr_bpm", *INTERVALS, *SIGNS]]
        errors.append(100 * pair.std() / pair.mean())
    return pd.DataFrame(errors)


def main() -> None:
    folder = os.environ.get("HYPOLIB_REFERENCE_DATA")
    if not folder or not all((Path(folder) / name).is_dir() for name in FOLDERS):
        print(f"Skipped: HYPOLIB_REFERENCE_DATA does not name a folder that holds {', '.join(FOLDERS)}.")
        return
    data = Path(folder)
    warnings.simplefilter("ignore")
    trial = drug_trial(data)
    worst_ms = (trial.qt_ms - trial.QT).abs().max()
    print(
        f"{trial.usable.sum()} of {len(trial)} records are usable, and QT is {worst_ms:.0f} ms off at most.\n"
    )
    for title, rows in (
        ("Within a person", trial),
        ("Without the longest TpTe", trial.drop(trial.TPEAKTEND.idxmax())),
    ):
        print_table(title, {f"`{name}`": change_read(rows, name) for name in AGAINST}, 2)
    print_table(
        "SD within a QTDB record",
        {
            f"`{name}`": {
                "Median, ms": spread.median(),
                "90th percentile, ms": spread.quantile(0.9),
                "Under 10 ms, %": 100 * (spread < 10).mean(),
            }
            for name, spread in wander(data).items()
        },
    )
    errors = repeat_errors(data).rename(columns="`{}`".format)
    typical, overall = (
        errors.median() / 0.674,
        (errors**2).mean() ** 0.5,
    )  # half of normal errors are under 0.674 σ
    print_table("Error in five minutes, %", {"Typical SD": typical, "Root mean square": overall}, 2)


if __name__ == "__main__":
    main()
