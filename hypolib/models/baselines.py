"""Ordinary classifiers to compare with: scikit-learn fits them, and plain arrays score and store them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression

from hypolib.checks import check_between, check_count
from hypolib.errors import InputError
from hypolib.models.base import Layout, Rows
from hypolib.models.threshold import ThresholdDetector, balanced_weights

ROWS_PER_TREE = 3000
MAX_DEPTH = 8


@dataclass(kw_only=True, eq=False, repr=False)
class Logistic(ThresholdDetector):
    """Class-balanced logistic regression on standardised inputs, with a ridge penalty of 1 / `C`.

    The threshold gives the chosen `specificity` (0.8 by default) or `sensitivity` on validation rows.

    Attributes
    ----------
    weights_ : the change in log odds over each input's training range.
    bias_ : the intercept less the threshold.
    """

    C: float = 0.1

    def _check_settings(self) -> None:
        super()._check_settings()
        check_between("C", self.C, 1e-6, 1e6)

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        mean, spread = train.x.mean(axis=0), train.x.std(axis=0)
        fitted = LogisticRegression(C=self.C, class_weight="balanced", max_iter=1000)
        fitted.fit((train.x - mean) / spread, train.low)
        self.weights_ = fitted.coef_[0] / spread
        self.bias_ = -self._threshold(validation.x @ self.weights_, validation.low)

    def _score(self, x: np.ndarray) -> np.ndarray:
        return x @ self.weights_ + self.bias_

    def _layout(self) -> Layout:
        return {"weights_": (self.n_features_in_,), "bias_": float}


@dataclass(kw_only=True, eq=False, repr=False)
class Boosting(ThresholdDetector):
    """Class-balanced gradient boosting of `n_trees` shallow trees.

    Each tree sees half the rows, 3,000 at most, and each leaf holds at least 5% of their weight.
    The threshold gives the chosen `specificity` (0.8 by default) or `sensitivity` on validation rows.

    Attributes
    ----------
    split_inputs_, split_values_ : a row for each tree. Node i sends a row to node 2i + 2 if its input
        exceeds the value, else to 2i + 1. All trees are full, so a stored one cannot hold a loop.
    leaves_ : what each tree's leaves add to the log odds.
    bias_ : minus the threshold.
    """

    n_trees: int = 100
    depth: int = 2
    learning_rate: float = 0.05

    def _check_settings(self) -> None:
        super()._check_settings()
        check_count("n_trees", self.n_trees)
        check_count("depth", self.depth)
        check_between("depth", self.depth, 1, MAX_DEPTH)
        check_between("learning_rate", self.learning_rate, 1e-6, 1)

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        fitted = GradientBoostingClassifier(
            n_estimators=self.n_trees,
            max_depth=self.depth,
            learning_rate=self.learning_rate,
            subsample=min(0.5, ROWS_PER_TREE / len(train.x)),
            min_weight_fraction_leaf=0.05,
            init="zero",  # the log odds of balanced classes
            random_state=int(rng.integers(2**31)),
        ).fit(train.x, train.low, sample_weight=balanced_weights(train))
        trees = [_full_tree(stage.tree_, self.depth) for stage in fitted.estimators_[:, 0]]
        self.split_inputs_, self.split_values_, leaves = (np.array(part) for part in zip(*trees, strict=True))
        self.leaves_ = self.learning_rate * leaves
        self.bias_ = -self._threshold(self._log_odds(validation.x), validation.low)

    def _log_odds(self, x: np.ndarray) -> np.ndarray:
        x = x.astype(np.float32)  # as scikit-learn's trees compare them
        each, total = np.arange(len(x)), np.zeros(len(x))
        for inputs, values, leaves in zip(
            self.split_inputs_.astype(int), self.split_values_, self.leaves_, strict=True
        ):
            node = np.zeros(len(x), dtype=int)
            for _ in range(self.depth):
                node = 2 * node + 1 + (x[each, inputs[node]] > values[node])
            total += leaves[node - len(inputs)]
        return total

    def _score(self, x: np.ndarray) -> np.ndarray:
        return self._log_odds(x) + self.bias_

    def _layout(self) -> Layout:
        splits, leaves = (self.n_trees, 2**self.depth - 1), (self.n_trees, 2**self.depth)
        return {"split_inputs_": splits, "split_values_": splits, "leaves_": leaves, "bias_": float}

    def _check_loaded(self) -> None:
        if not np.isin(self.split_inputs_, np.arange(self.n_features_in_)).all():
            raise InputError("split_inputs_ names an input that the model does not have.")


def _full_tree(tree: Any, depth: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A scikit-learn tree, level by level. An early leaf becomes a split with that leaf on both sides."""
    children = np.column_stack([tree.children_left, tree.children_right])
    children = np.where(children < 0, np.arange(len(children))[:, None], children)
    levels = [np.array([0])]
    for _ in range(depth):
        levels.append(children[levels[-1]].ravel())
    splits = np.concatenate(levels[:-1])
    return np.maximum(tree.feature[splits], 0), tree.threshold[splits], tree.value[levels[-1], 0, 0]
