"""The one list of detectors, by name."""

from inspect import signature
from typing import Any

from hypolib.checks import check_choice
from hypolib.errors import unknown
from hypolib.models.base import Detector
from hypolib.models.baselines import Boosting, Logistic
from hypolib.models.fis import FIS, DoubleWaveletFIS, UnvalidatedFIS, WaveletFIS
from hypolib.models.frm import FRM
from hypolib.models.networks import FFNN, VTWNN, WNN
from hypolib.models.regression import LR, MR, MRFIS
from hypolib.models.rule_discovery import NNRD
from hypolib.models.smooth import SmoothFIS
from hypolib.models.svm import SFisSvm, SSvm

# A class for each name. Saved files hold the name, so a name never changes its meaning.
MODELS: dict[str, type[Detector]] = {
    "fis-io": FIS,
    "fis-wmde": WaveletFIS,
    "fis-dwmde": DoubleWaveletFIS,
    "fis-no-validation": UnvalidatedFIS,
    "frm": FRM,
    "vtwnn": VTWNN,
    "wnn": WNN,
    "ffnn": FFNN,
    "lr": LR,
    "mr": MR,
    "mr-fis": MRFIS,
    "nn-rd": NNRD,
    "ssvm": SSvm,
    "sfissvm": SFisSvm,
    "fis-smooth": SmoothFIS,
    "logistic": Logistic,
    "boosting": Boosting,
}

DETECTORS = tuple(MODELS)

_COMMON = ("random_state", "iterations", "population", "progress")


def detector(name: str, **settings: Any) -> Detector:
    """An untrained scikit-learn classifier of low glucose, by name.

    Parameters
    ----------
    name : str
        One of `DETECTORS`:

        - Lai's fuzzy inference system: "fis-io", "fis-wmde", "fis-dwmde", "fis-no-validation"
        - Ling's fuzzy reasoning model: "frm"
        - San's networks: "vtwnn", "wnn", "ffnn"
        - Nuryani's support vector machines: "sfissvm", "ssvm"
        - The papers' other comparators: "lr", "mr", "mr-fis", "nn-rd"
        - Ours: "fis-smooth", and the baselines "logistic" and "boosting"
    **settings
        Such as `n_memberships`, `n_hidden`, `kernel` or `fitness`. ``detector(name).get_params()`` lists a
        detector's settings and defaults, and docs/methods.md explains them under "Settings".
        Every name accepts `random_state`, `iterations`, `population` and `progress`, so that one loop can
        build them all; a model with no use for one of these ignores it.

    Returns
    -------
    Detector
        With `fit`, `predict` and `decision_function`. A score of zero or more means low.

    Examples
    --------
    >>> model = detector("frm", fitness="log-loss", iterations=50, random_state=0)
    >>> model = model.fit([[60], [65], [90], [95]], [False, False, True, True])
    >>> model.predict([[62], [93]]).tolist()
    [False, True]
    """
    check_choice("detector", name, MODELS)
    keywords = signature(MODELS[name]).parameters
    for keyword in settings:
        if keyword not in keywords and keyword not in _COMMON:
            raise unknown(f"{name} setting", keyword, keywords)
    return MODELS[name](**{keyword: value for keyword, value in settings.items() if keyword in keywords})
