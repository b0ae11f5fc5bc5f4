"""fis-smooth: the papers' rule base, fitted by a regularised logistic loss instead of a search.

With the memberships fixed, the output is linear in the singletons, so fitting them is logistic regression.
The table of singletons is written as a sum of smooth patterns: a slope or a bend along one input, or a
product of two. Each pattern has a Cauchy prior, which flattens those that the rows do not support and
all but frees those that they do. Each training patient has an intercept that is then thrown away, so that
the rules describe what changes within a patient and not who had many lows.
"""

from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import expit, ndtri

from hypolib.checks import check_between
from hypolib.errors import InputError
from hypolib.models.base import Layout, Rows
from hypolib.models.checks import checked_patients
from hypolib.models.rulebase import FuzzyDetector, RuleBase
from hypolib.models.threshold import ThresholdDetector, balanced_weights

MAX_DEGREE = 4  # of a pattern, summed over its inputs
# Priors, in log odds: the scale of a slope, and the factors for each further degree and for a second input.
SLOPE_SCALE, DEGREE_FACTOR, PAIR_FACTOR = 0.2, 0.3, 0.3
PATIENT_SCALE = 3.0
START_SIZE = 0.5  # in `adapt`: log odds for each SD of the starting model's score, give or take as much
ROWS_PER_OBSERVATION = 4  # neighbouring windows are much alike, so several count as one
STEPS = 10


