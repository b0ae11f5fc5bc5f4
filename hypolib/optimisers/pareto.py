"""Lai's multi-objective search: Pareto selection on rates that are capped at rising targets (Figs. 5 and 6).

Corrected: the objectives are maximised, so (28) needs ≥. Ours: raw rates are kept, and capped afresh when a
target moves; only the leader, the vector with the largest sum of capped rates, can raise a target.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hypolib.errors import InputError
from hypolib.optimisers import kernels
from hypolib.optimisers.differential import Differential
from hypolib.optimisers.search import Seed, start

FIRST_TARGET_PERCENT = 10  # whole percentages, as sums of 0.01 drift past rates such as 7/10


@dataclass(frozen=True, eq=False)
class Front:
    """The vectors of the last generation that no other dominates, and how the search went."""

    x: np.ndarray
    rates: np.ndarray  # their rates, without caps
    targets: np.ndarray  # a row for each iteration, after any rise
    history: np.ndarray  # the leader's mean capped rate in each iteration
    trace: dict[str, np.ndarray]  # as in `Result`
    first_x: np.ndarray  # the vector of the first generation with the largest sum of rates


def non_dominated(objectives: np.ndarray) -> np.ndarray:
    """Which rows no other row beats in one column while at least matching in all."""
    mine, theirs = objectives[:, None], objectives[None]
    return ~np.any(np.all(theirs >= mine, axis=2) & np.any(theirs > mine, axis=2), axis=1)


def raise_targets(
    f: Callable[[np.ndarray, np.ndarray], np.ndarray],
    lower: ArrayLike,
    upper: ArrayLike,
    method: str,
    *,
    target_of: Sequence[int],
    iterations: int,
    population: int,
    ceilings: Sequence[float] | None = None,
    seed: Seed = None,
    callback: Callable[[int, np.ndarray, float], object] | None = None,
) -> Front:
    """Maximise several rates at once with a method of the DE family.

    `f(candidates, floors)` gives each candidate a row of rates from 0 to 1 (NaN counts as 0), and changes
    neither argument. A candidate with any rate below its floor is refused, so `f` need not finish scoring it.

    Rate k is capped at target number `target_of[k]`. A target starts at 0.10, and rises by 0.01 in each
    generation whose leader meets it in all the rates that share it, but never passes its entry in `ceilings`
    (1 unless given). Other arguments are as for `minimize`, but `callback` gets the leader and its mean capped
    rate, and cannot stop the search.
    """
    optimiser = start(method, lower, upper, iterations, population, seed, {})
    if not isinstance(optimiser, Differential):
        raise InputError(f"Pareto selection needs a method of the DE family, such as 'wmde', not {method!r}.")
    x = optimiser.x

    def rates_of(candidates: np.ndarray, floors: np.ndarray) -> np.ndarray:
        rates = np.fmax(f(candidates, floors), 0.0, dtype=float, order="C")
        if rates.shape != (len(x), len(target_of)):
            raise InputError(f"The objective must return shape {len(x), len(target_of)}, not {rates.shape}.")
        return rates

    rates = rates_of(x, np.zeros((len(x), len(target_of))))
    first_x = x[rates.sum(axis=1).argmax()].copy()
    highest = [1.0] * (max(target_of) + 1) if ceilings is None else list(ceilings)
    percents = [FIRST_TARGET_PERCENT] * len(highest)
    now = [min(FIRST_TARGET_PERCENT / 100, ceiling) for ceiling in highest]
    caps = np.array([now[k] for k in target_of])
    history, targets = [], []
    for iteration in range(1, iterations + 1):
        trials = optimiser.ask(iteration / iterations)
        trial_rates = rates_of(trials, np.minimum(rates, caps))
        leader, fitness, lengths = kernels.select_pareto(x, rates, trials, trial_rates, caps)
        optimiser.steer(lengths)
        missed = {k for k, rate in zip(target_of, rates[leader].tolist(), strict=True) if rate < now[k]}
        if rising := [k for k in range(len(now)) if k not in missed and now[k] < highest[k]]:
            percents = [percent + (k in rising) for k, percent in enumerate(percents)]
            now = [min(percent / 100, ceiling) for percent, ceiling in zip(percents, highest, strict=True)]
            caps = np.array([now[k] for k in target_of])
        history.append(fitness)
        targets.append(now)
        if callback is not None:
            callback(iteration, x[leader].copy(), fitness)
    front = non_dominated(np.minimum(rates, caps))
    trace = {name: np.array(values) for name, values in optimiser.trace.items()}
    return Front(x[front], rates[front], np.array(targets), np.array(history), trace, first_x)
