"""The fuzzy rule base that all fuzzy detectors share, in plain float64, and its reading in words.

Equation numbers are Lai's; Ling's (1) to (7) and Nuryani's (1) to (3) describe the same system.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from hypolib.checks import check_count
from hypolib.errors import InputError
from hypolib.models.base import Detector
from hypolib.models.checks import input_names

MAX_RULES = 20_000
WIDTH_BOUNDS = (0.02, 0.5)  # of a membership under search, in training ranges
_BLOCK = 1 << 20  # numbers held at once by the contraction, so that memory does not grow with rows x rules
_TERMS = {
    2: ["low", "high"],
    3: ["low", "medium", "high"],
    4: ["very low", "low", "high", "very high"],
    5: ["very low", "low", "medium", "high", "very high"],
}


@dataclass(frozen=True, eq=False)
class RuleBase:
    """Gaussian memberships on n inputs, m each, and one rule for each of the m**n combinations.

    `centres` and `widths` have shape (n, m). `singletons` is flat, with the last input's term changing
    fastest. With `shoulders`, an input's outermost memberships stay at 1 beyond their centres.
    """

    centres: np.ndarray
    widths: np.ndarray
    singletons: np.ndarray
    shoulders: bool = False

    @classmethod
    def from_vector(cls, vector: np.ndarray, n: int, m: int, shoulders: bool = False) -> Self:
        """Unpack an optimiser's vector: n*m centres, n*m widths, then m**n singletons."""
        centres, widths, singletons = np.split(np.array(vector, dtype=np.float64), [n * m, 2 * n * m])
        return cls(centres.reshape(n, m), widths.reshape(n, m), singletons, shoulders)

    def log_memberships(self, x: np.ndarray) -> np.ndarray:
        """The logarithms of (2) to (5), with shape (rows, n, m)."""
        # Rows lie side by side in memory, as NumPy is slow along a short innermost axis.
        offsets = np.ascontiguousarray(x.T)[:, None] - self.centres[:, :, None]
        distance = (offsets / self.widths[:, :, None]).transpose(2, 0, 1)
        if self.shoulders:
            each = np.arange(len(self.centres))
            first, last = self.centres.argmin(axis=1), self.centres.argmax(axis=1)
            distance[:, each, first] = np.maximum(distance[:, each, first], 0)
            distance[:, each, last] = np.minimum(distance[:, each, last], 0)
        return -0.5 * distance**2

    def shares(self, x: np.ndarray) -> np.ndarray:
        """Memberships over their sum for each input, which takes care of the denominator of (8).

        The largest is brought to 1 before leaving logarithms, so no sum can underflow.
        """
        logs = self.log_memberships(x)
        degrees = np.exp(logs - logs.max(axis=2, keepdims=True))
        return degrees / degrees.sum(axis=2, keepdims=True)

    def firing(self, x: np.ndarray) -> np.ndarray:
        """(7) over its sum: each rule's share of each row, with shape (rows, m**n)."""
        strength = np.ones((len(x), 1))
        for share in self.shares(x).transpose(1, 0, 2):
            strength = (strength[:, :, None] * share[:, None, :]).reshape(len(x), -1)
        return strength

    def output(self, x: np.ndarray) -> np.ndarray:
        """(8): the mean of the singletons weighted by firing, contracted one input at a time."""
        m = self.centres.shape[1]
        step = max(1, _BLOCK // len(self.singletons))
        result = np.empty(len(x))
        for start in range(0, len(x), step):
            first, *others = self.shares(x[start : start + step]).transpose(1, 0, 2)
            rest = np.einsum("rk,kj->rj", first, self.singletons.reshape(m, -1))
            for share in others:
                rest = np.einsum("rk,rkj->rj", share, rest.reshape(len(rest), m, -1))
            result[start : start + step] = rest[:, 0]
        return result


def search_bounds(
    n: int, m: int, singletons: tuple[float, float] = (-1, 1), widths: tuple[float, float] = WIDTH_BOUNDS
) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper bounds of the vector that `RuleBase.from_vector` unpacks."""
    lower, upper = np.repeat([(0.0, 1.0), widths, singletons], [n * m, n * m, m**n], axis=0).T
    return lower.copy(), upper.copy()


class FuzzyDetector(Detector):
    """A detector with a `rule_base_` on its first `_n_fuzzy_inputs` columns, which can be read in words.

    A search may also set `initial_rule_base_`, the best of its first generation, which is not saved.
    """

    n_memberships: int
    rule_base_: RuleBase
    initial_rule_base_: RuleBase

    @property
    def _n_fuzzy_inputs(self) -> int:
        return self.n_features_in_

    def _score(self, x: np.ndarray) -> np.ndarray:
        return self.rule_base_.output(x)

    def _conclusions(self, singletons: np.ndarray) -> dict[str, np.ndarray]:
        """What each rule concludes. Firing sums to 1, so a threshold on the score is one on every singleton."""
        shifted = singletons - self._shift
        return {"then": np.where(shifted >= 0, "low glucose", "normal glucose"), "singleton": shifted}

    def _check_settings(self) -> None:
        super()._check_settings()
        n, m = self._n_fuzzy_inputs, int(self.n_memberships)
        if m > MAX_RULES or n > MAX_RULES.bit_length() or m**n > MAX_RULES:
            raise InputError(
                f"{n} inputs with {m} memberships each make {m}**{n} rules, and the limit is {MAX_RULES:,}. "
                "Use fewer inputs or a smaller n_memberships."
            )

    def rules(self) -> pd.DataFrame:
        """Every rule in words: columns `rule`, `then` and `singleton`, from all terms low to all high.

        Where the rules give the score, any threshold from `set_budget` is subtracted from their singletons.
        """
        check_is_fitted(self)
        base = self.rule_base_
        n, m = base.centres.shape
        clauses = [[f"{name} is {term}" for term in _terms(m)] for name in input_names(self)[:n]]
        rules = ["IF " + " AND ".join(parts) for parts in product(*clauses)]
        return pd.DataFrame({"rule": rules, **self._conclusions(base.singletons[_reading_order(base)])})

    def explain(self, X_row: ArrayLike, top: int = 5) -> pd.DataFrame:
        """The `top` rules that fire most for one row, strongest first.

        Adds `firing`, which sums to 1 over all rules, and `contribution`, which sums to the row's
        `decision_function`, or to its index in a model whose rules give one.
        """
        check_count("top", top)
        table = self.rules()
        if isinstance(X_row, pd.Series):
            X_row = X_row.to_frame().T
        elif np.ndim(X_row) < 2:
            X_row = np.reshape(X_row, (1, -1))
        x = self._inputs(X_row)
        if len(x) != 1:
            raise InputError(f"explain takes one row, not {len(x)}. Pass X.iloc[i] or X[i].")
        base = self.rule_base_
        table["firing"] = base.firing(x[:, : len(base.centres)])[0, _reading_order(base)]
        table["contribution"] = table["firing"] * table["singleton"]
        return table.nlargest(top, "firing").reset_index(drop=True)

    def memberships(self, initial: bool = False) -> pd.DataFrame:
        """Curves to plot: columns `input`, `term`, `x` (in the input's own unit) and `membership`.

        With `initial`, those of the best candidate in the search's first generation.
        """
        check_is_fitted(self)
        if initial and not hasattr(self, "initial_rule_base_"):
            raise InputError("Only a model just trained by a search has initial memberships. Omit `initial`.")
        base = self.initial_rule_base_ if initial else self.rule_base_
        n, m = base.centres.shape
        grid = np.linspace(-0.05, 1.05, 221)
        degrees = np.exp(base.log_memberships(np.tile(grid[:, None], n)))
        curves = []
        for i, name in enumerate(input_names(self)[:n]):
            x = self.input_min_[i] + grid * self.input_range_[i]
            for term, k in zip(_terms(m), np.argsort(base.centres[i], kind="stable"), strict=True):
                curve = {"input": name, "term": term, "x": x, "membership": degrees[:, i, k]}
                curves.append(pd.DataFrame(curve))
        return pd.concat(curves, ignore_index=True)


class FuzzyIndexDetector(FuzzyDetector):
    """A detector whose first two columns go through rules to an index in [0, 1], for a later stage."""

    @property
    def _n_fuzzy_inputs(self) -> int:
        return min(2, self.n_features_in_)

    def _conclusions(self, singletons: np.ndarray) -> dict[str, np.ndarray]:
        words = np.array([f"index is {term}" for term in _terms(3)])
        return {"then": words[np.digitize(singletons, [1 / 3, 2 / 3])], "singleton": singletons}


def _terms(m: int) -> list[str]:
    return _TERMS.get(m) or [f"level {k + 1} of {m}" for k in range(m)]


def _reading_order(base: RuleBase) -> np.ndarray:
    """The rules' positions once each input's terms are sorted by centre."""
    n, m = base.centres.shape
    return np.arange(m**n).reshape((m,) * n)[np.ix_(*np.argsort(base.centres, axis=1, kind="stable"))].ravel()
