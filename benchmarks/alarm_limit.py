"""Does a limit of one false alarm in eight hours hold for new patients? On simulated cohorts, then on real nights.

Cells are the false alarms that new patients get per eight eligible hours. The margin was chosen on other seeds.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier

from hypolib import (
    InputError,
    InputWarning,
    detector,
    evaluate,
    prepare,
    read_cohort,
    set_budget,
    simulate_table,
)
from hypolib.alarms.tradeoff import alarm_levels, per_night
from hypolib.evaluation.fitting import fit_on
from hypolib.experiments.effect_size import with_error

COHORTS, FIRST_SEED = 100, 700_000
TRAINING, VALIDATION = 13, 6  # nights: a fold of a cohort of 16, and a few more for set_budget
TESTED_ON = 2  # other cohorts
INPUTS = ["hr", "qtc"]
MODELS = {
    "fis-smooth": detector("fis-smooth"),
    "logistic": detector("logistic"),
    "frm, out of fold": detector("frm", iterations=25),
    "random forest, out of fold": RandomForestClassifier(20, min_samples_leaf=5),
}
FOLDERS = {"T1D-UOM": "t1d_uom", "HUPA-UCM": "hupa_ucm"}
DRAWS = 100


def false_alarms(model, rows, inputs):
    x = rows[inputs].dropna()
    counts = alarm_levels(rows.assign(score=pd.Series(model.decision_function(x), x.index))).counts(0).sum()
    return per_night(counts["false_alarms"], counts["eligible_hours"])


def over_draws(rates):
    return pd.DataFrame({"mean": rates.mean(), "SE": rates.sem(), "share over 2": (rates > 2).mean()}).round(
        2
    )


def cohort(seed):
    table = with_error(simulate_table(TRAINING + VALIDATION, seed=seed, variability="measured"), seed)
    return prepare(table.assign(patient=f"{seed}-" + table["patient"]), baseline="median")


def simulated():
    cohorts, rates = [cohort(FIRST_SEED + number) for number in range(COHORTS + TESTED_ON)], []
    for number, rows in enumerate(cohorts[:COHORTS]):
        new = pd.concat(cohorts[number + 1 : number + 1 + TESTED_ON], ignore_index=True)
        trains = rows["patient"].isin(rows["patient"].unique()[:TRAINING])
        models = {
            name: fit_on(model, rows[trains], INPUTS, seed=number, false_alarms=1)
            for name, model in MODELS.items()
        }
        models["fis-smooth, set_budget on six nights"] = set_budget(models["fis-smooth"], rows[~trains], 1)
        rates.append({name: false_alarms(model, new, INPUTS) for name, model in models.items()})
    print(f"Simulated data: {COHORTS} cohorts of {TRAINING} nights.\n{over_draws(pd.DataFrame(rates))}\n")


def six_real_nights(rows, inputs, rng):
    """A third of the patients train, six nights of another third set the threshold, and the rest test."""
    training, validation, tested = (
        rows[rows["patient"].isin(third)]
        for third in np.array_split(rng.permutation(rows["patient"].unique()), 3)
    )
    usable = validation.dropna(subset=["hypo", *inputs])
    night = usable.groupby(["patient", "night"]).ngroup()
    chosen = usable[night.isin(rng.choice(night.unique(), VALIDATION, replace=False))]
    try:
        model = fit_on(detector("logistic"), training, inputs, 4000)
    except InputError:  # too few of the training patients have lows
        return np.nan
    return false_alarms(set_budget(model, chosen, 1), tested, inputs)


def real(data):
    inputs, rng = ["hr", "d_hr"], np.random.default_rng(0)
    for name, folder in FOLDERS.items():
        rows = prepare(read_cohort(Path(data, folder), keep_unusable=True), baseline="median")
        print(
            f"Real data: {name}, {rows.attrs['credit']}. Patient-wise cross-validation, with 95% intervals:"
        )
        for method in ("fis-smooth", "logistic"):
            result = evaluate(detector(method), rows, inputs, max_rows=4000, false_alarms=1)
            print(method, result.achieved.loc["false_alarms_per_night"].round(2).to_dict())
        print(f"{result.counts['episodes']} episodes in {result.counts['nights']} nights.")
        rates = pd.Series([six_real_nights(rows, inputs, rng) for _ in range(DRAWS)]).dropna()
        print(over_draws(rates.to_frame(f"logistic, set_budget on six nights, {len(rates)} draws")), "\n")


def main():
    warnings.simplefilter("ignore", InputWarning)
    simulated()
    if data := os.environ.get("HYPOLIB_REFERENCE_DATA"):
        real(data)
    else:
        print("Real nights skipped: HYPOLIB_REFERENCE_DATA does not name the folder of public data sets.")


if __name__ == "__main__":
    main()
