"""Particle swarm optimisation with constriction, and HPSOWM, which adds wavelet mutation. After Ling.

    v = k·(w·v + c·r1·(own best - x) + c·r2·(swarm's best - x)), limited to ±v_max   (8)
    x = x + v                                                                        (9)

San's (7) and Nuryani's (14) are misprints of (8). Ours: particles start at rest and stop at the box's walls,
and a position as good as a particle's best replaces it, so that the swarm drifts across plateaus.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from hypolib.optimisers import kernels
from hypolib.optimisers.base import Optimiser
from hypolib.optimisers.wavelet import dilation

INERTIA_START, INERTIA_END = 1.2, 0.1


def constriction(acceleration: float) -> float:
    """The factor k (10) when c1 and c2 both equal `acceleration`, which is at least 2."""
    phi = 2 * acceleration
    return 2 / abs(2 - phi - sqrt(phi**2 - 4 * phi))


def inertia(progress: float) -> float:
    """The inertia weight w (11) at t/T."""
    return INERTIA_START - (INERTIA_START - INERTIA_END) * progress


@dataclass(eq=False, kw_only=True)
class Swarm(Optimiser):
    """PSO. `x` holds each particle's best position; `max_speed` is a share of each element's range."""

    acceleration: float = 2.05
    max_speed: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.position, self.velocity = self.x.copy(), np.zeros_like(self.x)

    def ask(self, progress: float) -> np.ndarray:
        # Once every particle's best lies on a wall nothing pulls one off it, so an element there turns round.
        self.velocity[(self.position == self.lower) | (self.position == self.upper)] *= -1
        return self._fly(progress)

    def _fly(self, progress: float) -> np.ndarray:
        k = constriction(self.acceleration)
        kernels.fly(
            self.position,
            self.velocity,
            self.x,
            self.x[self.costs.argmin()],
            self.lower,
            self.upper,
            k * inertia(progress),
            k * self.acceleration,
            self.max_speed,
            self._two_choices(),
        )
        return self.position

    def _two_choices(self) -> np.ndarray:
        return kernels.random_bits(self.rng, self.population, 2, len(self.lower))


@dataclass(eq=False, kw_only=True)
class WaveletSwarm(Swarm):
    """HPSOWM (Fig. 3): after each flight, each element mutates with probability `mutation` (12)."""

    mutation: float = 0.7
    shape: float = 2.0

    def ask(self, progress: float) -> np.ndarray:
        position = self._fly(progress)  # the mutation takes elements off the walls
        amplitude = dilation(progress, self.shape) ** -0.5
        kernels.mutate(position, self.lower, self.upper, amplitude, self.mutation, self._two_choices())
        return position
