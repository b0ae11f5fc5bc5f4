"""A fair race between optimisers, on standard functions whose minimum is 0."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from hypolib.checks import check_choice
from hypolib.optimisers.search import minimize


def sphere(x: np.ndarray) -> np.ndarray:
    return (x**2).sum(axis=1)


def rosenbrock(x: np.ndarray) -> np.ndarray:
    """Moved so that its minimum is at the origin, as the others' are."""
    return (100 * (x[:, 1:] + 1 - (x[:, :-1] + 1) ** 2) ** 2 + x[:, :-1] ** 2).sum(axis=1)


def rastrigin(x: np.ndarray) -> np.ndarray:
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def ackley(x: np.ndarray) -> np.ndarray:
    bowl, pits = np.sqrt((x**2).mean(axis=1)), np.cos(2 * np.pi * x).mean(axis=1)
    return 20 + np.e - 20 * np.exp(-0.2 * bowl) - np.exp(pits)


# Each with the half-width of its usual box.
FUNCTIONS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], float]] = {
    "sphere": (sphere, 100),
    "Rosenbrock": (rosenbrock, 30),
    "Rastrigin": (rastrigin, 5.12),
    "Ackley": (ackley, 32),
}
# By real name: a method of `minimize` and its settings, or None for SciPy's default strategy.
RUNNERS: dict[str, tuple[str, dict[str, Any]] | None] = {
    "DE": ("de", {}),
    "WM-DE": ("wmde", {}),
    "DWM-DE": ("dwmde", {}),
    "Intelligent optimiser": ("intelligent", {"rescale": False}),
    "PSO": ("pso", {}),
    "HPSOWM": ("hpsowm", {}),
    "Genetic algorithm": ("ga", {}),
    "SciPy's DE": None,
}


def race(
    function: str, runner: str, trial: int, *, dimensions: int, iterations: int, population: int, seed: int
) -> np.ndarray:
    """The best value so far after the first generation and after each iteration.

    A trial moves the minimum to a random place, the same for every runner. All score the same number of
    candidates, so the intelligent optimiser's two engines have half the population each.
    """
    check_choice("function", function, FUNCTIONS)
    check_choice("runner", runner, RUNNERS)
    objective, reach = FUNCTIONS[function]
    rng, box = np.random.default_rng([seed, trial]), np.full(dimensions, reach)
    shift, size, best = box * rng.uniform(-0.8, 0.8, dimensions), 2 * max(3, population // 2), []

    def shifted(x: np.ndarray) -> np.ndarray:
        values = objective(x - shift)
        best.append(values.min())
        return values

    if (ours := RUNNERS[runner]) is None:
        start = rng.uniform(-box, box, (size, dimensions))
        settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
        differential_evolution(
            lambda x: shifted(x.T), np.c_[-box, box], maxiter=iterations, init=start, seed=rng, **settings
        )
    else:
        method, options = ours
        each = size // 2 if method == "intelligent" else size
        minimize(shifted, -box, box, method, iterations=iterations, population=each, seed=rng, **options)
    # SciPy may stop early.
    return np.minimum.accumulate(np.pad(best, (0, iterations + 1 - len(best)), mode="edge"))
