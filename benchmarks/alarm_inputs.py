"""How the inputs of notebook 11's alarm were chosen: one at a time, on simulated seeds that no report uses.

Each step adds the input with which logistic regression rings in time for the most episodes, at one false alarm in
eight hours. The T wave's response is the simulator's assumption.
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hypolib import detector, prepare, simulate_table
from hypolib.alarms.tradeoff import alarm_levels
from hypolib.cohort.inputs import INPUTS, SIGNS
from hypolib.evaluation.fitting import fit_on
from hypolib.experiments.effect_size import with_error

FIRST_SEED, TESTED, COHORTS, STEPS = 500_000, 400, 6, 4
CANDIDATES = [*INPUTS, "repolarisation", *SIGNS]
MODEL = make_pipeline(StandardScaler(), LogisticRegression(C=0.1, class_weight="balanced"))
ALARMS = [  # for fis-smooth, on further seeds
    ("bazett", ["hr", "qtc", "d_hr", "d_qtc"]),
    ("individual", ["hr", "qtc"]),
    ("individual", ["hr", "qtc", "tptec", "t_amp"]),
]


def cohort(patients, seed, correction="individual"):
    table = with_error(simulate_table(patients, seed=seed, variability="measured"), seed)
    return prepare(table, baseline="median", correction=correction)


def in_time(inputs, training, tested, model=MODEL):
    x = tested[inputs].dropna()
    scores = (pd.Series(fit_on(model, rows, inputs).decision_function(x), x.index) for rows in training)
    levels = (alarm_levels(tested.assign(score=score)) for score in scores)
    return np.mean([each.caught(1, np.ones((1, TESTED)), within_min=30) for each in levels])


def main():
    tested, chosen = cohort(TESTED, FIRST_SEED), []
    training = [cohort(16, FIRST_SEED + 1 + number) for number in range(COHORTS)]
    print(f"Simulated data: trained on {COHORTS} cohorts of 16, and tested on {TESTED} other patients.")
    for _ in range(STEPS):
        left = [name for name in CANDIDATES if name not in chosen]
        shares = pd.Series({name: in_time([*chosen, name], training, tested) for name in left}).nlargest(4)
        print(f"Added to {chosen}:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))
        chosen.append(shares.index[0])
    for correction, inputs in ALARMS:
        tested = cohort(TESTED, FIRST_SEED + 100, correction)
        training = [cohort(16, FIRST_SEED + 101 + number, correction) for number in range(COHORTS)]
        share = in_time(inputs, training, tested, detector("fis-smooth"))
        print(f"fis-smooth on other cohorts, {correction}, {inputs}: {share:.1%}")


if __name__ == "__main__":
    main()
