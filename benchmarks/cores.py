"""Lai's trials on two cores against the same on one, by the wall clock. Run it on an idle machine."""

import time

from hypolib import Jobs, prepare, simulate_table
from hypolib.evaluation.splits import complete_rows, split_patients
from hypolib.experiments.published import FOUR_INPUTS
from hypolib.experiments.trials import Method, parts_of, run_trials

TRIALS = 24
METHODS = {"FIS": Method("fis-io", FOUR_INPUTS, {"n_memberships": 5})}


def timed(parts, workers, **budget):
    start = time.perf_counter()
    scores = run_trials(METHODS, parts, seed=0, jobs=Jobs(workers), **budget).scores
    return time.perf_counter() - start, scores


def main():
    rows = complete_rows(prepare(simulate_table()), FOUR_INPUTS)
    parts = parts_of(rows.assign(part=split_patients(rows)), "part", 188, 0)
    timed(parts, 1, trials=1, iterations=2)  # compiles the kernels, if they are not yet cached
    one, alone = timed(parts, 1, trials=TRIALS)
    cold, _ = timed(parts, 2, trials=TRIALS)
    warm, shared = timed(parts, 2, trials=TRIALS)
    print(f"| {TRIALS} trials of 665 parameters, simulated data | Seconds | Speed-up |\n|---|---|---|")
    for label, seconds in {
        "One core": one,
        "Two, starting the workers": cold,
        "Two, already started": warm,
    }.items():
        print(f"| {label} | {seconds:.1f} | {one / seconds:.2f} |")
    print(f"\nSame results: {alone.equals(shared)}")


if __name__ == "__main__":
    main()
