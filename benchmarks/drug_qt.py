"""The simulator's curve of AUC against QTc's lengthening, beside real QT that drugs have lengthened.

For each person of two trials, Bazett's QTc over its morning baseline ranks the times of their drug day against
those of their placebo day. In the simulator, the same input ranks a patient's low windows against their normal ones.
Nothing is trained. A drug is not a low, and the placebo days also set the simulator's spread: see docs/alarms.md.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib import InputWarning, prepare, simulate_table
from hypolib.evaluation.metrics import auc
from hypolib.experiments.effect_size import quick_figures, with_error
from hypolib.simulator.calibration import response_size

TRIALS = {"002": "EXTRT", "003": "TRTA"}  # and the column that names the day's treatment
EFFECTS = (0, 0.45, 1, 1.7, 2.7, 4, 5.5)
PATIENTS, SEED = 200, 800_000


def drug_days(data):
    """For each trial and drug: the people, their mean lengthening over placebo, and their mean AUC."""
    rows = {}
    for trial, arm in TRIALS.items():
        ecgs = pd.read_csv(Path(data, f"fda_qt/SCR-{trial}.Clinical.Data.csv"))
        means = (
            ecgs.groupby([arm, "RANDID", "TPT"])[["QT", "RR"]].mean().dropna()
        )  # of three ECGs at each time
        qtc = (means["QT"] / np.sqrt(means["RR"] / 1000)).unstack("TPT")
        morning = qtc.pop(qtc.columns.min())
        relative, rise_ms = qtc.div(morning, axis=0).dropna(how="all"), qtc.sub(morning, axis=0).mean(axis=1)
        for drug in relative.index.unique(arm).drop("Placebo"):
            people = relative.loc[drug].index.intersection(relative.loc["Placebo"].index)
            aucs = pd.Series(
                [one_person(relative.loc[drug, each], relative.loc["Placebo", each]) for each in people]
            )
            size_ms = (rise_ms[drug] - rise_ms["Placebo"])[people].mean()
            rows[trial, drug] = {
                "people": len(people),
                "QTc, ms": size_ms,
                "AUC": aucs.mean(),
                "SE": aucs.sem(),
            }
    return pd.DataFrame(rows).T.sort_values("QTc, ms")


def one_person(drug_day, placebo_day):
    both = pd.concat([drug_day, placebo_day], keys=[True, False]).dropna()
    return auc(both.index.get_level_values(0).to_numpy(bool), both.to_numpy())


def simulated_curve():
    """The AUC of QTc alone, by its mean lengthening in a low less what the same nights show with no response."""
    points = {}
    for effect in EFFECTS:
        rows = prepare(with_error(simulate_table(PATIENTS, effect, seed=SEED, variability="measured"), SEED))
        points[response_size(rows)["qtc_ms"].mean()] = quick_figures(rows.assign(score=rows["qtc"]))["auc"]
    curve = pd.Series(points)
    return curve.set_axis(curve.index - curve.index[0])


def main():
    if not (data := os.environ.get("HYPOLIB_REFERENCE_DATA")):
        print("Skipped: HYPOLIB_REFERENCE_DATA does not name the folder of public data sets.")
        return
    warnings.simplefilter("ignore", InputWarning)
    real, curve = drug_days(data), simulated_curve()
    real["simulated AUC"] = np.interp(real["QTc, ms"], curve.index, curve, left=np.nan, right=np.nan)
    print(
        f"Real data: ECGRDVQ and ECGDMMLD (Johannesen et al.). The last column is of {PATIENTS} simulated nights."
    )
    print(real.round(2).to_string())


if __name__ == "__main__":
    main()
