"""What the evolved models are trained on: each paper's fitness of sensitivity and specificity, or one of scores."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hypolib.errors import InputError
from hypolib.models import kernels, lanes
from hypolib.models.base import Rows

Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]  # one of `kernels`, given a population and tiles
Fitness = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of sensitivity and specificity; higher is better
ScoreFitness = Callable[[np.ndarray, np.ndarray], ArrayLike]  # of candidates x rows of scores, and `low`

BONUS = 10  # of Ling and of Nuryani; the rest of either fitness is at most 2
LOG_ODDS = 10.0  # for a score of 1 in `log_loss`, so that scores held within ±1 can say "almost certain"
_MOST_TILES = 16  # in a block, so that a population's scores stay in the second cache


def rates(scores: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Sensitivity and specificity, Lai's (29) and (30), when a score of zero or more means low."""
    return np.array([np.mean(scores[low] >= 0), np.mean(scores[~low] < 0)])


def ling(sensitivity: np.ndarray, specificity: np.ndarray) -> np.ndarray:
    """Ling's (15) and (16): a weighted mean, plus 10 for meeting the clinical requirement."""
    return 0.58 * sensitivity + 0.42 * specificity + BONUS * ((sensitivity > 0.7) & (specificity > 0.5))


def san(sensitivity: np.ndarray, specificity: np.ndarray, min_specificity: float) -> np.ndarray:
    """San's aim in words: the highest sensitivity with a specificity of at least η_max.

    A candidate that falls short scores its negative shortfall. Unlike in `san_11`, spare specificity breaks ties.
    """
    return np.where(
        specificity >= min_specificity, sensitivity + 1e-7 * specificity, specificity - min_specificity
    )


def san_11(sensitivity: np.ndarray, specificity: np.ndarray, min_specificity: float) -> np.ndarray:
    """San's (11) from a specificity of η_max upwards, where it penalises any to spare.

    As printed, it is greatest at a specificity of 0. Ours: a candidate below η_max scores the least that (11) can
    give, less its shortfall.
    """
    spare = specificity - min_specificity
    return np.where(spare >= 0, sensitivity - spare / min_specificity, 1 - 1 / min_specificity + spare)


def gamma(sensitivity: np.ndarray, specificity: np.ndarray) -> np.ndarray:
    """San's γ, by which that paper compares detectors."""
    return 0.6 * sensitivity + 0.4 * specificity


def log_loss(scores: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Ours: minus the log loss, with both classes weighing the same. Unlike a count, it has no steps."""
    against = scores * np.where(low, -LOG_ODDS, LOG_ODDS).astype(scores.dtype)
    losses = np.maximum(against, 0) + np.log1p(np.exp(-np.abs(against)))  # np.logaddexp is far slower
    return -losses @ (0.5 / np.where(low, low.sum(), (~low).sum()))


def of_scores(goal: ScoreFitness, kernel: Kernel, rows: Rows) -> Callable[[np.ndarray], np.ndarray]:
    """`goal` as a function of a population, which `kernel` scores on the `rows`. Its answers are checked."""
    tiles = tiled(rows.x)
    contract = (
        "fitness(scores, low) gets a row of scores for each candidate and a label for each column, "
        "and must return one number to maximise for each candidate"
    )

    def values_of(population: np.ndarray) -> np.ndarray:
        scores = kernel(population, tiles).reshape(len(population), -1)[:, : len(rows.x)]
        try:
            values = np.asarray(goal(scores, rows.low.copy()))
        except Exception as error:
            raise InputError(f"{contract}. Yours raised {type(error).__name__}: {error}") from error
        if values.shape != (len(scores),) or values.dtype.kind not in "biuf":
            raise InputError(
                f"{contract}. For scores of shape {scores.shape}, yours returned {values.dtype} "
                f"of shape {values.shape}. Reduce along axis=1."
            )
        return values.astype(float)

    return values_of


def tiled(x: np.ndarray) -> np.ndarray:
    """Rows as the kernels take them, with the last row repeated to fill the last tile."""
    padded = np.pad(x, ((0, -len(x) % lanes.WIDTH), (0, 0)), mode="edge")
    tiles = lanes.table(padded.size // lanes.WIDTH)
    tiles[:] = padded.reshape(-1, lanes.WIDTH, x.shape[1]).transpose(0, 2, 1).reshape(tiles.shape)
    return tiles


class PopulationRates:
    """The compiled `rates`: gives each candidate its sensitivity and specificity on each of `parts` in turn.

    Rows are scored a block at a time, the low ones first. Given `floors`, a candidate is dropped as soon as
    its errors put one rate below its floor, and the rows it did not meet count as correct. Pareto selection
    refuses it either way, and refuses nearly all trials, so the search is the same, only faster.
    Each of the `least_blocks` is a chance to drop candidates, and costs a few microseconds.
    """

    def __init__(self, kernel: Kernel, *parts: Rows, least_blocks: int = 1) -> None:
        groups = [part.x[part.low == low] for part in parts for low in (True, False)]
        order = np.argsort(np.arange(len(groups)) % 2, kind="stable")
        x = np.concatenate([groups[k] for k in order])
        counts = np.array([len(group) for group in groups])
        stops = counts[order].cumsum()[order.argsort()]
        runs = np.column_stack([stops - counts, stops])
        step = lanes.WIDTH * min(math.ceil(len(x) / lanes.WIDTH / least_blocks), _MOST_TILES)
        self.blocks = [(tiled(x[i : i + step]), np.clip(runs - i, 0, step)) for i in range(0, len(x), step)]
        self.kernel, self.sizes = kernel, np.maximum(counts, 1.0)  # a class with no rows has no errors

    def __call__(self, population: np.ndarray, floors: np.ndarray | None = None) -> np.ndarray:
        correct = np.full((len(population), len(self.sizes)), self.sizes)
        floors = np.zeros(correct.shape) if floors is None else floors
        scored = np.arange(len(population))
        for tiles, runs in self.blocks:
            scores = self.kernel(population, tiles)
            hopeful = kernels.deduct_errors(scores, runs, self.sizes, scored, correct, floors)
            if len(hopeful) == 0:
                break
            if len(hopeful) < len(scored):
                scored, population = scored[hopeful], population.take(hopeful, axis=0)
        return correct / self.sizes
