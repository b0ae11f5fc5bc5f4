"""What all detectors share: input checks, validation rows, scaling and the scikit-learn interface."""

import json
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from hypolib.attrs import CONTEXT_KEYS
from hypolib.checks import check_count, check_flag
from hypolib.errors import InputError
from hypolib.models.checks import checked_inputs, checked_labels, checked_patients, input_names

Seed = int | np.random.Generator | np.random.RandomState | None

# How a fitted attribute is stored: a type (int, float, RuleBase), the shape of a float array, or a dict
# of these. In a shape, a string stands for any size, the same wherever that string appears.
Layout = dict[str, Any]

ALARM_WINDOWS = 2
FARTHEST = 1e6  # in training ranges; inputs are held within it, so that no power of one overflows


@dataclass(frozen=True)
class Rows:
    """Labelled rows as a model meets them."""

    x: np.ndarray  # float64, rows by inputs, scaled so that the training rows span 0 to 1
    low: np.ndarray  # bool
    patients: np.ndarray | None = None  # a number for each row, if known


class Detector(ClassifierMixin, BaseEstimator):
    """A two-class scikit-learn classifier whose greater label means low glucose.

    A subclass has a keyword-only constructor that only stores, and three methods: `_fit`, `_score` and
    `_layout`. It may set `_uses_validation` and extend `_check_settings` and `_check_loaded`.

    Attributes
    ----------
    classes_ : the two labels, normal then low.
    n_features_in_, feature_names_in_ : the inputs; names only after fitting on a DataFrame.
    input_min_, input_range_ : each input is scaled as (x - input_min_) / input_range_.
    context_ : how the training table was made, and the alarm rule. Saved with the model. A "threshold"
        in it is subtracted from every score.
    """

    _validation_share: ClassVar[float] = 1 / 3

    @property
    def _uses_validation(self) -> bool:
        return False

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        """Set the fitted attributes. Without `_uses_validation`, `validation` is `train` itself."""
        raise NotImplementedError

    def _score(self, x: np.ndarray) -> np.ndarray:
        """The float64 score of scaled rows; zero or more means low."""
        raise NotImplementedError

    def _layout(self) -> Layout:
        """The fitted attributes to save. May depend on the settings and `n_features_in_` only."""
        raise NotImplementedError

    def _check_settings(self) -> None:
        """Refuse bad settings, before fitting and on loading. `n_features_in_` is known."""
        settings = self.get_params()
        for name, least in (("iterations", 1), ("population", 2), ("n_memberships", 2)):
            if name in settings:
                check_count(name, settings[name], least)
        if not isinstance(settings.get("random_state"), np.random.Generator | np.random.RandomState | None):
            check_count("random_state", settings["random_state"], 0)
        check_flag("progress", settings.get("progress", False))

    def _check_loaded(self) -> None:
        """Refuse loaded attributes that have the right shapes but cannot be scored with."""

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        X_val: ArrayLike | None = None,
        y_val: ArrayLike | None = None,
    ) -> Self:
        """Train on the rows `X` with labels `y`.

        A model that needs validation rows takes `X_val` and `y_val`. Without them it sets some of `X`
        aside: whole patients if `groups` names each row's patient. Other models ignore `X_val`.
        """
        for name in [name for name in vars(self) if name.endswith("_") and not name.startswith("_")]:
            delattr(self, name)  # a failed refit must not leave parts of two models
        x = checked_inputs(self, X, first=True)
        classes, low = checked_labels(y, len(x))
        self._check_settings()
        patients = None if groups is None else checked_patients(groups, len(x))
        if (X_val is None) != (y_val is None):
            raise InputError("X_val and y_val go together. Give both or neither.")
        rng = _generator(getattr(self, "random_state", None))

        train = validation = Rows(x, low, patients)
        if self._uses_validation and X_val is not None and y_val is not None:
            validation = self._given_validation(X_val, y_val, classes)
        elif self._uses_validation:
            aside = _set_aside(low, patients, self._validation_share, rng)
            train, validation = (
                Rows(x[part], low[part], None if patients is None else patients[part])
                for part in (~aside, aside)
            )
        self._fit_scaling(train.x)
        train, validation = (Rows(self._scaled(r.x), r.low, r.patients) for r in (train, validation))
        self._fit(train, validation, rng)
        self.context_ = _context(getattr(X, "attrs", {}))
        self.classes_ = classes
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """A score for each row, with any threshold already subtracted: zero or more means low."""
        return self._score(self._inputs(X)) - self._shift

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The label of each row."""
        low = self.decision_function(X) >= 0
        return self.classes_[low.astype(int)]

    @property
    def _shift(self) -> float:
        """A threshold that was set after training."""
        return self.context_.get("threshold", 0.0)

    def _inputs(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self._scaled(checked_inputs(self, X))

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.clip((x - self.input_min_) / self.input_range_, -FARTHEST, FARTHEST)

    def _fit_scaling(self, x: np.ndarray) -> None:
        with np.errstate(over="ignore"):
            self.input_min_, self.input_range_ = x.min(axis=0), np.ptp(x, axis=0)
        for name, lowest, spread in zip(input_names(self), self.input_min_, self.input_range_, strict=True):
            if spread <= 1e-14 * abs(lowest):  # rounding error is not variation
                raise InputError(
                    f"Column {name!r} is constant ({lowest:g}) in all {len(x)} training rows, "
                    "so nothing can be learnt from it. Leave it out."
                )
            if np.isinf(spread):
                raise InputError(f"Column {name!r} has values too large to scale. Check its unit.")

    def _given_validation(self, X_val: ArrayLike, y_val: ArrayLike, classes: np.ndarray) -> Rows:
        x = checked_inputs(self, X_val, "X_val")
        found, low = checked_labels(y_val, len(x), "y_val")
        if found.tolist() != classes.tolist():
            raise InputError(f"y_val holds {found.tolist()} but y {classes.tolist()}. Use the same labels.")
        return Rows(x, low)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)


def _context(attrs: dict[str, Any]) -> dict[str, Any]:
    """The table's own description, in the plain types that a saved model gives back."""
    given = {key: attrs[key] for key in CONTEXT_KEYS if key in attrs}
    plain = json.dumps(
        given, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value)
    )
    return {**json.loads(plain), "alarm_windows": ALARM_WINDOWS}


def _set_aside(
    low: np.ndarray, patients: np.ndarray | None, share: float, rng: np.random.Generator
) -> np.ndarray:
    """Which rows validate: about `share` of the patients, or of the rows, with both classes on each side.

    Patients with both classes, with lows only and with no lows are shared out separately, so a split
    is found whenever one exists. Without patients, each row counts as one.
    """
    unit = np.arange(len(low)) if patients is None else patients
    has_low, has_normal = np.bincount(unit, low) > 0, np.bincount(unit, ~low) > 0
    if min(has_low.sum(), has_normal.sum()) < 2:
        raise InputError(
            f"Validation {'rows' if patients is None else 'patients'} cannot be set aside: training and "
            f"validation each need both classes, but of {len(has_low)} there are {has_low.sum()} with low "
            f"glucose and {has_normal.sum()} with normal. Add more, or pass X_val and y_val."
        )
    both = has_low & has_normal
    aside = np.zeros(len(both), dtype=bool)
    for kind in (both, has_low & ~both, has_normal & ~both):
        members = rng.permutation(np.flatnonzero(kind))
        # A lone patient with both classes trains, so validation takes at least one of each other kind.
        least = 1 if len(members) > 1 or (kind is not both and both.sum() < 2) else 0
        aside[members[: max(least, min(round(share * len(members)), len(members) - 1))]] = True
    return aside[unit]
