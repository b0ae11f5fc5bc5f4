"""One SFisSvm run against a plain `SVC.fit` and `predict` for each particle, at equal evaluations.

Both sides get the same rows, search ranges, optimiser and seeds, and their fitness is that of a full SVC.
The default search size is far below the paper's 50 x 250 and still takes about five CPU minutes, nearly all on
the plain side. A smaller one need not be quicker: a linear kernel with a large C can stall a plain fit.
"""

import argparse
import time
from itertools import product

import numpy as np
import pandas as pd
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from hypolib import detector, minimize, prepare
from hypolib.models.fitness import rates
from hypolib.models.rulebase import RuleBase, search_bounds
from hypolib.models.svm import KERNELS, LOWER, UPPER, fitness
from hypolib.simulator.nights import simulate_table

INPUTS = ["hr", "rtpc", "tptec", "totec", "qtpc", "qtc"]
ROWS = 575


def parts(seed):
    """Training and validation rows drawn at random, as in the paper."""
    table = prepare(simulate_table(seed=seed)).dropna(subset=INPUTS).sample(2 * ROWS, random_state=seed)
    x, low = table[INPUTS].to_numpy(), table["hypo"].to_numpy(bool)
    return x[:ROWS], low[:ROWS], x[ROWS:], low[ROWS:]


def ours(kernel, x, low, x_val, low_val, seed, **search):
    model = detector("sfissvm", kernel=kernel, random_state=seed, **search)
    model.fit(x, low, X_val=x_val, y_val=low_val)
    return model.decision_function(x), model.decision_function(x_val), model.capped_fits_


def plain(kernel, x, low, x_val, low_val, seed, **search):
    both = MinMaxScaler().fit(x).transform(np.vstack([x, x_val]))
    calls = {}

    def cost(particle):
        index = RuleBase.from_vector(particle[4:], 2, 3).output(both[:, :2])
        inputs = np.column_stack([index, both[:, 2:]]) - 0.5
        weights = {0: particle[2], 1: particle[3]}
        svc = SVC(kernel=kernel, C=10 ** particle[0], gamma=10 ** particle[1], coef0=1, class_weight=weights)
        called = svc.fit(inputs[:ROWS], low.astype(int)).predict(inputs) - 0.5
        calls[particle.tobytes()] = called[:ROWS], called[ROWS:], 0
        return -fitness(called[:ROWS], low, called[ROWS:], low_val)

    lower, upper = np.hstack([[LOWER, UPPER], search_bounds(2, 3, singletons=(0, 1))])
    result = minimize(lambda swarm: [cost(p) for p in swarm], lower, upper, "hpsowm", seed=seed, **search)
    return calls[result.x.tobytes()]


def run(side, kernel, seed, **search):
    x, low, x_val, low_val = parts(seed)
    start = time.process_time()
    called, called_val, capped = side(kernel, x, low, x_val, low_val, seed, **search)
    seconds = time.process_time() - start
    total = fitness(called, low, called_val, low_val)
    validation = rates(called_val, low_val) @ [0.58, 0.42]
    return {"s": seconds, "fitness": total % 10, "bonus": total > 10, "val": validation, "capped": capped}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--population", type=int, default=10)
    parser.add_argument("--iterations", type=int, default=15)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--kernels", nargs="+", default=KERNELS, choices=KERNELS)
    parser.add_argument("--ours-only", action="store_true", help="time our side alone, as at 50 x 250")
    given = parser.parse_args()
    search = {"population": given.population, "iterations": given.iterations}
    evaluations = given.population * (given.iterations + 1)
    run(ours, "rbf", 0, population=2, iterations=1)  # compile

    if given.ours_only:
        print("| Kernel | Seed | CPU s | (19) without bonus | Capped |\n" + "|---" * 5 + "|")
        for kernel, seed in product(given.kernels, range(given.seeds)):
            r = run(ours, kernel, seed, **search)
            print(
                f"| {kernel} | {seed} | {r['s']:.0f} | {r['fitness']:.3f} | {r['capped'] / evaluations:.0%} |"
            )
        return
    print(f"{evaluations} evaluations a run, {given.seeds} seeds. Pairs are ours / plain.\n")
    print(
        "| Kernel | CPU ms a particle | Speed-up | Validation fitness | Difference ± SE "
        "| (19) without bonus | Runs with bonus | Capped |"
    )
    print("|---" * 8 + "|")
    for kernel in given.kernels:
        a, b = (
            pd.DataFrame([run(side, kernel, seed, **search) for seed in range(given.seeds)])
            for side in (ours, plain)
        )
        ms, gain = [1000 * side.s.mean() / evaluations for side in (a, b)], a.val - b.val
        print(
            f"| {kernel} | {ms[0]:.1f} / {ms[1]:.1f} | {ms[1] / ms[0]:.1f}× "
            f"| {a.val.mean():.3f} / {b.val.mean():.3f} | {gain.mean():+.3f} ± {gain.sem():.3f} "
            f"| {a.fitness.mean():.3f} / {b.fitness.mean():.3f} | {a.bonus.sum()} / {b.bonus.sum()} "
            f"| {a.capped.mean() / evaluations:.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
