"""What the evolved models share: a vector of parameters, and a search for the one with the best fitness.

Their settings are dataclass fields, which gives each the constructor that scikit-learn asks for.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from tqdm import tqdm

from hypolib.checks import check_between, check_choice, check_count
from hypolib.models import fitness
from hypolib.models.base import Detector, Layout, Rows, Seed
from hypolib.optimisers import Result, minimize

FITNESSES = ("ling", "san", "san-11")


@dataclass(kw_only=True, eq=False, repr=False)
class Evolved(Detector):
    """A model whose parameters an optimiser finds. The search scores in float32; the model, in float64.

    Parameters
    ----------
    iterations, population : the search's budget; `population` is for each engine.
    progress : whether to show a progress bar.
    random_state : the same seed gives the same model.

    Attributes
    ----------
    n_parameters_ : the number of values that the search tuned.
    history_ : arrays with a value for each iteration, among them "fitness" (higher is better). Not saved.
    reached_bonus_ : where the fitness has a bonus (Ling's, Nuryani's), whether the search won it. Not saved.
    """

    iterations: int = 500
    population: int = 50
    progress: bool = False
    random_state: Seed = None

    def replay(self, X: ArrayLike, y: ArrayLike, at: Collection[int]) -> dict[int, Self]:
        """Train a copy, and give the search's leader after each of the iterations `at` as a model of its own.

        This is for watching a search. The rows serve as validation rows too, and no cut-off is set.
        """
        check_count("iterations", self.iterations)
        for iteration in at:
            check_count("An iteration to replay", iteration)
            check_between("An iteration to replay", iteration, 1, self.iterations)
        model, leaders = clone(self), {}

        def watch(iteration: int, leader: np.ndarray, _: float) -> None:
            if iteration in at:
                leaders[iteration] = copy(model), leader

        model._watch = watch
        model.fit(X, y, X_val=X, y_val=y)
        train = Rows(model._inputs(X), np.asarray(y) == model.classes_[1])
        for stage, leader in leaders.values():
            del stage._watch
            stage._become(leader, train)
            stage.classes_, stage.context_ = model.classes_, dict(model.context_)
        return {iteration: stage for iteration, (stage, _) in leaders.items()}

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper bounds of a candidate vector."""
        raise NotImplementedError

    def _adopt(self, vector: np.ndarray) -> None:
        """Set the fitted attributes that `_score` reads."""
        raise NotImplementedError

    def _become(self, vector: np.ndarray, train: Rows) -> None:
        """`_adopt`, and whatever else a model needs before it can score."""
        self._adopt(vector)

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        """`_score` for every candidate at once: a call to one of `kernels`."""
        raise NotImplementedError

    def _layout(self) -> Layout:
        return {"n_parameters_": int}

    @contextmanager
    def _progress(self) -> Iterator[Callable[..., object] | None]:
        """The optimiser's callback."""
        if hasattr(self, "_watch") or not self.progress:
            yield getattr(self, "_watch", None)
            return
        with tqdm(total=self.iterations, desc=type(self).__name__, leave=False) as bar:
            yield lambda *_: bar.update()

    def _maximise(self, goal: fitness.Fitness, rows: Rows, method: str, rng: np.random.Generator) -> Result:
        """Search for the highest `goal` on `rows`, and adopt the best vector."""
        rates = fitness.PopulationRates(self._kernel, rows)
        with self._progress() as callback:
            result = minimize(
                lambda population: -goal(*rates(population).T),
                *self._bounds(),
                method,
                iterations=self.iterations,
                population=self.population,
                seed=rng,
                callback=callback,
            )
        self._keep(result)
        return result

    def _keep(self, result: Result) -> None:
        self._adopt(result.x)
        self.n_parameters_, self.history_ = len(result.x), {"fitness": -result.history}


@dataclass(kw_only=True, eq=False, repr=False)
class SingleFitness(Evolved):
    """A model trained by HPSOWM, on the training rows alone, for Ling's fitness or for San's.

    Parameters
    ----------
    fitness : "ling", "san" (spare specificity is welcome) or "san-11" (it is penalised, as San's (11) does).
    min_specificity : San's η_max. Ling's fitness has no use for it.
    """

    fitness: str = "ling"
    min_specificity: float = 0.4

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("fitness", self.fitness, FITNESSES)
        check_between("min_specificity", self.min_specificity, 0.01 if self.fitness == "san-11" else 0, 1)

    def _train(self, rows: Rows, rng: np.random.Generator, method: str = "hpsowm") -> Result:
        if self.fitness == "ling":
            return self._maximise(fitness.ling, rows, method, rng)
        goal = fitness.san if self.fitness == "san" else fitness.san_11
        return self._maximise(partial(goal, min_specificity=self.min_specificity), rows, method, rng)

    def _keep(self, result: Result) -> None:
        super()._keep(result)
        if self.fitness == "ling":
            self.reached_bonus_ = -result.fun >= fitness.BONUS

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        self._train(train, rng)
