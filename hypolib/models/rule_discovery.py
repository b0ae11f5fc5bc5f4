"""NN-RD: a neural network, then interval rules that imitate it. Our reading of a cited comparator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from hypolib.checks import check_count
from hypolib.models import kernels
from hypolib.models.base import Layout, Rows
from hypolib.models.checks import input_names
from hypolib.models.evolved import Evolved
from hypolib.models.networks import FFNN


def open_ends(intervals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each rule's lower and upper ends. An end beyond the training range sets no limit, so is infinite."""
    lower, upper = intervals[:, 0], intervals[:, 1]
    return np.where(lower > 0, lower, -np.inf), np.where(upper < 1, upper, np.inf)


def depth(x: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """How far each row lies inside the rule that holds it best, up to 1. Negative if no rule holds it."""
    lower, upper = open_ends(intervals)
    margins = np.minimum(x[:, None] - lower, upper - x[:, None])
    return margins.min(axis=2, initial=1.0).max(axis=1)


@dataclass(kw_only=True, eq=False, repr=False)
class NNRD(Evolved):
    """Up to `n_rules` rules, each an interval of every input. A row that meets any rule is low.

    First HPSOWM trains a feed-forward network of `n_hidden` nodes for Ling's fitness. Then a genetic
    algorithm seeks the rules that agree best with the network on the training rows. Each search has all
    the iterations.

    Attributes
    ----------
    intervals_ : scaled ends, with shape (n_rules, 2, inputs); `rules()` gives them in the inputs' own units.
    history_ : "fitness" is the rules' agreement with the network, as the mean over its two answers.
    """

    n_rules: int = 3
    n_hidden: int = 5

    def _check_settings(self) -> None:
        super()._check_settings()
        check_count("n_rules", self.n_rules)
        check_count("n_hidden", self.n_hidden)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        # Half of each end's range is open, so that random rules on many inputs still hold some rows.
        lower = np.tile(np.repeat([-1.0, 0.0], self.n_features_in_), self.n_rules)
        return lower, lower + 2

    def _adopt(self, vector: np.ndarray) -> None:
        self.intervals_ = vector.reshape(self.n_rules, 2, self.n_features_in_)

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        settings = self.get_params() | {"fitness": "ling", "random_state": rng}
        del settings["n_rules"]
        network = FFNN(**settings).fit(train.x, train.low)
        answers, self.reached_bonus_ = network.predict(train.x), network.reached_bonus_
        self._check_kernel(train)
        agreement = self._of_rates(lambda on_low, on_normal: (on_low + on_normal) / 2, Rows(train.x, answers))
        self._maximise(agreement, "ga", rng)

    def _score(self, x: np.ndarray) -> np.ndarray:
        return depth(x, self.intervals_)

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        return kernels.intervals(population, tiles, self.n_features_in_)

    def _layout(self) -> Layout:
        return super()._layout() | {"intervals_": (self.n_rules, 2, self.n_features_in_)}

    def rules(self) -> pd.DataFrame:
        """The rules in the inputs' own units, as columns `rule` and `then`, without any empty ones.

        A threshold, as from `set_budget`, is a least `depth`, and so moves every end inwards.
        """
        check_is_fitted(self)
        texts, inset = [], self._shift
        ends = np.stack(open_ends(self.intervals_), axis=1) + [[inset], [-inset]]
        for lower, upper in self.input_min_ + ends * self.input_range_:
            if (lower <= upper).all() and inset <= 1:
                clauses = map(_clause, input_names(self), lower, upper, self.input_range_)
                texts.append("IF " + (" AND ".join(filter(None, clauses)) or "anything"))
        verdicts = ["low glucose"] * len(texts) + ["normal glucose"]
        return pd.DataFrame({"rule": [*texts, "OTHERWISE"], "then": verdicts})


def _clause(name: str, lower: float, upper: float, spread: float) -> str:
    decimals = max(0, 3 - int(np.floor(np.log10(spread))))  # to a thousandth of the range, or better
    low, high = f"{lower:.{decimals}f}", f"{upper:.{decimals}f}"
    if np.isinf(lower):
        return "" if np.isinf(upper) else f"{name} ≤ {high}"
    return f"{name} ≥ {low}" if np.isinf(upper) else f"{low} ≤ {name} ≤ {high}"
