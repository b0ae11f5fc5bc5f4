"""San's variable translation wavelet neural network, and the two networks that it is compared with.

Corrected: the fitness (11); see `fitness.san_11`. Ours: the ranges of the weights, the sizes of hidden layer
that are tried and the choice among them by γ, and the details of the comparators.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hypolib.checks import check_between, check_count, check_flag
from hypolib.errors import InputError
from hypolib.models import kernels
from hypolib.models.base import Layout, Rows
from hypolib.models.evolved import SingleFitness
from hypolib.models.fitness import ScoreFitness, gamma, rates
from hypolib.models.threshold import _just_above

SLOPE_BOUNDS = (0.3, 1.5)  # K, from the paper
INPUT_WEIGHT_LIMIT = 5.0  # for inputs that span 0 to 1


def mexican_hat(x: np.ndarray) -> np.ndarray:
    """The mother wavelet (3)."""
    return (1 - x**2) * np.exp(-(x**2) / 2)


def translation(s: ArrayLike, slope: ArrayLike, dilation: ArrayLike = 1) -> np.ndarray:
    """b (5), for the input S of node j = `dilation`, with K = `slope`. tanh(z/2) is 2/(1 + exp(-z)) - 1."""
    return 4 * np.asarray(dilation) * np.tanh(np.multiply(slope, s) / 2)


def wavelet_nodes(s: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The hidden layer's outputs (2), where node j, counted from 1 along the last axis, has dilation j."""
    j = np.arange(1, s.shape[-1] + 1)
    return mexican_hat((s - b) / j) / np.sqrt(j)


@dataclass(kw_only=True, eq=False, repr=False)
class Network(SingleFitness):
    """One hidden layer. Each node has a weight from each input, one value of its own, and an output weight.

    Parameters
    ----------
    n_hidden : the number of hidden nodes; or several numbers, to train a network of each size and keep the
        one with the highest γ on the validation rows. A single number needs no validation rows.
    roc_cut_off : whether to move the threshold, after training, to the point of the validation rows' ROC curve
        whose specificity just reaches `min_specificity`.

    Attributes
    ----------
    n_hidden_ : the size that was kept.
    cut_off_ : what is subtracted from the network's output; 0 without `roc_cut_off`.
    input_weights_, output_weights_ : v, with a row for each node, and w.
    """

    n_hidden: int | Sequence[int] = (3, 5, 8)
    fitness: str | ScoreFitness = "san"
    iterations: int = 2000
    roc_cut_off: bool = False

    cut_off_ = 0.0
    _own: ClassVar[str]  # the name of the attribute that holds each node's own value
    _validation_share: ClassVar[float] = 1 / 2  # five patients each in the paper

    def _own_bounds(self) -> tuple[ArrayLike, ArrayLike]:
        """The range of each node's own value: that of a weight, unless the network has its own."""
        return -INPUT_WEIGHT_LIMIT, INPUT_WEIGHT_LIMIT

    def _output(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _score(self, x: np.ndarray) -> np.ndarray:
        return self._output(x) - self.cut_off_

    @property
    def _sizes(self) -> list[int]:
        given = self.n_hidden.tolist() if isinstance(self.n_hidden, np.ndarray) else self.n_hidden
        return list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]

    @property
    def _uses_validation(self) -> bool:
        return bool(self.roc_cut_off) or len(self._sizes) > 1

    def _check_settings(self) -> None:
        super()._check_settings()
        check_flag("roc_cut_off", self.roc_cut_off)
        if self.roc_cut_off:
            check_between("min_specificity", self.min_specificity, 0.01, 1)
        if not self._sizes:
            raise InputError("n_hidden is empty. Give a number of hidden nodes, or several to choose from.")
        for size in self._sizes:
            check_count("n_hidden", size)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        box = np.empty((2, self.n_hidden_, self.n_features_in_ + 2))
        box[0], box[1] = -INPUT_WEIGHT_LIMIT, INPUT_WEIGHT_LIMIT
        box[0, :, -2], box[1, :, -2] = self._own_bounds()
        box[0, :, -1], box[1, :, -1] = -1, 1  # scaling every w alike changes no answer
        return box[0].ravel(), box[1].ravel()

    def _adopt(self, vector: np.ndarray) -> None:
        nodes = vector.reshape(-1, self.n_features_in_ + 2)
        self.input_weights_, self.output_weights_ = nodes[:, :-2].copy(), nodes[:, -1].copy()
        setattr(self, self._own, nodes[:, -2].copy())

    def _fit(self, train: Rows, validation: Rows, rng: np.random.Generator) -> None:
        trained = []
        for size in self._sizes:
            self.n_hidden_ = int(size)
            result = self._train(train, rng)
            output = self._output(validation.x)
            cut_off = _just_above(output, ~validation.low, self.min_specificity) if self.roc_cut_off else 0.0
            trained.append((gamma(*rates(output - cut_off, validation.low)), int(size), cut_off, result))
        _, self.n_hidden_, self.cut_off_, best = max(trained, key=lambda entry: entry[0])
        self._keep(best)

    def _layout(self) -> Layout:
        return super()._layout() | {
            "n_hidden_": int,
            "input_weights_": ("hidden", self.n_features_in_),
            self._own: ("hidden",),
            "output_weights_": ("hidden",),
            **({"cut_off_": float} if self.roc_cut_off else {}),
        }

    def _check_loaded(self) -> None:
        if self.n_hidden_ not in self._sizes or self.n_hidden_ != len(self.output_weights_):
            raise InputError("The number of hidden nodes agrees with neither the settings nor the weights.")


class VTWNN(Network):
    """Wavelet nodes whose translation follows their input, with `slopes_` K. See `Network` for the rest."""

    slopes_: np.ndarray
    _own = "slopes_"

    def _own_bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return SLOPE_BOUNDS

    def _output(self, x: np.ndarray) -> np.ndarray:
        s = x @ self.input_weights_.T  # (1)
        b = translation(s, self.slopes_, np.arange(1, self.n_hidden_ + 1))
        return wavelet_nodes(s, b) @ self.output_weights_  # (6)

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        return kernels.wavelet_network(population, tiles, self.n_features_in_, True)


class WNN(Network):
    """Wavelet nodes with constant `translations_`, searched over the range that (5) can give."""

    translations_: np.ndarray
    _own = "translations_"

    def _own_bounds(self) -> tuple[ArrayLike, ArrayLike]:
        reach = 4 * np.arange(1, self.n_hidden_ + 1)
        return -reach, reach

    def _output(self, x: np.ndarray) -> np.ndarray:
        return wavelet_nodes(x @ self.input_weights_.T, self.translations_) @ self.output_weights_

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        return kernels.wavelet_network(population, tiles, self.n_features_in_, False)


class FFNN(Network):
    """Ling's FFNN and San's FWNN: tanh nodes with `biases_`, and a linear output with an `intercept_`."""

    biases_: np.ndarray
    _own = "biases_"

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = super()._bounds()
        return np.append(lower, -1), np.append(upper, 1)

    def _adopt(self, vector: np.ndarray) -> None:
        super()._adopt(vector[:-1])
        self.intercept_ = float(vector[-1])

    def _output(self, x: np.ndarray) -> np.ndarray:
        hidden = np.tanh((2 * x - 1) @ self.input_weights_.T + self.biases_)  # inputs centred on 0
        return hidden @ self.output_weights_ + self.intercept_

    def _kernel(self, population: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        return kernels.feed_forward(population, tiles, self.n_features_in_)

    def _layout(self) -> Layout:
        return super()._layout() | {"intercept_": float}
