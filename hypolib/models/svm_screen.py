"""A quick, approximate SVM, with which the swarm screens particles before any is fitted in full.

It solves Nuryani's (5) to (7) as LIBSVM does, by moving two multipliers at a time with the second-order
choice of Fan, Chen and Lin (2005), but in float32, to a looser tolerance and with a cap on its steps.
"""

import numpy as np

from hypolib.compiled import compiled
from hypolib.models.fitness import tiled
from hypolib.models.lanes import LOG2_E, exp2, load, maximum, spread, store, table, tanh

TOLERANCE = 0.02  # of the margin; SVC's is 0.001


def gram(kernel: str, gamma: float, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`svm.kernel_matrix` in float32. Each row is padded on the right to a whole number of tiles."""
    a = np.ascontiguousarray(a, dtype=np.float32)
    return _gram(a, tiled(b), gamma, kernel == "rbf", kernel == "sigmoid").reshape(len(a), -1)


def screen(
    kernel: str,
    gamma: float,
    x: np.ndarray,
    low: np.ndarray,
    costs: np.ndarray,
    x_val: np.ndarray,
    steps: int,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Scores of the training and validation rows, and whether the solver used up its `steps`.

    `costs` is C times the class weight, for each row.
    """
    # Normal counts as +1, as inside SVC. The sigmoid's problem is not convex, so the path decides the answer.
    sign = np.where(low, -1, 1).astype(np.float32)
    limit = (sign * costs).astype(np.float32)
    lower, upper = np.minimum(limit, 0), np.maximum(limit, 0)
    dual, residual = np.zeros_like(sign), sign.copy()
    converged = _solve(gram(kernel, gamma, x, x), lower, upper, dual, residual, TOLERANCE, steps)
    can_rise, can_fall = dual < upper, dual > lower
    free = residual[can_rise & can_fall]
    bias = free.mean() if len(free) else (residual[can_rise].max() + residual[can_fall].min()) / 2
    support = np.flatnonzero(dual)
    scores_val = (dual[support] @ gram(kernel, gamma, x[support], x_val))[: len(x_val)] + bias
    return residual - sign - bias, -scores_val, not converged


@compiled()
def _gram(a: np.ndarray, tiles: np.ndarray, gamma: float, rbf: bool, sigmoid: bool) -> np.ndarray:
    n = a.shape[1]
    n_tiles = len(tiles) // n
    result = table(len(a) * n_tiles)
    for row in range(len(a)):
        for tile in range(n_tiles):
            value = spread(0.0)
            if rbf:
                for i in range(n):
                    gap = load(tiles, tile * n + i) - a[row, i]
                    value = value + gap * gap
                value = exp2(maximum(value * (-gamma * LOG2_E), -60))
            else:
                for i in range(n):
                    value = value + load(tiles, tile * n + i) * a[row, i]
                if sigmoid:
                    value = tanh(value * gamma + 1)
            store(result, row * n_tiles + tile, value)
    return result


@compiled(fastmath=True, error_model="numpy")
def _solve(
    matrix: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    dual: np.ndarray,
    residual: np.ndarray,
    tolerance: float,
    steps: int,
) -> bool:
    """Improve `dual` (α·y) and `residual` (y - matrix @ dual) in place. True if they converged."""
    n = len(dual)
    zero, two, flat, far = np.float32(0), np.float32(2), np.float32(1e-12), np.float32(1e30)
    diagonal, merit = np.empty_like(dual), np.empty_like(dual)
    for k in range(n):
        diagonal[k] = matrix[k, k]
    bits = merit.view(np.int32)
    for _ in range(steps):
        for k in range(n):
            value = residual[k]
            merit[k] = value if dual[k] < upper[k] else -far
        i = _argmax(bits)
        top, own, row_i = residual[i], diagonal[i], matrix[i]
        violations = np.int32(0)
        for k in range(n):
            gap = top - residual[k]
            gap = gap if (dual[k] > lower[k]) & (gap > zero) else zero
            merit[k] = gap * gap / max(own + diagonal[k] - two * row_i[k], flat)
            violations = np.int32(violations + np.int32(gap > np.float32(tolerance)))
        if violations == 0:
            return True
        j = _argmax(bits)
        room_i, room_j, row_j = upper[i] - dual[i], dual[j] - lower[j], matrix[j]
        step = min((top - residual[j]) / max(own + diagonal[j] - two * row_i[j], flat), room_i, room_j)
        dual[i] = upper[i] if step == room_i else dual[i] + step
        dual[j] = lower[j] if step == room_j else dual[j] - step
        for k in range(n):
            residual[k] -= step * (row_i[k] - row_j[k])
    return False


@compiled()
def _argmax(bits: np.ndarray) -> int:
    """The last place of the largest float32, given their bits. Integer maxima compile to vector code."""
    best = np.int64(-(1 << 62))
    for k in range(len(bits)):
        value = np.int64(bits[k])
        ordered = value ^ ((value >> 31) & 0x7FFFFFFF)  # a negative float's bits run backwards
        best = max(best, (ordered << 32) | k)
    return int(best & 0xFFFFFFFF)
