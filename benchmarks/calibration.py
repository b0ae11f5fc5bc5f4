"""How much real hearts vary, beside the simulator's under each variability. No detector is trained here."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from hypolib import ecg_features, prepare, read_cohort, simulate_table
from hypolib.evaluation.metrics import auc
from hypolib.pages.document import table_block, to_markdown
from hypolib.simulator.calibration import CREDIT, REAL, response_size, variation
from hypolib.simulator.nights import VARIABILITIES

FULL_NIGHT = 60  # windows; fewer would understate a night's spread

PEOPLE = 1000


def placebo_days(data):
    """Each trial's placebo day, as the mean of the three ECGs at each time."""
    for trial, arm in {"002": "EXTRT", "003": "TRTA"}.items():
        ecgs = pd.read_csv(data / f"fda_qt/SCR-{trial}.Clinical.Data.csv").query(f"{arm} == 'Placebo'")
        names = {"RANDID": "patient", "QT": "qt_ms", "TPEAKTEND": "tpte_ms", "Twave_amplitude": "t_amplitude"}
        means = ecgs.groupby(["RANDID", "TPT"])[["RR", *list(names)[1:]]].mean().reset_index()
        yield means.rename(columns=names).assign(hr_bpm=60_000 / means["RR"], night=0)


def qt_database(data):
    """The three five-minute windows of each record in normal sinus rhythm."""
    records = {}
    for header in sorted(data.glob("qtdb/sel1[67]???.hea")):
        record = wfdb.rdrecord(header.with_suffix(""), channels=[0])
        records[header.stem] = ecg_features(record.p_signal[:, 0], record.fs).query("usable")
    yield pd.concat(records, names=["patient"]).reset_index(level=0).reset_index().assign(night=0)


def diabetes_nights(data):
    for folder in ("t1d_uom", "hupa_ucm"):
        rows = prepare(read_cohort(data / folder, keep_unusable=True))
        yield rows[rows.groupby(["patient", "night"])["hr_bpm"].transform("count") >= FULL_NIGHT]


def sleep_laboratory(data):
    """Five-minute windows from beat times, without intervals that are 30% from their neighbours' median."""
    nights = {}
    for header in sorted(data.glob("apnea_beats/*.hea")):
        beats = wfdb.rdann(str(header.with_suffix("")), "qrs")
        time_s = beats.sample[np.array(beats.symbol) == "N"] / beats.fs
        rr_ms = pd.Series(1000 * np.diff(time_s))
        rr_ms = rr_ms.where((rr_ms / rr_ms.rolling(11, 1, center=True).median() - 1).abs() < 0.3)
        window = time_s[1:] // 300
        windows = rr_ms.groupby(window).agg(beats="count", rr_ms="mean", sdnn_ms="std")
        windows["rmssd_ms"] = np.sqrt((rr_ms.diff() ** 2).groupby(window).mean())
        nights[header.stem] = windows[windows["beats"] > 150]
    rows = pd.concat(nights, names=["patient", "window"]).reset_index()
    yield rows.assign(hr_bpm=60_000 / rows["rr_ms"], night=0)


SOURCES = {
    "placebo days": placebo_days,
    "QT Database": qt_database,
    "type 1 diabetes": diabetes_nights,
    "sleep laboratory": sleep_laboratory,
}


def real_figures(data):
    """Each figure of `REAL`, from each of its sources."""
    found = {source: [variation(rows) for rows in read(data)] for source, read in SOURCES.items()}
    return {name: [each[name] for each in found[source]] for name, (_, _, source) in REAL.items()}


def in_a_low(rows):
    """The response, and the mean AUC of a score that knows how common lows are at each time of night."""
    means, sizes = rows.groupby("hypo")[["qtc", "hr"]].mean(), response_size(rows)
    by_clock = rows["hypo"].groupby(rows["clock_h"] // 0.5).transform("mean")
    clock = by_clock.groupby(rows["patient"]).apply(
        lambda s: auc(rows["hypo"][s.index].to_numpy(), s.to_numpy())
    )
    return {
        "QTc, low over normal, % (San et al.: 2.8)": 100 * (means["qtc"][True] / means["qtc"][False] - 1),
        "Heart rate, low over normal, % (San et al.: 4.7)": 100
        * (means["hr"][True] / means["hr"][False] - 1),
        "QTc, low minus normal, ms": sizes["qtc_ms"].mean(),
        "Windows that are low, % (Nuryani et al.: 23)": 100 * rows["hypo"].mean(),
        "AUC of the clock alone": clock.mean(),
    }


def main():
    if not (data := os.environ.get("HYPOLIB_REFERENCE_DATA")):
        print("Skipped: HYPOLIB_REFERENCE_DATA does not name the folder of public data sets.")
        return
    real = real_figures(Path(data))
    spread = pd.DataFrame(
        {
            name: (title, source, " and ".join(f"{value:.3g}" for value in real[name]))
            for name, (title, _, source) in REAL.items()
        },
        index=["figure", "measured on", "real"],
    ).T
    response = {}
    for kind in VARIABILITIES:
        spread[kind] = variation(prepare(simulate_table(PEOPLE, effect=0, variability=kind))).round(2)
        response[kind] = in_a_low(prepare(simulate_table(PEOPLE, variability=kind)))
    origin = f"Simulated data: {PEOPLE:,} people for each variability."
    blocks = [
        table_block(spread, "How much hearts vary, with no response to lows.", f"{origin} {CREDIT}"),
        table_block(pd.DataFrame(response).rename_axis("figure"), "At effect 1.", origin),
    ]
    print(to_markdown(blocks))


if __name__ == "__main__":
    main()
