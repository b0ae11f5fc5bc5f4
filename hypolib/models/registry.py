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
    """An untrained scikit-learn classifier, by one of the names in `DETECTORS`.

    Defaults are the paper's settings. Every name accepts `random_state`, `iterations`, `population` and
    `progress`, so that one loop can build them all; a model with no use for one of these ignores it.
    """
    check_choice("detector", name, MODELS)
    keywords = signature(MODELS[name]).parameters
    for keyword in settings:
        if keyword not in keywords and keyword not in _COMMON:
            raise unknown(f"{name} setting", keyword, keywords)
    return MODELS[name](**{keyword: value for keyword, value in settings.items() if keyword in keywords})
