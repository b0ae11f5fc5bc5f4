"""What every optimiser has: a box, a generator and a population, driven by `ask` and `tell`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hypolib.optimisers import kernels


@dataclass(eq=False)
class Optimiser(ABC):
    """A subclass's keyword-only fields are its settings, with the paper's values as defaults.

    `x` starts uniform in the box, and the caller fills `costs` for it before the first `ask`.
    Costs are never NaN: the caller has turned those into infinity.
    """

    lower: np.ndarray
    upper: np.ndarray
    population: int
    rng: np.random.Generator

    engines: ClassVar[int] = 1

    def __post_init__(self) -> None:
        self.x = self.rng.uniform(self.lower, self.upper, (self.engines * self.population, len(self.lower)))
        self.costs = np.full(len(self.x), np.inf)
        self.trace: dict[str, list[float]] = {}

    @abstractmethod
    def ask(self, progress: float) -> np.ndarray:
        """The next candidates, as rows. `progress` is t/T."""

    def tell(self, candidates: np.ndarray, costs: np.ndarray) -> None:
        """Update `x` and `costs`, which never lose their best. By default each row meets its own candidate."""
        kernels.select(self.x, self.costs, candidates, costs)

    def record(self, **values: float) -> None:
        """Add this iteration's values to the trace."""
        for name, value in values.items():
            self.trace.setdefault(name, []).append(value)
