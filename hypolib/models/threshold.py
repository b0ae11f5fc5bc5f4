"""Detectors that learn a ranking, then set their threshold on validation patients."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from hypolib.checks import check_between
from hypolib.errors import InputError
from hypolib.models.base import Detector, Rows, Seed

DEFAULT_SPECIFICITY = 0.8


@dataclass(kw_only=True, eq=False, repr=False)
class ThresholdDetector(Detector):
    """A detector with an operating point: `specificity` or `sensitivity`, or else a specificity of 0.8."""

    specificity: float | None = None
    sensitivity: float | None = None
    random_state: Seed = None

    _uses_validation = True

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.specificity is not None and self.sensitivity is not None:
            raise InputError("One threshold cannot fix both specificity and sensitivity. Give one of them.")
        for name in ("specificity", "sensitivity"):
            if getattr(self, name) is not None:
                check_between(name, getattr(self, name), 0.01, 1)

    def _threshold(self, scores: np.ndarray, low: np.ndarray) -> float:
        """The threshold at which the validation `scores` just reach the operating point."""
        if self.sensitivity is not None:
            return -_just_above(-scores, low, self.sensitivity)
        return _just_above(scores, ~low, self.specificity or DEFAULT_SPECIFICITY)


def balanced_weights(rows: Rows) -> np.ndarray:
    """Row weights with mean 1 that give both classes the same total."""
    return 0.5 / np.where(rows.low, rows.low.mean(), 1 - rows.low.mean())


def _just_above(scores: np.ndarray, among: np.ndarray, share: float) -> float:
    """A value above `share` of `scores[among]`, halfway to the next score so that rounding flips no row."""
    ranked = np.sort(scores[among])
    last = ranked[ceil(share * len(ranked) - 1e-9) - 1]
    margin = 1e-9 * max(1.0, abs(last))
    higher = scores[scores > last + margin]
    return float((last + higher.min()) / 2 if len(higher) else last + margin)
