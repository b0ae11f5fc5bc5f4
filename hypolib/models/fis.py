"""Lai's fuzzy inference system, trained by the intelligent optimiser or by one of its forerunners.

The system, (1) to (9), is `RuleBase`. Training maximises sensitivity and specificity on the training and on
the validation rows, each capped at a target that rises once both sets of rows meet it, (31) to (34). Of the
vectors that no other dominates at the end, the model is the one nearest the targets (35).

Ours: the ranges of centres and widths, and see `optimisers.pareto` and `optimisers.controller`.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hypolib.checks import check_between
from hypolib.models import kernels
from hypolib.models.base import Layout, Rows
from hypolib.models.evolved import Evolved
from hypolib.models.fitness import PopulationRates, rates
from hypolib.models.rulebase import FuzzyDetector, RuleBase, search_bounds
from hypolib.optimisers.pareto import non_dominated, raise_targets

_RATES = ("sensitivity_train", "specificity_train", "sensitivity_val", "specificity_val")


@dataclass(kw_only=True, eq=False, repr=False)
class EvolvedRules(Evolved, FuzzyDetector):
    """A rule base with `n_memberships` terms on each input, whose output is the score."""

    n_memberships: int = 3

    _shoulders: ClassVar[bool] = False

    def _rule_base(self, vector: np.ndarray) -> RuleBase:
        return RuleBase.from_vector(vector, self._n_fuzzy_inputs, int(self.n_memberships), self._shoulders)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return search_bounds(self._n_fuzzy_inputs, int(self.n_memberships))

    def _adopt(self, vector: np.ndarray) -> None:
        self.rule_base_ = self._rule_base(vector)

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        sizes = self.n_features_in_, self._n_fuzzy_inputs, int(self.n_memberships)
        return kernels.fuzzy(population, tiles, *sizes, self._shoulders)

    def _layout(self) -> Layout:
        return super()._layout() | {"rule_base_": RuleBase}


def distance_to_targets(scores: np.ndarray, low: np.ndarray, targets: np.ndarray) -> float:
    """(35), for the scores of the training and validation rows together."""
    return float(np.abs(rates(scores, low) - targets).sum())


@dataclass(kw_only=True, eq=False, repr=False)
class FIS(EvolvedRules):
    """The FIS with the intelligent optimiser, which has two engines of `population` vectors each.

    Parameters
    ----------
    hold_specificity : where the specificity target stops rising. None is Fig. 6 as printed, which raises both
        targets alike. The paper's Table 1b suggests that it was held at 0.4 (our inference).

    Attributes
    ----------
    rule_base_ : the memberships and rules.
    history_ : for each generation, "fitness" (the leader's mean capped objective), "target_sensitivity" and
        "target_specificity"; with the intelligent optimiser also f_1, f_2, cr_1, cr_2, t, sigma_1, sigma_2.
    front_ : the non-dominated vectors' sensitivity_train, specificity_train, sensitivity_val and
        specificity_val (NaN without validation), and which one was `chosen`. Not saved.
    """

    iterations: int = 5000
    hold_specificity: float | None = None

    _method: ClassVar[str] = "intelligent"
    _validation_share: ClassVar[float] = 1 / 2  # five patients each in the paper
    _uses_validation = True

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.hold_specificity is not None:
            check_between("hold_specificity", self.hold_specificity, 0.01, 1)

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        self._check_kernel(train)
        parts = (train, validation) if self._uses_validation else (train,)
        with self._progress() as callback:
            front = raise_targets(
                PopulationRates(self._kernel, *parts, least_blocks=6),
                *self._bounds(),
                self._method,
                target_of=(0, 1) * len(parts),
                ceilings=(1.0, float(self.hold_specificity or 1)),
                iterations=self.iterations,
                population=self.population,
                seed=rng,
                callback=callback,
            )
        self._choose(front.x, parts, front.targets[-1])
        self.initial_rule_base_, self.n_parameters_ = self._rule_base(front.first_x), len(front.first_x)
        self.history_ = {
            "fitness": front.history,
            "target_sensitivity": front.targets[:, 0],
            "target_specificity": front.targets[:, 1],
            **front.trace,
        }

    def _choose(self, vectors: np.ndarray, parts: tuple[Rows, ...], targets: np.ndarray) -> None:
        """Score the search's front again with the plain equations, and adopt its best by (35)."""
        found, distances = np.full((len(vectors), len(_RATES)), np.nan), np.empty(len(vectors))
        low, used = np.concatenate([part.low for part in parts]), 2 * len(parts)
        for i, vector in enumerate(vectors):
            scores = [self._rule_base(vector).output(part.x) for part in parts]
            found[i, :used] = np.ravel([rates(y, part.low) for y, part in zip(scores, parts, strict=True)])
            distances[i] = distance_to_targets(np.concatenate(scores), low, targets)
        kept = np.flatnonzero(non_dominated(np.minimum(found[:, :used], np.tile(targets, len(parts)))))
        chosen = kept[distances[kept].argmin()]
        self._adopt(vectors[chosen])
        self.front_ = dict(zip(_RATES, found[kept].T, strict=True)) | {"chosen": kept == chosen}


class WaveletFIS(FIS):
    """The FIS with one WM-DE engine and no controller (Table 1b)."""

    _method = "wmde"


class DoubleWaveletFIS(FIS):
    """The FIS with DWM-DE, which is our reading of a method that the paper only cites."""

    _method = "dwmde"


class UnvalidatedFIS(FIS):
    """The FIS with the intelligent optimiser and only (31) and (32). Our reading of a cited comparator."""

    _uses_validation = False
