"""Compiled scores of whole populations, in float32. Each is tested against its model's plain equations.

A kernel takes candidates as rows of `population`, and the data as `tiles`: row `tile * n + i` holds input i
of WIDTH consecutive data rows. It works on one tile at a time, so that its workspace stays in the fastest
cache. Row `candidate * n_tiles + tile` of its result holds the scores of those data rows.
"""

import numpy as np

from hypolib.compiled import compiled
from hypolib.models.lanes import LOG2_E, exp2, load, maximum, minimum, spread, store, table, tanh

_GAUSSIAN = (LOG2_E / 2) ** 0.5  # exp(-d²/2) is 2 to the power of -(_GAUSSIAN·d)²


@compiled()
def _as_float32(vector: np.ndarray, into: np.ndarray) -> None:
    for j in range(len(into)):
        into[j] = vector[j]


@compiled()
def _firing(work: np.ndarray, first: int, stop: int, m: int, free: int) -> int:
    """Multiply out the memberships of inputs `first` to `stop`, from row `free`. Gives their first row."""
    start, size = first * m, m
    for i in range(first + 1, stop):
        for a in range(size):
            strength = load(work, start + a)
            for k in range(m):
                store(work, free + a * m + k, strength * load(work, i * m + k))
        start, size = free, size * m
        free += size
    return start


@compiled(error_model="numpy")
def fuzzy(
    population: np.ndarray, tiles: np.ndarray, n_inputs: int, n: int, m: int, shoulders: bool
) -> np.ndarray:
    """`RuleBase.output` on the first `n` of `n_inputs` inputs. Candidates may have further elements.

    The inputs are split in two halves, and the numerator is (left firing)·(singletons)·(right firing).
    """
    n_tiles, half = len(tiles) // n_inputs, n // 2
    n_left, n_right = m**half, m ** (n - half)
    scores = table(len(population) * n_tiles)
    work = table(n * m + 2 * (n_left + n_right))
    vector = np.empty(2 * n * m + n_left * n_right, np.float32)
    centres, slopes, singletons = vector[: n * m], vector[n * m : 2 * n * m], vector[2 * n * m :]
    outermost = np.full((n, 2), -1)
    for candidate in range(len(population)):
        exact = population[candidate]
        _as_float32(exact, vector)
        for j in range(n * m):
            slopes[j] = _GAUSSIAN / exact[n * m + j]
        for i in range(n if shoulders else 0):
            lowest = highest = i * m
            for j in range(i * m, i * m + m):
                lowest = j if exact[j] < exact[lowest] else lowest
                highest = j if exact[j] > exact[highest] else highest
            outermost[i, 0], outermost[i, 1] = lowest, highest

        for tile in range(n_tiles):
            denominator = spread(1)
            for i in range(n):
                x, nearest, total = load(tiles, tile * n_inputs + i), spread(np.inf), spread(0)
                for j in range(i * m, i * m + m):
                    distance = (x - centres[j]) * slopes[j]
                    if j == outermost[i, 0]:
                        distance = maximum(distance, 0)
                    if j == outermost[i, 1]:
                        distance = minimum(distance, 0)
                    square = distance * distance
                    store(work, j, square)
                    nearest = minimum(nearest, square)
                for j in range(i * m, i * m + m):
                    degree = exp2(maximum(nearest - load(work, j), -28))  # smaller ones are lost in float32
                    store(work, j, degree)
                    total = total + degree
                denominator = denominator * total

            left = _firing(work, 0, half, m, n * m)
            right = _firing(work, half, n, m, n * m + 2 * n_left)
            numerator = spread(0)
            for a in range(0, n_left, 2):  # two at once, so that each load serves both
                b = min(a + 1, n_left - 1)
                sum_a = sum_b = spread(0)
                for k in range(n_right):
                    strength = load(work, right + k)
                    sum_a = sum_a + strength * singletons[np.uintp(a * n_right + k)]
                    sum_b = sum_b + strength * singletons[np.uintp(b * n_right + k)]
                numerator = numerator + (sum_a * load(work, left + a) if half else sum_a)
                if b > a:
                    numerator = numerator + sum_b * load(work, left + b)
            store(scores, candidate * n_tiles + tile, numerator / denominator)
    return scores


