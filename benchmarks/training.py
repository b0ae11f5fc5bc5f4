"""Training speed against SciPy and pyswarms over batched NumPy models, and its growth with the rows.

Each side scores the same number of candidates, on the same rows and one thread. Ours is timed over a whole
`fit`, with its input checks and final float64 scoring. A peer's model scores a whole population in float64
array operations and is first checked against our plain equations. Times are CPU times, the best of three.

Our FIS stops scoring a trial once Pareto selection is sure to refuse it, which leaves the search unchanged.
"""

import contextlib
import logging
import tempfile
import time
import tracemalloc
from functools import partial

import numpy as np
from scipy.optimize import differential_evolution
from sklearn.preprocessing import minmax_scale
from threadpoolctl import threadpool_limits

from hypolib import detector
from hypolib.models import fitness
from hypolib.optimisers.swarm import constriction

ROWS = 376  # Lai's 199 training and 177 validation rows
REPEATS = 3
BATCHES = (10, 25, 100)  # candidates that a peer's model scores at once; it gets whichever is fastest


def rows(count, inputs):
    """Inputs from 0 to 1, and labels that are weakly related to them. About a quarter are low."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(count, inputs))
    return minmax_scale(x), 0.3 * x[:, :2].sum(axis=1) + rng.logistic(size=count) > 1.2


def batched_fuzzy(population, x, m, shoulders):
    """Scores by candidate and row. The rules of each half of the inputs meet in one matrix product."""
    size, n = len(population), x.shape[1]
    centres, widths = population[:, : 2 * n * m].reshape(size, 2, n, m, 1).swapaxes(0, 1)
    distance = (np.ascontiguousarray(x.T)[:, None] - centres) / widths
    if shoulders:
        first, last = (centres == end(centres, axis=2, keepdims=True) for end in (np.min, np.max))
        distance = np.clip(distance, np.where(first, 0, -np.inf), np.where(last, 0, np.inf))
    squares = distance * distance
    degrees = np.exp(0.5 * (squares.min(axis=2, keepdims=True) - squares))
    halves = []
    for inputs in np.split(degrees.swapaxes(0, 1), 2):
        firing = inputs[0]
        for other in inputs[1:]:
            firing = (firing[:, :, None] * other[:, None]).reshape(size, -1, len(x))
        halves.append(firing)
    singletons = population[:, 2 * n * m :].reshape(size, halves[0].shape[1], -1)
    return np.einsum("pkr,pkr->pr", halves[0], singletons @ halves[1]) / degrees.sum(axis=2).prod(axis=1)


def batched_vtwnn(population, x):
    nodes = population.reshape(len(population), -1, x.shape[1] + 2)
    j = np.arange(1, nodes.shape[1] + 1)
    s = nodes[:, :, :-2] @ np.ascontiguousarray(x.T)
    squares = (s / j[:, None] - 4 * np.tanh(s * (nodes[:, :, -2:-1] / 2))) ** 2
    return np.einsum("pj,pjr->pr", nodes[:, :, -1] / np.sqrt(j), (1 - squares) * np.exp(-0.5 * squares))


def peer_objective(model, batched, goal, x, low):
    """The peer's cost of each row of a population, once its scores are seen to be the model's."""
    model.fit(x, low)
    vector = np.random.default_rng(0).uniform(*model._bounds())
    model._adopt(vector)
    np.testing.assert_allclose(batched(vector[None], x)[0], model._score(x), atol=1e-9)

    def costs(population, batch):
        starts = range(0, len(population), batch)
        called = np.vstack([batched(population[i : i + batch], x) >= 0 for i in starts])
        return -goal(called[:, low].mean(axis=1), 1 - called[:, ~low].mean(axis=1))

    taken = seconds(*(partial(costs, np.tile(vector, (300, 1)), batch) for batch in BATCHES))
    return partial(costs, batch=BATCHES[taken.argmin()])


def scipy_de(costs, lower, upper, population, iterations):
    result = differential_evolution(
        lambda columns: costs(np.ascontiguousarray(columns.T)),
        np.column_stack([lower, upper]),
        init=np.random.default_rng(0).uniform(lower, upper, (population, len(lower))),
        maxiter=iterations,
        atol=-1,  # never counts as converged
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    if result.nit != iterations:
        raise RuntimeError("SciPy stopped early, so the search sizes differ.")


def pyswarms_pso(costs, lower, upper, population, iterations):
    # pyswarms sets up logging to report.log in the working directory, on import and for each optimiser.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        from pyswarms.single import GlobalBestPSO

        k = constriction(2.05)
        options = {"c1": 2.05 * k, "c2": 2.05 * k, "w": k}
        swarm = GlobalBestPSO(population, len(lower), options, bounds=(lower, upper), bh_strategy="nearest")
        logging.basicConfig(handlers=[logging.NullHandler()], force=True)
    swarm.optimize(costs, iterations + 1, verbose=False)


def seconds(*runs):
    """The least CPU time of each run. They take turns, so that a busy spell on the machine slows them all."""

    def once(run):
        start = time.process_time()
        run()
        return time.process_time() - start

    return np.min([[once(run) for run in runs] for _ in range(REPEATS)], axis=0)


def compare():
    san = partial(fitness.san, min_specificity=0.4)
    fis, frm = (partial(batched_fuzzy, shoulders=shoulders) for shoulders in (False, True))
    cases = [  # name, settings, inputs, peer's model, fitness, peer, candidates a generation, iterations
        ("fis-io", {"n_memberships": 5}, 4, partial(fis, m=5), fitness.gamma, scipy_de, 100, 500),
        ("fis-io", {"n_memberships": 3}, 2, partial(fis, m=3), fitness.gamma, scipy_de, 100, 300),
        ("frm", {"n_memberships": 3}, 2, partial(frm, m=3), fitness.ling, pyswarms_pso, 50, 500),
        ("frm", {"n_memberships": 8}, 2, partial(frm, m=8), fitness.ling, pyswarms_pso, 50, 500),
        ("vtwnn", {"n_hidden": 8}, 4, batched_vtwnn, san, pyswarms_pso, 50, 500),
    ]
    print("| Model | Parameters | Candidates | Ours, µs each | Peer | Peer, µs each | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for name, settings, inputs, batched, goal, peer, population, iterations in cases:
        x, low = rows(ROWS, inputs)
        model = detector(name, iterations=1, random_state=0, **settings)
        costs = peer_objective(model, batched, goal, x, low)
        model.set_params(iterations=iterations)
        candidates = population * (iterations + 1)
        peer_run = partial(peer, costs, *model._bounds(), population, iterations)
        ours, theirs = seconds(partial(model.fit, x, low), peer_run) / candidates * 1e6
        peer_name = "SciPy's DE" if peer is scipy_de else "pyswarms"
        print(
            f"| {name} | {model.n_parameters_} | {candidates:,} | {ours:.1f} | {peer_name} | {theirs:.0f} "
            f"| {theirs / ours:.1f}× |"
        )


def scale():
    counts = [ROWS, 10 * ROWS, 100 * ROWS]
    print("\nCPU seconds and peak traced memory of a 100-iteration fit on four inputs:\n")
    print("| Model | " + " | ".join(f"{count:,} rows" for count in counts) + " |\n|---|---|---|---|")
    models = [(name, {}) for name in ("frm", "vtwnn", "wnn", "ffnn", "lr", "mr", "mr-fis", "nn-rd")]
    for name, settings in [("fis-io", {"n_memberships": 5}), *models]:
        model, cells = detector(name, iterations=100, random_state=0, **settings), []
        for count in counts:
            fit = partial(model.fit, *rows(count, 4))
            (taken,) = seconds(fit)
            tracemalloc.start()
            fit()
            cells.append(f"{taken:.3f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
            tracemalloc.stop()
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    # Once it has freed a large block, glibc keeps memory for reuse. Page faults would otherwise more than
    # double the time of the largest peer.
    np.empty(30_000_000, np.int8)
    with threadpool_limits(1):
        compare()
        scale()
