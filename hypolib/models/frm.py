"""Ling's fuzzy reasoning model: a rule base whose outermost memberships are shoulders, trained by HPSOWM.

The system, (1) to (7), is `RuleBase` with `shoulders`; the fitness, (15) and (16), is `fitness.ling`.

Corrected: (1) to (3) print 2σ for 2σ²; singletons lie in [-1, 1], since with the paper's [0, 1] every row
would be low by (5). Ours: the ranges of centres and widths.
"""

from dataclasses import dataclass

import numpy as np

from hypolib.checks import check_between
from hypolib.errors import InputError
from hypolib.models.base import Rows
from hypolib.models.evolved import SingleFitness
from hypolib.models.fis import EvolvedRules
from hypolib.models.rulebase import WIDTH_BOUNDS, search_bounds


@dataclass(kw_only=True, eq=False, repr=False)
class FRM(SingleFitness, EvolvedRules):
    """The FRM. The paper tries `n_memberships` of 3, 5 and 8, and has no validation rows.

    `widths` is the least and the greatest width of a membership, in training ranges. Wide ones give a smoother
    surface. See `SingleFitness` for `fitness`.
    """

    widths: tuple[float, float] = WIDTH_BOUNDS

    _shoulders = True

    def _check_settings(self) -> None:
        super()._check_settings()
        if not isinstance(self.widths, tuple | list) or len(self.widths) != 2:
            raise InputError(f"widths must be a least and a greatest, such as (0.5, 1), not {self.widths!r}.")
        check_between("The least of widths", self.widths[0], WIDTH_BOUNDS[0], 10)
        check_between("The greatest of widths", self.widths[1], self.widths[0], 10)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return search_bounds(self._n_fuzzy_inputs, int(self.n_memberships), widths=self.widths)

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        self.initial_rule_base_ = self._rule_base(self._train(train, rng).first_x)