@dataclass(kw_only=True, eq=False, repr=False)
class SmoothFIS(ThresholdDetector, FuzzyDetector):
    """A fuzzy inference system with evenly spaced memberships and smoothly varying singletons.

    Parameters
    ----------
    n_memberships : for each input, spread about its training mean.
    smoothing : above 1, the rules need more evidence to differ from each other; below 1, less.
    specificity, sensitivity : the operating point on validation rows; a specificity of 0.8 by default.
    random_state : chooses the validation patients, when none are given. Nothing else is random.

    Attributes
    ----------
    rule_base_ : its singletons have the threshold subtracted and are scaled into [-1, 1].
    """

    n_memberships: int = 3
    smoothing: float = 1.0

    def _check_settings(self) -> None:
        super()._check_settings()
        check_between("smoothing", self.smoothing, 0.01, 100)

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        m = self.n_memberships
        places, width, _ = _standard_terms(m)
        spread = train.x.std(axis=0)[:, None]
        centres, widths = train.x.mean(axis=0)[:, None] + spread * places, np.tile(spread * width, m)
        design, tables, scales = _design(centres, widths, train.x)
        singletons = tables @ _regress(design, train, scales, ROWS_PER_OBSERVATION * self.smoothing)
        self._set_rules(RuleBase(centres, widths, singletons), validation)

    def adapt(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """A copy for one person, whose rows these are. `groups` names each row's night.

        The memberships stay. The singletons move from this model's as far as the person's lows support, and the
        threshold is set afresh on their rows. With no low yet, only the threshold moves.
        """
        x, labels, start = self._inputs(X), np.asarray(y), self.rule_base_
        if labels.shape != (len(x),) or not np.isin(labels, self.classes_).all():
            raise InputError(f"y must hold one of {self.classes_.tolist()} for each of the {len(x)} rows.")
        nights = None if groups is None else checked_patients(groups, len(x))
        rows, adapted, scores = Rows(x, labels == self.classes_[1], nights), deepcopy(self), start.output(x)
        if 0 < rows.low.sum() < len(x) and scores.std() > 0:
            design, tables, scales = _design(start.centres, start.widths, x)
            design = np.column_stack([design, (scores - scores.mean()) / scores.std()])
            tables = np.column_stack([tables, start.singletons / scores.std()])
            expected = np.r_[np.zeros(len(scales)), START_SIZE]
            weight = ROWS_PER_OBSERVATION * self.smoothing
            sizes = _regress(design, rows, np.r_[scales, START_SIZE], weight, design @ expected)
            start = replace(start, singletons=tables @ (expected + sizes))
        if (rows.low if self.sensitivity is not None else ~rows.low).any():
            adapted._set_rules(start, rows)
            outdated = ("threshold", "budget", "tested")
            adapted.context_ = {key: value for key, value in self.context_.items() if key not in outdated}
        return adapted

    def _set_rules(self, base: RuleBase, rows: Rows) -> None:
        singletons = base.singletons - self._threshold(base.output(rows.x), rows.low)  # firing sums to 1
        self.rule_base_ = replace(base, singletons=singletons / np.abs(singletons).max())

    def _layout(self) -> Layout:
        return {"rule_base_": RuleBase}


def _design(
    centres: np.ndarray, widths: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pattern, as a column: its output on the rows `x`, its singletons, and the scale of its prior."""
    shapes = _standard_terms(centres.shape[1])[2]
    degrees = _patterns(len(centres), shapes.shape[1] - 1)
    curves = RuleBase(centres, widths, np.empty(0)).shares(x).transpose(1, 0, 2) @ shapes
    design, tables = np.ones((len(x), len(degrees))), np.ones((1, len(degrees)))
    for curve, degree in zip(curves, degrees.T, strict=True):
        design *= curve[:, degree]
        tables = (tables[:, None] * shapes[:, degree]).reshape(-1, len(degrees))
    scales = SLOPE_SCALE * DEGREE_FACTOR ** (degrees.sum(axis=1) - 1)
    return design, tables, scales * PAIR_FACTOR ** (np.count_nonzero(degrees, axis=1) - 1)


def _standard_terms(m: int) -> tuple[np.ndarray, float, np.ndarray]:
    """For a standard normal input: the m centres, their width, and singletons for each degree as columns.

    Degree 0 is all ones. The outputs of the others are uncorrelated, each with a variance of 1.
    """
    places = np.linspace(-1, 1, m)
    centres = np.log2(m) * places
    width = 2 / 3 * (centres[1] - centres[0])
    sample = ndtri((np.arange(200)[:, None] + 0.5) / 200)
    shares = RuleBase(centres[None], np.full((1, m), width), np.empty(0)).shares(sample)[:, 0]
    polynomials = legvander(places, min(m - 1, MAX_DEGREE))
    _, triangle = np.linalg.qr(shares @ polynomials)
    return centres, width, polynomials @ np.linalg.inv(triangle / triangle[0, 0])


def _patterns(n: int, highest: int) -> np.ndarray:
    """Each pattern's degree along each input, as a row."""
    unit, degrees = np.eye(n, dtype=int), range(1, highest + 1)
    singles = [d * row for row in unit for d in degrees]
    pairs = [
        d * first + e * second
        for first, second in combinations(unit, 2)
        for d, e in product(degrees, repeat=2)
        if d + e <= MAX_DEGREE
    ]
    return np.array(singles + pairs)


def _regress(
    design: np.ndarray,
    rows: Rows,
    scales: np.ndarray,
    rows_per_observation: float,
    offset: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Class-balanced logistic regression with Cauchy priors of the given `scales`, by Newton's method.

    A Cauchy prior is a normal one of unknown variance, which is estimated afresh after each step. The
    patients' intercepts are eliminated from each step, so the system solved does not grow with them.
    """
    count = len(design)
    patient = np.zeros(count, dtype=int) if rows.patients is None else rows.patients
    by_patient = csr_array((np.ones(count), (patient, np.arange(count))))
    prevalence = rows.low.mean()  # the rarer class limits how much the rows can tell
    weights = balanced_weights(rows) * 4 * prevalence * (1 - prevalence) / rows_per_observation
    sizes, intercepts = np.zeros(len(scales)), np.zeros(by_patient.shape[0])
    variances = np.ones(len(scales))  # wide at first, so that no strong pattern is held down

    def loss(sizes: np.ndarray, intercepts: np.ndarray) -> float:
        odds = offset + design @ sizes + intercepts[patient]
        penalty = (sizes**2 / variances).sum() + (intercepts**2).sum() / PATIENT_SCALE**2
        return weights @ np.logaddexp(0, np.where(rows.low, -odds, odds)) + penalty / 2

    for _ in range(STEPS):
        p = expit(offset + design @ sizes + intercepts[patient])
        errors, curvature = weights * (rows.low - p), weights * p * (1 - p)
        weighted = design * curvature[:, None]
        coupling, own = by_patient @ weighted, by_patient @ curvature + PATIENT_SCALE**-2
        shift = (by_patient @ errors - intercepts / PATIENT_SCALE**2) / own
        hessian = design.T @ weighted - (coupling.T / own) @ coupling + np.diag(1 / variances)
        covariance = np.linalg.inv(hessian)
        step = covariance @ (errors @ design - sizes / variances - shift @ coupling)
        shift -= coupling @ step / own
        # Patterns are large at outliers, where a whole step can overshoot.
        before, share = loss(sizes, intercepts), 1.0
        while share > 1e-6 and loss(sizes + share * step, intercepts + share * shift) > before + 1e-9:
            share /= 2
        sizes, intercepts = sizes + share * step, intercepts + share * shift
        variances = (scales**2 + sizes**2 + np.diag(covariance)) / 2
    return sizes
