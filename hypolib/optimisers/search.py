"""`minimize`: the one way in to every optimiser, with the checks on what it is given."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from hypolib.checks import check_choice, check_count, check_flag
from hypolib.errors import InputError, unknown
from hypolib.optimisers.base import Optimiser
from hypolib.optimisers.differential import DoubleWaveletMutated, Intelligent, Standard, WaveletMutated
from hypolib.optimisers.genetic import Genetic
from hypolib.optimisers.swarm import Swarm, WaveletSwarm

Seed = int | np.random.SeedSequence | np.random.Generator | None
Objective = Callable[[np.ndarray], ArrayLike]

_OPTIMISERS: dict[str, type[Optimiser]] = {
    "de": Standard,
    "wmde": WaveletMutated,
    "dwmde": DoubleWaveletMutated,
    "intelligent": Intelligent,
    "pso": Swarm,
    "hpsowm": WaveletSwarm,
    "ga": Genetic,
}
METHODS = tuple(_OPTIMISERS)

_SETTING_RANGES = {
    "weight": (0, 2),
    "crossover": (0, 1),
    "mutation": (0, 1),
    "shape": (0, 100),
    "acceleration": (2, 10),
    "max_speed": (0, 1),
}
_LARGEST_BOUND = 1e300  # a step spans several times the box, and must not overflow


@dataclass(frozen=True, eq=False)
class Result:
    """What a search found, and how it went."""

    x: np.ndarray  # the best candidate
    fun: float  # its value; infinity if the objective was never a number
    history: np.ndarray  # the best value so far, after each iteration
    evaluations: int  # candidates scored, the first generation included
    trace: dict[str, np.ndarray]  # the intelligent optimiser's controls after each iteration; else empty
    first_x: np.ndarray  # the best candidate of the first, random generation


def minimize(
    f: Objective,
    lower: ArrayLike,
    upper: ArrayLike,
    method: str = "hpsowm",
    *,
    iterations: int = 500,
    population: int = 50,
    seed: Seed = None,
    callback: Callable[[int, np.ndarray, float], object] | None = None,
    **settings: float,
) -> Result:
    """Search the box from `lower` to `upper` for the smallest value of `f`.

    Parameters
    ----------
    f : callable
        Takes a whole population, one candidate a row, and returns one value for each. NaN counts as worst.
    lower, upper : array-like
        Finite bounds, one for each element. Either may be a single number.
    method : str
        Differential evolution: "de", "wmde", "dwmde" or "intelligent". A swarm: "pso" or "hpsowm". Or "ga".
    iterations : int
        Generations after the first, random one.
    population : int
        Candidates for each engine. `intelligent` has two engines, so it scores twice as many.
    seed : int, numpy.random.Generator or None
        The same seed gives the same result.
    callback : callable, optional
        Called after each iteration with its number (from 1), the best candidate so far and its value.
        The search stops early if it raises StopIteration.
    **settings
        ========================================  ==========================
        `weight` (F, 0.5)                         de, wmde
        `crossover` (Cr, 0.5; 0.8 for ga)         de, wmde, dwmde, ga
        `shape` (ζ, 1; 2 for hpsowm)              wmde, dwmde, intelligent, hpsowm
        `mutation` (chance, 0.7; 0.1 for ga)      hpsowm, ga
        `acceleration` (2.05), `max_speed` (0.2)  pso, hpsowm
        `rescale` (True; False is as printed)     intelligent
        ========================================  ==========================

    Returns
    -------
    Result
        The best candidate `x`, its value `fun`, and the best value after each iteration, `history`.

    Examples
    --------
    >>> result = minimize(lambda x: ((x - 1) ** 2).sum(axis=1), [-5, -5], [5, 5], "de", seed=0)
    >>> result.x.round(3).tolist()
    [1.0, 1.0]
    """
    optimiser = start(method, lower, upper, iterations, population, seed, settings)
    optimiser.costs = _costs(f, optimiser.x)
    first_x = optimiser.x[optimiser.costs.argmin()].copy()
    history = []
    for iteration in range(1, iterations + 1):
        candidates = optimiser.ask(iteration / iterations)
        optimiser.tell(candidates, _costs(f, candidates))
        best = optimiser.costs.argmin()
        history.append(float(optimiser.costs[best]))
        if callback is not None:
            try:
                callback(iteration, optimiser.x[best].copy(), history[-1])
            except StopIteration:
                break
    return Result(
        x=optimiser.x[best].copy(),
        fun=history[-1],
        history=np.array(history),
        evaluations=(len(history) + 1) * len(optimiser.x),
        trace={name: np.array(values) for name, values in optimiser.trace.items()},
        first_x=first_x,
    )


def start(
    method: str,
    lower: ArrayLike,
    upper: ArrayLike,
    iterations: int,
    population: int,
    seed: Seed,
    settings: dict[str, float],
) -> Optimiser:
    """Check a search's arguments, and make its optimiser."""
    check_choice("method", method, METHODS)
    check_count("iterations", iterations)
    check_count("population", population, 2)
    kind = _OPTIMISERS[method]
    valid = [field.name for field in fields(kind) if field.kw_only]
    for name, value in settings.items():
        if name not in valid:
            raise unknown(f"{method} setting", name, valid)
        if name == "rescale":
            check_flag(name, value)
            continue
        low, high = _SETTING_RANGES[name]
        if not isinstance(value, Real) or not low <= float(value) <= high:
            raise InputError(f"{name} must be a number from {low} to {high}, not {value!r}.")
    plain = {name: bool(value) if name == "rescale" else float(value) for name, value in settings.items()}
    lower, upper = _box(lower, upper)
    return kind(lower, upper, int(population), _generator(seed), **plain)


def _box(lower: ArrayLike, upper: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    try:
        box = np.array(np.broadcast_arrays(np.atleast_1d(lower), np.atleast_1d(upper)), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("lower and upper must be lists of numbers of the same length.") from error
    if box.ndim != 2 or box.size == 0:
        raise InputError(f"lower and upper must hold one number for each element, not shape {box.shape[1:]}.")
    usable = (np.abs(box) <= _LARGEST_BOUND).all(axis=0) & (box[0] <= box[1])
    if not usable.all():
        j = usable.argmin()
        raise InputError(
            f"Element {j} has bounds {box[0, j]} to {box[1, j]}. "
            f"Give finite bounds (within ±{_LARGEST_BOUND:g}), the lower one first."
        )
    return box[0], box[1]


def _generator(seed: Seed) -> np.random.Generator:
    """A generator of the search's own, whose raw words have 64 bits whatever `seed` is."""
    try:
        return np.random.default_rng(np.random.default_rng(seed).integers(2**63, size=2))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"seed must be a whole number from 0, a NumPy generator or None, not {seed!r}."
        ) from error


def _costs(f: Objective, candidates: np.ndarray) -> np.ndarray:
    costs = np.asarray(f(candidates.copy()))  # a copy, which f may keep or change
    if costs.shape != (len(candidates),) or costs.dtype.kind not in "biuf":
        raise InputError(
            f"The objective must return one real number for each of the {len(candidates)} rows it is given, "
            f"but returned {costs.dtype} of shape {costs.shape}. Reduce along axis=1."
        )
    return np.fmin(costs, np.inf, dtype=float)  # NaN becomes infinity
