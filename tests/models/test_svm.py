import numpy as np
import pytest
from sklearn.metrics import pairwise_kernels, recall_score
from sklearn.svm import SVC

from hypolib import InputWarning, detector
from hypolib.models import svm, svm_screen

pytestmark = pytest.mark.filterwarnings("error")

rng = np.random.default_rng(0)
X, X_val = rng.random((2, 130, 4))
y, y_val = (x[:, 0] + x[:, 3] + rng.normal(0, 0.25, 130) > 1.3 for x in (X, X_val))
X[:2] = [[0], [1]]  # so that scaling changes nothing


def fitted(name="sfissvm", **settings):
    settings = {"iterations": 8, "population": 8, "random_state": 0} | settings
    return detector(name, **settings).fit(X, y, X_val=X_val, y_val=y_val)


def believed_fitness_is_real(model):
    pairs = [(y, model.predict(X)), (y_val, model.predict(X_val))]
    rates = np.array([recall_score(*pair, average=None) for pair in pairs])
    real = (rates @ [0.42, 0.58]).sum() + 10 * (rates > [0.4, 0.7]).all()
    return model.fitness_ == model.history_["fitness"][-1] == pytest.approx(real)


def test_fitness_of_the_papers_best_row_in_table_iii():
    low = np.arange(575) < 133

    def scores(caught, cleared):
        return np.r_[np.arange(133) < caught, np.arange(442) >= cleared] - 0.5

    expected = 0.58 * (1 + 0.7820) + 0.42 * (0.9005 + 0.8167) + 10
    assert svm.fitness(scores(133, 398), low, scores(104, 361), low) == pytest.approx(expected, abs=1e-4)
    assert svm.fitness(scores(133, 398), low, scores(93, 361), low) < 2  # 69.9% misses the bonus


def test_the_search_ranges_hold_table_ii():
    published = [np.log10(39394.4265), np.log10(51.6522), 0.0987, 0.9917]
    assert np.less(svm.LOWER, published).all() and np.less(published, svm.UPPER).all()


@pytest.mark.parametrize("kernel", svm.KERNELS)
@pytest.mark.parametrize("gamma", [0.01, 1.0, 100.0])
def test_both_kernel_matrices_equal_scikit_learns(kernel, gamma):
    a, b = X[:9] - 0.5, X_val - 0.5
    expected = pairwise_kernels(a, b, kernel, filter_params=True, gamma=gamma, coef0=1)
    np.testing.assert_allclose(svm.kernel_matrix(kernel, gamma, a, b), expected, atol=1e-12)
    np.testing.assert_allclose(svm_screen.gram(kernel, gamma, a, b)[:, : len(b)], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("kernel", "gamma"), [("rbf", 2.0), ("rbf", 50.0), ("sigmoid", 0.1), ("linear", 0.0)]
)
@pytest.mark.parametrize("C", [0.1, 10, 300])
def test_a_converged_screen_agrees_with_svc(kernel, gamma, C):
    x, x_val = X - 0.5, X_val - 0.5
    peer = SVC(kernel=kernel, C=C, gamma=gamma, coef0=1, class_weight={0: 0.3, 1: 0.8}).fit(x, y.astype(int))
    *scores, capped = svm_screen.screen(kernel, gamma, x, y, C * np.where(y, 0.8, 0.3), x_val, 10**5)
    assert not capped
    np.testing.assert_allclose(
        np.concatenate(scores), peer.decision_function(np.vstack([x, x_val])), atol=0.1
    )


@pytest.mark.parametrize("kernel", svm.KERNELS)
@pytest.mark.parametrize("name", ["ssvm", "sfissvm"])
def test_the_model_is_a_full_svc_with_the_fitness_that_the_search_believed(name, kernel):
    model = fitted(name, kernel=kernel)
    assert believed_fitness_is_real(model)
    inputs = X if name == "ssvm" else np.column_stack([model.rule_base_.output(X[:, :2]), X[:, 2:]])
    C, gamma, *weights = model.svm_parameters_.values()
    peer = SVC(kernel=kernel, C=C, gamma=gamma, coef0=1, class_weight=dict(enumerate(weights)))
    expected = peer.fit(inputs - 0.5, y.astype(int)).decision_function(inputs - 0.5)
    np.testing.assert_allclose(model.decision_function(X), expected, atol=1e-6)
    assert model.n_parameters_ == 3 + (kernel != "linear") + 21 * (name == "sfissvm")


def test_a_screen_that_flatters_cannot_mislead_the_result(monkeypatch):
    monkeypatch.setattr(svm.SSvm, "_screen", lambda *_: (12.0, False))
    assert believed_fitness_is_real(fitted(iterations=2))


def test_capped_fits_are_counted_and_the_final_fit_is_still_full(monkeypatch):
    monkeypatch.setattr(svm, "SVC_STEPS", 0)
    monkeypatch.setattr(svm, "screen", lambda *given: svm_screen.screen(*given[:-1], 1))
    model = fitted(iterations=2)
    assert model.capped_fits_ == 3 * 8 - 1 and believed_fitness_is_real(model)


def test_past_the_row_limit_a_seeded_subsample_is_reported_and_keeps_the_rare_class():
    with pytest.warns(InputWarning, match="subsample of 90 of the 130") as caught:
        first, second = fitted(max_rows=90), fitted(max_rows=90)
    assert f"training rows, with {y.sum()} of the {y.sum()} low" in str(caught[0].message)
    assert (first.rows_used_, fitted().rows_used_) == (90, 130)
    np.testing.assert_array_equal(first.decision_function(X), second.decision_function(X))


def test_the_rules_give_an_index_of_the_first_two_inputs():
    model = fitted(n_memberships=5)
    rules = model.rules()
    assert len(rules) == 25 and rules["rule"][24] == "IF x0 is very high AND x1 is very high"
    assert (rules.query("singleton > 0.7")["then"] == "index is high").all()
    assert model.explain(X[5], top=25)["contribution"].sum() == pytest.approx(
        model.rule_base_.output(X[5:6, :2])
    )
    assert model.memberships(initial=True).shape == model.memberships().shape


@pytest.mark.parametrize(("cleared", "bonus"), [(40, False), (41, True)])
def test_the_bonus_needs_a_specificity_above_40_percent_on_both_parts(cleared, bonus):
    low = np.arange(110) >= 100
    weak, perfect = (np.arange(110) >= cleared) - 0.5, low - 0.5
    assert (svm.fitness(weak, low, perfect, low) > 10) == (svm.fitness(perfect, low, weak, low) > 10) == bonus
