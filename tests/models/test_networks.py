from math import exp, sqrt

import numpy as np
import pytest

from hypolib import detector
from hypolib.models import networks

RNG = np.random.default_rng(0)
X = np.vstack([np.zeros(4), np.ones(4), RNG.random((198, 4))])  # spans 0 to 1, so scaling changes nothing
LOW = np.sin(9 * X[:, 0]) > 0


def test_vtwnn_is_the_papers_equations_as_printed():
    model = detector("vtwnn", n_hidden=3, iterations=5, random_state=0).fit(X, LOW)
    y = 0
    for j, (v, k, w) in enumerate(
        zip(model.input_weights_, model.slopes_, model.output_weights_, strict=True), 1
    ):
        s = X[5] @ v
        u = (s - 4 * j * (2 / (1 + exp(-k * s)) - 1)) / j
        y += w / sqrt(j) * (1 - u**2) * exp(-(u**2) / 2)
    assert model.decision_function(X[5:6])[0] == pytest.approx(y)
    assert model.n_parameters_ == 3 * (4 + 2)
    assert ((model.slopes_ >= 0.3) & (model.slopes_ <= 1.5)).all()


def test_translation_levels_off_at_four_times_the_dilation():
    assert networks.translation([-1e9, 0, 1e9], 0.3, dilation=2).tolist() == [-8, 0, 8]


@pytest.mark.parametrize("sizes", [(1, 6), np.array([1, 6]), range(1, 7, 5)])
def test_the_size_is_chosen_on_validation_rows(sizes):
    def kept(y_val):
        model = detector("wnn", n_hidden=sizes, fitness="ling", iterations=300, random_state=0)
        model.fit(X[:, :1], LOW, X_val=X[:, :1], y_val=y_val)
        assert model.n_parameters_ == 3 * model.n_hidden_ == 3 * len(model.translations_)
        return model.n_hidden_

    assert (kept(LOW), kept(~LOW)) == (6, 1)


@pytest.mark.parametrize("name", ["vtwnn", "wnn", "ffnn"])
@pytest.mark.parametrize("sizes", [3, (2, 3, 4)])
def test_the_cut_off_puts_the_validation_rows_at_the_specificity(name, sizes):
    model = detector(
        name, n_hidden=sizes, roc_cut_off=True, min_specificity=0.6, iterations=20, random_state=0
    )
    model.fit(X[:100], LOW[:100], X_val=X[100:], y_val=LOW[100:])
    normal = X[100:][~LOW[100:]]
    assert (~model.predict(normal)).sum() == np.ceil(0.6 * len(normal))
    assert model.cut_off_ != 0 == model.set_params(roc_cut_off=False).fit(X, LOW).cut_off_


def test_k_is_searched_over_the_papers_whole_range():
    slopes = detector("vtwnn", n_hidden=300, iterations=1, population=2, random_state=0).fit(X, LOW).slopes_
    assert [slopes.min(), slopes.max()] == pytest.approx([0.3, 1.5], abs=0.03)


def test_sensitivity_counts_for_more_in_the_choice_of_size(monkeypatch):
    monkeypatch.setattr(networks.WNN, "_output", lambda self, x: np.full(len(x), self.n_hidden_ - 1.5))
    monkeypatch.setattr(networks.WNN, "_check_kernel", lambda self, rows: None)
    assert detector("wnn", n_hidden=(1, 2), iterations=1).fit(X, LOW).n_hidden_ == 2  # which calls all low
