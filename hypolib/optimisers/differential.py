"""Lai's family: differential evolution, WM-DE, DWM-DE and the intelligent optimiser.

Each generation, every vector x gets a trial:

    v = x + F·(x_r1 - x_r2)                            (11)
    u = v where a uniform number is below Cr, else x   (12)
    u mutates by the wavelet, in all but standard DE   (18)

and the trial takes its place if it is no worse (13).

Corrected: at least one element of u comes from v; the paper says from x. Ours: F = Cr = 0.5 unless they are
controlled, an element that leaves the box stops at its wall, and DWM-DE, which is known only in outline.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hypolib.optimisers import kernels
from hypolib.optimisers.base import Optimiser
from hypolib.optimisers.wavelet import dilation, draw_sigma

_WIDEST = 1e100  # of a gap between costs, so that its square is finite


class Differential(Optimiser):
    """The steps that the family shares. Members differ in where F and Cr come from."""

    shape: float | None = None  # ζ of the wavelet mutation, in members that have one

    @abstractmethod
    def rates(self, progress: float) -> tuple[np.ndarray, np.ndarray]:
        """F for each vector, and Cr for each engine."""

    def steer(self, fitness: np.ndarray) -> None:
        """Learn from the population's fitness after a selection. Most members do not."""

    def ask(self, progress: float) -> np.ndarray:
        rows, columns = self.x.shape
        picks, bits = self.rng.random((rows, 3)), kernels.random_bits(self.rng, rows, 2, columns)
        weights, crossovers = self.rates(progress)
        trials = kernels.differential_trials(self.x, self.lower, self.upper, weights, crossovers, picks, bits)
        if self.shape is not None:
            kernels.mutate(trials, self.lower, self.upper, dilation(progress, self.shape) ** -0.5, 1.0, bits)
        return trials


@dataclass(eq=False, kw_only=True)
class Standard(Differential):
    """Standard DE (Fig. 3), with a fixed `weight` F and `crossover` rate Cr."""

    weight: float = 0.5
    crossover: float = 0.5

    def rates(self, progress: float) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(self.x), self.weight), np.array([self.crossover])


@dataclass(eq=False, kw_only=True)
class WaveletMutated(Standard):
    """WM-DE (Fig. 4): every element of every trial also mutates by the wavelet."""

    shape: float = 1.0


@dataclass(eq=False, kw_only=True)
class DoubleWaveletMutated(Differential):
    """DWM-DE: WM-DE in which each vector's F is also a fresh draw of the wavelet's σ."""

    crossover: float = 0.5
    shape: float = 1.0

    def rates(self, progress: float) -> tuple[np.ndarray, np.ndarray]:
        return draw_sigma(progress, self.shape, len(self.x), self.rng), np.array([self.crossover])


@dataclass(eq=False, kw_only=True)
class Intelligent(Differential):
    """Two WM-DE engines whose F and Cr a fuzzy controller sets after every generation (Figs. 7 and 9).

    The paper's controller takes σ of the fitness as it is, which is `rescale=False`. With `rescale` (ours), the
    search is the same at any scale of cost, but σ soon counts as low and F and Cr settle near 0.14.
    """

    shape: float = 1.0
    rescale: bool = True

    engines: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.controls = np.full(2, 0.5)  # each engine's F and Cr, which the rules keep equal
        self.cost_range = 0.0

    def rates(self, progress: float) -> tuple[np.ndarray, np.ndarray]:
        return self.controls.repeat(self.population), self.controls

    def steer(self, fitness: np.ndarray) -> None:
        sigma_1, sigma_2, t = kernels.analyse(fitness)
        first, second = self.controls[:] = kernels.control(sigma_1, t), kernels.control(sigma_2, t)
        self.record(f_1=first, f_2=second, cr_1=first, cr_2=second, t=t, sigma_1=sigma_1, sigma_2=sigma_2)

    def tell(self, candidates: np.ndarray, costs: np.ndarray) -> None:
        super().tell(candidates, costs)
        self.steer(self._fitness())

    def _fitness(self) -> np.ndarray:
        """Costs above the best; with `rescale`, as shares of the first range they had."""
        finite = self.costs[np.isfinite(self.costs)] / 2  # halved, so that no difference overflows
        if not len(finite):
            return np.zeros(len(self.costs))
        best, worst = finite.min(), finite.max()
        if not self.rescale:
            return 2 * np.clip(self.costs / 2 - best, 0, _WIDEST)
        self.cost_range = self.cost_range or worst - best
        return np.clip(self.costs / 2 - best, 0, self.cost_range) / (self.cost_range or 1.0)
