"""How much of QTc's variation in real recordings each rate correction leaves. Run as `python -m benchmarks.correction`.

HYPOLIB_REFERENCE_DATA names a folder that holds `holter`, `long`, `qtdb` and `fda_qt`.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from hypolib import InputWarning, ecg_features, prepare, read_ecg
from hypolib.cohort.correction import CORRECTIONS
from hypolib.cohort.timeline import WHOLE_DAY
from hypolib.pages.document import table_block, to_markdown

START = pd.Timestamp("2024-01-01 13:00")
CREDIT = (
    "Real data: the Holter of im-ethz/flirt (ETH Zurich), record 16265 of MIT-BIH Normal Sinus Rhythm, the QT"
    " Database (Laguna et al.), and the placebo days of ECGRDVQ and ECGDMMLD (Johannesen et al.)."
)


def holter(data):
    for channel in range(3):
        ecg = read_ecg(data / "holter/holter.ecg", channel=channel)
        yield ecg.signal, ecg.fs


def healthy_adult(data):
    record = wfdb.rdrecord(data / "long/16265m")
    return ((lead, record.fs) for lead in record.p_signal.T)


def qt_database(data):
    for header in sorted(data.glob("qtdb/*.hea")):
        record = wfdb.rdrecord(header.with_suffix(""), channels=[0])
        yield record.p_signal[:, 0], record.fs


def measured(leads, window_s):
    """A table in which each lead is a patient."""
    parts = [ecg_features(*lead, window_s).assign(patient=str(i)) for i, lead in enumerate(leads)]
    rows = pd.concat(parts, ignore_index=True).query("usable")
    return rows.assign(time=START + pd.to_timedelta(rows["start_s"], unit="s"))


def placebo_day(data, trial, arm):
    """The mean of the three ECGs at each time, but for the next morning's, which would start another night."""
    ecgs = pd.read_csv(data / f"fda_qt/SCR-{trial}.Clinical.Data.csv").query(
        f"{arm} == 'Placebo' and TPT < 20"
    )
    means = ecgs.groupby(["RANDID", "TPT"])[["RR", "QT", "TPEAKTEND"]].mean().reset_index()
    return pd.DataFrame(
        {
            "patient": means["RANDID"].astype(str),
            "time": START + pd.to_timedelta(means["TPT"], unit="h"),
            "hr_bpm": 60_000 / means["RR"],
            "qt_ms": means["QT"],
            "tpte_ms": means["TPEAKTEND"],
        }
    )


def tables(data):
    for name, leads in {"Holter": holter, "16265": healthy_adult, "QTDB": qt_database}.items():
        for window_s in (300, 60):
            yield f"{name}, {window_s} s windows", measured(leads(data), window_s)
    yield "Placebo days, ECGRDVQ", placebo_day(data, "002", "EXTRT")
    yield "Placebo days, ECGDMMLD", placebo_day(data, "003", "TRTA")


def variation(table, name):
    """For each series and correction, the SD in per cent of an input as a detector gets it."""
    table, spreads = table.assign(glucose_mmol_l=np.nan), {}
    for correction in CORRECTIONS:
        rows = prepare(table, night=WHOLE_DAY, correction=correction, baseline="first")
        spreads[correction] = 100 * np.log(rows[name]).groupby(rows["patient"]).std()
    return pd.DataFrame(spreads).dropna()


def summary(spreads):
    steadier = (spreads["individual"] < spreads["fridericia"]).sum()
    return {**spreads.median().round(2), "individual under Fridericia": f"{steadier} of {len(spreads)}"}


def main():
    if not (data := os.environ.get("HYPOLIB_REFERENCE_DATA")):
        print("Skipped: HYPOLIB_REFERENCE_DATA does not name the folder of public data sets.")
        return
    warnings.simplefilter("ignore", InputWarning)  # of time zero, which cannot change an SD of logarithms
    real, blocks = dict(tables(Path(data))), []
    for name, column in {"qtc": "qt_ms", "tptec": "tpte_ms", "repolarisation": "repolarisation_ms"}.items():
        rows = {title: summary(variation(table, name)) for title, table in real.items() if column in table}
        caption = f"SD of {name} within a lead or a person, in per cent, as the median over them."
        blocks.append(table_block(pd.DataFrame(rows).T.rename_axis("recordings"), caption, CREDIT))
    print(to_markdown(blocks))


if __name__ == "__main__":
    main()
