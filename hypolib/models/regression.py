"""The regressions that the papers compare with: LR, MR (also called EMR) and MR-FIS.

The papers only cite them, so each is our reading of an outline.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LinearRegression

from hypolib.checks import check_between, check_count, check_flag
from hypolib.models import kernels
from hypolib.models.base import Detector, Layout, Rows
from hypolib.models.evolved import SingleFitness
from hypolib.models.fis import EvolvedRules
from hypolib.models.rulebase import FuzzyIndexDetector, search_bounds

MAX_DEGREE = 5


def polynomial(x: np.ndarray, coefficients: np.ndarray, intercept: float) -> np.ndarray:
    """The intercept, plus coefficients[i, k] times z_i to the power k + 1, where z = 2x - 1 is centred."""
    powers = (2 * x[:, :, None] - 1) ** np.arange(1, coefficients.shape[1] + 1)
    return intercept + (powers * coefficients).sum(axis=(1, 2))


@dataclass(kw_only=True, eq=False, repr=False)
class LR(Detector):
    """Least squares on labels of -1 (normal) and +1 (low), giving `coefficients_` and an `intercept_`.

    Where lows are rare this seldom says low. With `balanced`, each class has the same total weight,
    which puts the cut between the classes, as Lai's figures imply.
    """

    balanced: bool = False

    def _check_settings(self) -> None:
        check_flag("balanced", self.balanced)

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        share = train.low.mean()
        weights = np.where(train.low, 1 - share, share) if self.balanced else None
        line = LinearRegression().fit(train.x, np.where(train.low, 1.0, -1.0), weights)
        self.coefficients_, self.intercept_ = line.coef_, float(line.intercept_)

    def _score(self, x: np.ndarray) -> np.ndarray:
        return x @ self.coefficients_ + self.intercept_

    def _layout(self) -> Layout:
        return {"coefficients_": (self.n_features_in_,), "intercept_": float}


@dataclass(kw_only=True, eq=False, repr=False)
class MR(SingleFitness):
    """A `polynomial` of each input up to `degree`, whose `coefficients_` and `intercept_` HPSOWM finds."""

    degree: int = 2

    @property
    def _shape(self) -> tuple[int, int]:
        return self.n_features_in_, int(self.degree)

    def _check_settings(self) -> None:
        super()._check_settings()
        check_count("degree", self.degree)
        check_between("degree", self.degree, 1, MAX_DEGREE)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        upper = np.ones(np.prod(self._shape) + 1)  # scaling them all alike changes no answer
        return -upper, upper

    def _adopt(self, vector: np.ndarray) -> None:
        self.coefficients_ = vector[-1 - np.prod(self._shape) : -1].reshape(self._shape)
        self.intercept_ = float(vector[-1])

    def _score(self, x: np.ndarray) -> np.ndarray:
        return polynomial(x, self.coefficients_, self.intercept_)

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        return kernels.polynomial(population, tiles, self.n_features_in_, int(self.degree), tiles, 0)

    def _layout(self) -> Layout:
        return super()._layout() | {"coefficients_": self._shape, "intercept_": float}


@dataclass(kw_only=True, eq=False, repr=False)
class MRFIS(MR, EvolvedRules, FuzzyIndexDetector):
    """MR whose first two inputs (HR and QTc) give way to a fuzzy index. A genetic algorithm tunes both parts.

    A candidate is the `rule_base_`, with singletons from 0 to 1, followed by the regression.
    """

    @property
    def _shape(self) -> tuple[int, int]:
        return self.n_features_in_ - self._n_fuzzy_inputs + 1, int(self.degree)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        rules = search_bounds(self._n_fuzzy_inputs, int(self.n_memberships), singletons=(0, 1))
        lower, upper = np.hstack([rules, super()._bounds()])
        return lower, upper

    def _adopt(self, vector: np.ndarray) -> None:
        super()._adopt(vector)
        self.rule_base_ = self._rule_base(vector[: -1 - self.coefficients_.size])

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        first = self._train(train, rng, "ga").first_x
        self.initial_rule_base_ = self._rule_base(first[: -1 - self.coefficients_.size])

    def _score(self, x: np.ndarray) -> np.ndarray:
        n = self._n_fuzzy_inputs
        return super()._score(np.column_stack([self.rule_base_.output(x[:, :n]), x[:, n:]]))

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        index, n = EvolvedRules._kernel(self, population, tiles), self.n_features_in_
        return kernels.polynomial(population, tiles, n, int(self.degree), index, self._n_fuzzy_inputs)
