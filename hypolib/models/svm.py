"""Nuryani's swarm-tuned support vector machines: SSvm, and SFisSvm with a fuzzy index as one input.

HPSOWM searches C, γ, both class weights and, for SFisSvm, the rule base. Corrections: (9) gets its tanh,
and the bonus (20) rewards. Ours: the search ranges, centred inputs, the row limit, and the screening in
`_Search`, which leaves scikit-learn's SVC to fit only the particles that could be the best.
"""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from hypolib.checks import check_choice, check_count
from hypolib.errors import InputError, warn
from hypolib.models.base import Layout, Rows
from hypolib.models.evolved import Evolved
from hypolib.models.fitness import BONUS, rates
from hypolib.models.rulebase import FuzzyIndexDetector, RuleBase, search_bounds
from hypolib.models.svm_screen import screen
from hypolib.optimisers import Result

KERNELS = ("rbf", "sigmoid", "linear")
# A particle starts with log10 C, log10 γ and the weights of the normal and low classes.
LOWER, UPPER = (-1.0, -2.0, 0.01, 0.01), (5.0, 2.0, 1.0, 1.0)
SCREEN_STEPS, SVC_STEPS = 6, 200  # caps on the solvers' steps during the search, for each training row
_PARAMETERS = ("C", "gamma", "weight_normal", "weight_low")
_BLOCK = 1024  # rows scored at once


