"""Compiled steps of the optimisers, each tested against its plain equations.

Drawing random numbers costs more than using them, so each element gets 16 raw bits for each choice it makes.
σ·√a has one distribution whatever a is, and is looked up in a table of equally likely values.
"""

import numpy as np

from hypolib.compiled import compiled
from hypolib.optimisers import controller
from hypolib.optimisers.controller import OUTPUT_CORNERS, OUTPUTS, RULES, SIGMA_CORNERS, T_CORNERS, T_MAX
from hypolib.optimisers.wavelet import SUPPORT, morlet

_LEVELS = 1 << 16
_TABLE_SIZE = 1 << 12
_MORLET = morlet((np.arange(_TABLE_SIZE) + 0.5) * SUPPORT / _TABLE_SIZE).astype(np.float32)  # ψ is even
_CONSEQUENTS = np.ascontiguousarray(controller.memberships(OUTPUTS, OUTPUT_CORNERS).T)

_finite_maths = compiled(fastmath=True, error_model="numpy")


def random_bits(rng: np.random.Generator, rows: int, choices: int, columns: int) -> np.ndarray:
    """Uniform 16-bit integers of shape (rows, choices, columns), grown from one number of `rng`."""
    size = rows * choices * columns
    words = split_mix(np.uint64(rng.bit_generator.random_raw()), size // 4 + 1)
    return words.view(np.uint16)[:size].reshape(rows, choices, columns)


@compiled()
def split_mix(seed: np.uint64, count: int) -> np.ndarray:
    """The SplitMix64 sequence. No word depends on the one before, so it vectorises; NumPy's cannot."""
    words = np.empty(count, np.uint64)
    for i in range(count):
        z = seed + np.uint64(i + 1) * np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        words[i] = z ^ (z >> np.uint64(31))
    return words


@_finite_maths
def mutate(
    x: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    amplitude: float,
    probability: float,
    bits: np.ndarray,
) -> None:
    """Wavelet mutation in place, with `amplitude` 1/√a. Uses the last two choices of `bits`.

    With `probability` 1 the first of the two has no effect, and so may have served another purpose.
    """
    limit = probability * _LEVELS
    sigma = np.empty(x.shape[1], np.float32)
    for i in range(x.shape[0]):
        row, chance, level = x[i], bits[i, -2], bits[i, -1]
        for j in range(len(row)):
            sigma[j] = _MORLET[level[j] & np.uint16(_TABLE_SIZE - 1)]
        for j in range(len(row)):
            value, low, high = row[j], lower[j], upper[j]
            share = amplitude * sigma[j] if chance[j] < limit else 0.0
            room = high - value if share > 0 else value - low
            row[j] = min(max(value + share * room, low), high)


@_finite_maths
def differential_trials(
    x: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    weights: np.ndarray,
    crossovers: np.ndarray,
    picks: np.ndarray,
    bits: np.ndarray,
) -> np.ndarray:
    """Lai's (11) and (12) for engines stacked in `x`, with F for each vector and Cr for each engine.

    `picks` holds three uniform numbers a vector: its two partners, and the element that always crosses.
    """
    size, columns = len(x) // len(crossovers), x.shape[1]
    trials = np.empty_like(x)
    for i in range(len(x)):
        engine = i // size
        r1 = int(picks[i, 0] * size)
        r2 = (r1 + 1 + int(picks[i, 1] * (size - 1))) % size
        target, first, second = x[i], x[engine * size + r1], x[engine * size + r2]
        trial, chance, weight, limit = trials[i], bits[i, 0], weights[i], crossovers[engine] * _LEVELS
        always = int(picks[i, 2] * columns)
        for j in range(columns):
            step = weight * (first[j] - second[j])
            value = target[j] + (step if (chance[j] < limit) | (j == always) else 0.0)
            trial[j] = min(max(value, lower[j]), upper[j])
    return trials


@_finite_maths
def fly(
    x: np.ndarray,
    velocity: np.ndarray,
    own_best: np.ndarray,
    swarm_best: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    inertia: float,
    pull: float,
    max_speed: float,
    bits: np.ndarray,
) -> None:
    """Ling's (8) and (9) in place. `inertia` and `pull` are k·w and k·c; r1 and r2 come from `bits`."""
    pull /= _LEVELS - 1
    for i in range(x.shape[0]):
        row, speed, own, r1, r2 = x[i], velocity[i], own_best[i], bits[i, 0], bits[i, 1]
        for j in range(len(row)):
            value, low, high = row[j], lower[j], upper[j]
            v = inertia * speed[j] + pull * r1[j] * (own[j] - value) + pull * r2[j] * (swarm_best[j] - value)
            cap = max_speed * (high - low)
            v = min(max(v, -cap), cap)
            speed[j] = v
            row[j] = min(max(value + v, low), high)


@compiled()
def select(x: np.ndarray, costs: np.ndarray, trials: np.ndarray, trial_costs: np.ndarray) -> None:
    """Replace, in place, each row of `x` whose trial costs no more: Lai's (13), and a particle's memory."""
    for i in range(len(x)):
        if trial_costs[i] <= costs[i]:
            costs[i] = trial_costs[i]
            for j in range(x.shape[1]):
                x[i, j] = trials[i, j]


@compiled()
def select_pareto(
    x: np.ndarray, rates: np.ndarray, trials: np.ndarray, trial_rates: np.ndarray, caps: np.ndarray
) -> tuple[int, float, np.ndarray]:
    """Lai's (28) in place, on rates capped as in (31) to (34).

    Returns the leader, its mean capped rate, and the length of every vector's capped rates, for (20).
    """
    leader, best = 0, -np.inf
    lengths = np.empty(len(x))
    for i in range(len(x)):
        no_worse = True
        for k in range(len(caps)):
            no_worse &= trial_rates[i, k] >= min(rates[i, k], caps[k])
        if no_worse:
            for k in range(len(caps)):
                rates[i, k] = trial_rates[i, k]
            for j in range(x.shape[1]):
                x[i, j] = trials[i, j]
        total = squares = 0.0
        for k in range(len(caps)):
            capped = min(rates[i, k], caps[k])
            total += capped
            squares += capped * capped
        lengths[i] = np.sqrt(squares)
        if total > best:
            leader, best = i, total
    return leader, best / len(caps), lengths


@compiled()
def _terms(x: float, corners: tuple[float, float, float]) -> tuple[float, float, float]:
    low = min(max((corners[1] - x) / (corners[1] - corners[0]), 0.0), 1.0)
    high = min(max((x - corners[1]) / (corners[2] - corners[1]), 0.0), 1.0)
    return low, 1.0 - low - high, high


@compiled()
def control(sigma: float, t: float) -> float:
    """`controller.control` for one engine."""
    of_sigma, of_t = _terms(sigma, SIGMA_CORNERS), _terms(t, T_CORNERS)
    strength = np.zeros(3)
    for i in range(3):
        for j in range(3):
            strength[RULES[i, j]] = max(strength[RULES[i, j]], min(of_sigma[i], of_t[j]))
    area = moment = 0.0
    for k in range(len(OUTPUTS)):
        height = 0.0
        for term in range(3):
            height = max(height, strength[term] * _CONSEQUENTS[term, k])
        area += height
        moment += height * OUTPUTS[k]
    return moment / area


@compiled()
def _mean_and_variance(values: np.ndarray) -> tuple[float, float]:
    # Measured from the first value, so that equal values have exactly no spread.
    total = squares = 0.0
    for value in values:
        total += value - values[0]
    mean = values[0] + total / len(values)
    for value in values:
        squares += (value - mean) * (value - mean)
    return mean, squares / len(values)


@compiled()
def analyse(fitness: np.ndarray) -> tuple[float, float, float]:
    """σ of each half of `fitness` (21), and `controller.t_value` between the halves."""
    size = len(fitness) // 2
    mean_1, variance_1 = _mean_and_variance(fitness[:size])
    mean_2, variance_2 = _mean_and_variance(fitness[size:])
    gap, error = abs(mean_2 - mean_1), np.sqrt((variance_1 + variance_2) / (2 * size - 2))
    t = min(gap / error, T_MAX) if error > 0 else T_MAX * (gap > 0)
    return np.sqrt(variance_1), np.sqrt(variance_2), t
