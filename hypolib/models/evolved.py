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
from hypolib.errors import InputError
from hypolib.models import fitness
from hypolib.models.base import Detector, Layout, Rows, Seed
from hypolib.models.fitness import ScoreFitness
from hypolib.optimisers import Result, minimize

Objective = Callable[[np.ndarray], np.ndarray]  # a fitness for each candidate of a population

FITNESSES = ("ling", "san", "san-11", "log-loss")
OWN = "own function: "  # a saved model holds this and the name of a fitness function, never its code


@dataclass(kw_only=True, eq=False, repr=False)
class Evolved(Detector):
    """A model whose parameters an optimiser finds. The search scores in float32; the model, in float64.

    Parameters
    ----------
    iterations, population : the search size; `population` is for each engine.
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

    def _check_kernel(self, rows: Rows) -> None:
        """Refuse to search by a kernel that scores unlike `_score`, as after someone has replaced a wavelet."""
        (lower, upper), probe, x = self._bounds(), copy(self), rows.x[:64]
        candidates = np.random.default_rng(0).uniform(lower, upper, (4, len(lower)))
        compiled = self._kernel(candidates, fitness.tiled(x)).reshape(len(candidates), -1)
        for candidate, scores in zip(candidates, compiled, strict=True):
            probe._adopt(candidate)
            self._check_agreement(scores[: len(x)], probe._score(x))

    def _check_agreement(self, compiled: np.ndarray, plain: np.ndarray) -> None:
        if not np.allclose(compiled, plain, rtol=0.01, atol=0.01):
            raise InputError(
                f"An equation of {type(self).__name__} has been replaced or edited, but its search runs compiled "
                "code, so it would train one model and score with another. Restore the equation. To train "
                "your own, write the model as a function and give it to `minimize`, as notebooks 05 to 08 do."
            )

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

    def _of_rates(self, goal: fitness.Fitness, rows: Rows) -> Objective:
        """A fitness of sensitivity and specificity on `rows`, as a function of a population."""
        rates = fitness.PopulationRates(self._kernel, rows)
        return lambda population: goal(*rates(population).T)

    def _maximise(self, objective: Objective, method: str, rng: np.random.Generator) -> Result:
        """Search for the highest `objective`, and adopt the best vector."""
        with self._progress() as callback:
            result = minimize(
                lambda population: -objective(population),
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
    """A model trained by HPSOWM, on the training rows alone, for one number: its fitness.

    Parameters
    ----------
    fitness : "ling", "san" (spare specificity is welcome), "san-11" (it is penalised, as San's (11) does) or
        "log-loss" (balanced). Or a function `fitness(scores, low)` of a float32 array, candidates by training
        rows, and those rows' labels, that returns a number to maximise for each candidate. NaN counts as worst.
    min_specificity : San's η_max. The other fitnesses have no use for it.
    """

    fitness: str | ScoreFitness = "ling"
    min_specificity: float = 0.4

    def _check_settings(self) -> None:
        super()._check_settings()
        if not callable(self.fitness) and not str(self.fitness).startswith(OWN):
            check_choice("fitness", self.fitness, FITNESSES)
        check_between("min_specificity", self.min_specificity, 0.01 if self.fitness == "san-11" else 0, 1)

    def _objective(self, rows: Rows) -> Objective:
        if callable(self.fitness):
            return fitness.of_scores(self.fitness, self._kernel, rows)
        if self.fitness.startswith(OWN):
            raise InputError(
                f"A saved model keeps only the name of its fitness function, {self.fitness.removeprefix(OWN)}. "
                "To train it again, first give it the function with set_params(fitness=...)."
            )
        if self.fitness == "log-loss":
            return fitness.of_scores(fitness.log_loss, self._kernel, rows)
        if self.fitness == "ling":
            return self._of_rates(fitness.ling, rows)
        goal = fitness.san if self.fitness == "san" else fitness.san_11
        return self._of_rates(partial(goal, min_specificity=self.min_specificity), rows)

    def _train(self, rows: Rows, rng: np.random.Generator, method: str = "hpsowm") -> Result:
        self._check_kernel(rows)
        result = self._maximise(self._objective(rows), method, rng)
        if not np.isfinite(result.fun):
            raise InputError(
                "The fitness was infinite, or NaN for every candidate, so the search had nothing to follow. "
                "Look for a division by zero or the logarithm of a negative score."
            )
        return result

    def _keep(self, result: Result) -> None:
        super()._keep(result)
        if self.fitness == "ling":
            self.reached_bonus_ = -result.fun >= fitness.BONUS

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        self._train(train, rng)