def kernel_matrix(kernel: str, gamma: float, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(8) to (10) between every row of `a` and every row of `b`."""
    if kernel == "rbf":
        return np.exp(-gamma * cdist(a, b, "sqeuclidean"))
    return np.tanh(gamma * (a @ b.T) + 1) if kernel == "sigmoid" else a @ b.T


def fitness(scores: np.ndarray, low: np.ndarray, scores_val: np.ndarray, low_val: np.ndarray) -> float:
    """(19) and (20) with the sign turned, so that higher is better."""
    sensitivity, specificity = np.column_stack([rates(scores, low), rates(scores_val, low_val)])
    bonus = BONUS if sensitivity.min() > 0.7 and specificity.min() > 0.4 else 0
    return float(0.58 * sensitivity.sum() + 0.42 * specificity.sum() + bonus)


@dataclass(kw_only=True, eq=False, repr=False)
class SSvm(Evolved):
    """An SVM on all inputs, whose C, γ and class weights are tuned by HPSOWM.

    Past `max_rows` training or validation rows, a seeded subsample of that size is used, with a warning.

    Attributes
    ----------
    svm_parameters_ : C, gamma (0 for the linear kernel), weight_normal and weight_low.
    support_vectors_, dual_, bias_ : the terms of (11), from a converged fit of scikit-learn's SVC.
    fitness_ : the fitness of this very model on the rows used; the last of `history_["fitness"]`.
    capped_fits_ : how many particles were scored by a solver that stopped at its cap.
    rows_used_ : the number of training rows, after any subsampling.
    """

    kernel: str = "rbf"
    iterations: int = 250
    max_rows: int = 800

    _validation_share = 1 / 2  # the paper's parts are of equal size
    _uses_validation = True

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("kernel", self.kernel, KERNELS)
        check_count("max_rows", self.max_rows, 10)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(LOWER), np.array(UPPER)

    def _adopt(self, particle: np.ndarray) -> None:
        """Take on a particle's parameters."""
        gamma = 0.0 if self.kernel == "linear" else 10 ** particle[1]
        values = (10 ** particle[0], gamma, particle[2], particle[3])
        self.svm_parameters_ = dict(zip(_PARAMETERS, map(float, values), strict=True))

    def _become(self, particle: np.ndarray, train: Rows) -> None:
        self._adopt(particle)
        self._fit_svc(train, train)

    def _svm_inputs(self, x: np.ndarray) -> np.ndarray:
        return x - 0.5  # with no negative products, the sigmoid kernel would be all but constant

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        train = _subsample(train, self.max_rows, "training", rng)
        validation = _subsample(validation, self.max_rows, "validation", rng)
        search = _Search(self, train, validation)
        result = self._maximise(search.fitnesses, "hpsowm", rng)
        self._keep(replace(result, x=search.best))  # the swarm's own choice may be an unconfirmed tie
        self.n_parameters_ -= self.kernel == "linear"  # which has no γ
        self.fitness_ = self._fit_svc(train, validation)
        self.reached_bonus_ = self.fitness_ >= BONUS
        self.capped_fits_, self.rows_used_ = search.capped, len(train.x)

    def _fit_svc(self, train: Rows, validation: Rows, max_steps: int = -1) -> float:
        """Fit SVC with the adopted parameters. Gives the fitness, or NaN if `max_steps` were too few."""
        given = self.svm_parameters_
        svc = SVC(
            kernel=self.kernel,
            C=given["C"],
            gamma=given["gamma"],
            coef0=1,
            class_weight={0: given["weight_normal"], 1: given["weight_low"]},
            max_iter=max_steps,
            random_state=0,  # unused, but SVC would draw one from NumPy's global generator
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            svc.fit(self._svm_inputs(train.x), train.low.astype(int))
        if svc.fit_status_:
            return np.nan
        self.support_vectors_, self.dual_ = svc.support_vectors_, svc.dual_coef_[0]
        self.bias_ = float(svc.intercept_[0])
        scores = self._score(train.x)
        self._check_agreement(svc.decision_function(self._svm_inputs(train.x[:16])), scores[:16])
        return fitness(scores, train.low, self._score(validation.x), validation.low)

    def _screen(self, train: Rows, validation: Rows) -> tuple[float, bool]:
        """The approximate fitness of the adopted parameters, and whether the solver was capped."""
        given = self.svm_parameters_
        costs = given["C"] * np.where(train.low, given["weight_low"], given["weight_normal"])
        x, x_val = self._svm_inputs(train.x), self._svm_inputs(validation.x)
        scores, scores_val, capped = screen(
            self.kernel, given["gamma"], x, train.low, costs, x_val, SCREEN_STEPS * len(x)
        )
        return fitness(scores, train.low, scores_val, validation.low), capped

    def _score(self, x: np.ndarray) -> np.ndarray:
        """(11), before its sign is taken."""
        x, gamma = self._svm_inputs(x), self.svm_parameters_["gamma"]
        sums = [
            kernel_matrix(self.kernel, gamma, x[start : start + _BLOCK], self.support_vectors_) @ self.dual_
            for start in range(0, len(x), _BLOCK)
        ]
        return np.concatenate(sums) + self.bias_

    def _layout(self) -> Layout:
        return super()._layout() | {
            "svm_parameters_": dict.fromkeys(_PARAMETERS, float),
            "support_vectors_": ("support", self.n_features_in_),
            "dual_": ("support",),
            "bias_": float,
            "fitness_": float,
            "capped_fits_": int,
            "rows_used_": int,
        }

    def _check_loaded(self) -> None:
        if min(self.svm_parameters_.values()) < 0 or not len(self.dual_):
            raise InputError("An SVM needs support vectors, and parameters that are not negative.")


@dataclass(kw_only=True, eq=False, repr=False)
class SFisSvm(SSvm, FuzzyIndexDetector):
    """SSvm whose first two inputs (HR and RTpc in the paper) are replaced by a fuzzy index (1) to (3).

    The swarm tunes the `rule_base_` too. The other attributes are those of `SSvm`.
    """

    n_memberships: int = 3

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = search_bounds(self._n_fuzzy_inputs, self.n_memberships, singletons=(0, 1))
        return np.concatenate([LOWER, lower]), np.concatenate([UPPER, upper])

    def _rule_base(self, particle: np.ndarray) -> RuleBase:
        return RuleBase.from_vector(particle[len(LOWER) :], self._n_fuzzy_inputs, self.n_memberships)

    def _adopt(self, particle: np.ndarray) -> None:
        super()._adopt(particle)
        self.rule_base_ = self._rule_base(particle)

    def _keep(self, result: Result) -> None:
        super()._keep(result)
        self.initial_rule_base_ = self._rule_base(result.first_x)

    def _svm_inputs(self, x: np.ndarray) -> np.ndarray:
        n = self._n_fuzzy_inputs
        return super()._svm_inputs(np.column_stack([self.rule_base_.output(x[:, :n]), x[:, n:]]))

    def _layout(self) -> Layout:
        width = self.n_features_in_ - self._n_fuzzy_inputs + 1
        return super()._layout() | {"rule_base_": RuleBase, "support_vectors_": ("support", width)}


@dataclass
class _Search:
    """The swarm's objective. Every particle is screened; one that would lead is then fitted by SVC.

    The swarm is told SVC's fitness for those, so its best value always belongs to a converged SVC.
    """

    model: SSvm
    train: Rows
    validation: Rows
    best: np.ndarray = field(init=False)
    best_fitness: float = -np.inf
    capped: int = 0

    def fitnesses(self, particles: np.ndarray) -> np.ndarray:
        values, capped = np.empty(len(particles)), np.empty(len(particles), dtype=bool)
        for i, particle in enumerate(particles):
            self.model._adopt(particle)
            values[i], capped[i] = self.model._screen(self.train, self.validation)
        for i in np.argsort(-values, kind="stable").tolist():
            if values[i] > self.best_fitness:
                values[i] = self._confirm(particles[i], SVC_STEPS * len(self.train.x))
                capped[i] = np.isnan(values[i])
        if np.isinf(self.best_fitness):  # a first generation in which no fit converged
            easiest = particles[:, 0].argmin()  # the smallest C is the quickest to finish
            values[easiest], capped[easiest] = self._confirm(particles[easiest], -1), False
        self.capped += int(capped.sum())
        return values

    def _confirm(self, particle: np.ndarray, max_steps: int) -> float:
        self.model._adopt(particle)
        value = self.model._fit_svc(self.train, self.validation, max_steps)
        if value > self.best_fitness:
            self.best, self.best_fitness = particle, value
        return value


def _subsample(rows: Rows, limit: int, part: str, rng: np.random.Generator) -> Rows:
    """At most `limit` rows, sparing the rarer class: the fitness weighs each class whatever its size."""
    if len(rows.x) <= limit:
        return rows
    rare, common = sorted((np.flatnonzero(rows.low), np.flatnonzero(~rows.low)), key=len)
    rare = rng.permutation(rare)[: limit // 2]
    kept = np.sort(np.concatenate([rare, rng.permutation(common)[: limit - len(rare)]]))
    warn(
        f"The SVM uses a seeded subsample of {limit:,} of the {len(rows.x):,} {part} rows, with "
        f"{rows.low[kept].sum():,} of the {rows.low.sum():,} low ones. Raise max_rows to use more; "
        "time grows with its square."
    )
    return Rows(rows.x[kept], rows.low[kept])