@compiled(error_model="numpy")
def wavelet_network(population: np.ndarray, tiles: np.ndarray, n: int, variable: bool) -> np.ndarray:
    """San's (1) to (6), with a `variable` translation (VTWNN) or a constant one (WNN)."""
    n_tiles, n_hidden = len(tiles) // n, population.shape[1] // (n + 2)
    scores = table(len(population) * n_tiles)
    nodes = np.empty((n_hidden, n + 2), np.float32)
    for candidate in range(len(population)):
        _as_float32(population[candidate], nodes.reshape(-1))
        for j in range(n_hidden):
            nodes[j, n + 1] /= np.sqrt(j + 1)
        for tile in range(n_tiles):
            y = spread(0)
            for j in range(n_hidden):
                s = spread(0)
                for i in range(n):
                    s = s + load(tiles, tile * n + i) * nodes[j, i]
                if variable:
                    u = s * (1 / (j + 1)) - 4 * tanh(s * (nodes[j, n] / 2))
                else:
                    u = (s - nodes[j, n]) * (1 / (j + 1))
                square = u * u
                y = y + (1 - square) * nodes[j, n + 1] * exp2(maximum(square * (-LOG2_E / 2), -100))
            store(scores, candidate * n_tiles + tile, y)
    return scores


@compiled()
def feed_forward(population: np.ndarray, tiles: np.ndarray, n: int) -> np.ndarray:
    """A layer of tanh nodes on centred inputs, and a linear output whose bias is the last element."""
    n_tiles, n_hidden = len(tiles) // n, population.shape[1] // (n + 2)
    scores = table(len(population) * n_tiles)
    nodes = np.empty((n_hidden, n + 2), np.float32)
    for candidate in range(len(population)):
        _as_float32(population[candidate], nodes.reshape(-1))
        for tile in range(n_tiles):
            y = spread(population[candidate, -1])
            for j in range(n_hidden):
                s = spread(nodes[j, n])
                for i in range(n):
                    s = s + (2 * load(tiles, tile * n + i) - 1) * nodes[j, i]
                y = y + tanh(s) * nodes[j, n + 1]
            store(scores, candidate * n_tiles + tile, y)
    return scores


@compiled()
def polynomial(
    population: np.ndarray, tiles: np.ndarray, n: int, degree: int, index: np.ndarray, n_fuzzy: int
) -> np.ndarray:
    """`regression.polynomial`, whose coefficients and intercept are each candidate's last elements.

    If `n_fuzzy` is not 0, that many leading inputs give way to `index`, a result of `fuzzy`.
    """
    n_tiles, first = len(tiles) // n, max(n_fuzzy - 1, 0)
    scores = table(len(population) * n_tiles)
    start = population.shape[1] - 1 - n * degree
    for candidate in range(len(population)):
        for tile in range(n_tiles):
            y, at = spread(population[candidate, -1]), candidate * n_tiles + tile
            for i in range(first, n):
                z = 2 * (load(index, at) if i < n_fuzzy else load(tiles, tile * n + i)) - 1
                powers = spread(0)
                for k in range(degree - 1, -1, -1):
                    powers = (powers + population[candidate, start + i * degree + k]) * z
                y = y + powers
            store(scores, at, y)
    return scores


@compiled()
def intervals(population: np.ndarray, tiles: np.ndarray, n: int) -> np.ndarray:
    """`rule_discovery.depth`: how far each row lies inside its best interval rule."""
    n_tiles = len(tiles) // n
    scores = table(len(population) * n_tiles)
    for candidate in range(len(population)):
        for tile in range(n_tiles):
            best = spread(-np.inf)
            for rule in range(0, population.shape[1], 2 * n):
                depth = spread(1)
                for i in range(n):
                    x = load(tiles, tile * n + i)
                    low, high = population[candidate, rule + i], population[candidate, rule + n + i]
                    if low > 0:
                        depth = minimum(depth, x - low)
                    if high < 1:
                        depth = minimum(depth, high - x)
                best = maximum(best, depth)
            store(scores, candidate * n_tiles + tile, best)
    return scores


@compiled(error_model="numpy")
def deduct_errors(
    scores: np.ndarray,
    runs: np.ndarray,
    sizes: np.ndarray,
    scored: np.ndarray,
    correct: np.ndarray,
    floors: np.ndarray,
) -> np.ndarray:
    """Take the `scored` candidates' wrong answers off `correct`, and say which may still reach `floors`.

    Rate k rests on `sizes[k]` rows, of which these scores hold `runs[k, 0]` to `runs[k, 1]`. Even rates are
    sensitivities, and odd ones specificities.
    """
    by_candidate = scores.reshape(len(scored), -1)
    hopeful, found = np.empty_like(scored), 0
    for i, candidate in enumerate(scored):
        within_reach = True
        for k in range(len(runs)):
            alarms = np.int32(0)
            for row in range(np.uintp(runs[k, 0]), np.uintp(runs[k, 1])):
                alarms = np.int32(alarms + (by_candidate[i, row] >= np.float32(0)))
            correct[candidate, k] -= alarms if k % 2 else runs[k, 1] - runs[k, 0] - alarms
            within_reach &= correct[candidate, k] / sizes[k] >= floors[candidate, k]
        hopeful[found] = i
        found += within_reach
    return hopeful[:found]
