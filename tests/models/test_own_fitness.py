"""A fitness of scores: the log loss, or a function of the user's."""

from functools import partial

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import log_loss, roc_auc_score

from hypolib import InputError, Jobs, detector, load, save
from hypolib.models import fitness

rng = np.random.default_rng(0)
X = rng.normal(size=(150, 3))  # not a whole number of the kernels' tiles
LOW = X[:, 0] + rng.logistic(size=150) > 1


def gap(scores, low):
    return scores[:, low].mean(axis=1) - scores[:, ~low].mean(axis=1)


def quick(name="frm", **settings):
    sizes = {"n_hidden": 3} if name.endswith("nn") else {}
    return detector(name, iterations=30, population=20, random_state=0, **sizes, **settings)


def peers_loss(scores):
    chance = 1 / (1 + np.exp(-fitness.LOG_ODDS * scores))
    return log_loss(LOW, chance, sample_weight=np.where(LOW, 1 / LOW.sum(), 1 / (~LOW).sum()))


def test_the_log_loss_is_scikit_learns_with_balanced_classes_and_never_overflows():
    scores = np.random.default_rng(1).uniform(-1, 1, (3, len(LOW)))
    assert fitness.log_loss(scores, LOW) == pytest.approx([-peers_loss(row) for row in scores])
    assert fitness.log_loss(np.float32([[-1e4, 1e4]]), np.array([True, False])) == -1e4 * fitness.LOG_ODDS


@pytest.mark.parametrize("name", ["frm", "vtwnn", "wnn", "ffnn", "mr", "mr-fis"])
def test_the_search_maximises_the_fitness_of_the_final_models_own_scores(name):
    for goal, value_of in (("log-loss", lambda s: -peers_loss(s)), (gap, lambda s: gap(s[None], LOW)[0])):
        model = quick(name, fitness=goal).fit(X, LOW)
        history = model.history_["fitness"]
        assert history[0] < history[-1] == pytest.approx(value_of(model.decision_function(X)), abs=1e-4)
        assert not hasattr(model, "reached_bonus_")


def test_lings_fitness_written_as_a_function_gives_the_same_model():
    def ling(scores, low):
        return fitness.ling((scores[:, low] >= 0).mean(axis=1), (scores[:, ~low] < 0).mean(axis=1))

    own, papers = (quick(fitness=goal).fit(X, LOW).decision_function(X) for goal in (ling, "ling"))
    np.testing.assert_array_equal(own, papers)


def test_a_function_sees_the_training_rows_in_order_and_cannot_change_them():
    seen = []

    def meddling(scores, low):
        seen.append(low.copy())
        value = gap(scores, low)
        scores[:], low[:] = 0, False
        return value

    quick("vtwnn", fitness=meddling, roc_cut_off=True).fit(X, LOW, X_val=X[:40], y_val=LOW[:40])
    np.testing.assert_array_equal(seen, [LOW] * 31)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        (lambda scores: scores, "raised TypeError: .*argument"),
        (roc_auc_score, "one number to maximise for each candidate. Yours raised ValueError"),
        (fitness.ling, r"of shape \(20, 150\). Reduce along axis=1"),
        (lambda scores, low: scores.mean(), r"of shape \(\)"),
        (lambda scores, low: None, "returned object"),
        (lambda scores, low: np.full(len(scores), np.nan), "NaN for every candidate"),
        (lambda scores, low: np.full(len(scores), np.inf), "infinite"),
        ("logloss", "Did you mean 'log-loss'"),
        (3, "fitness"),
    ],
)
def test_a_bad_fitness_is_named(goal, message):
    with pytest.raises(InputError, match=message):
        quick(fitness=goal).fit(X, LOW)


@pytest.mark.parametrize(("goal", "name"), [(gap, "gap"), (partial(gap), "partial")])
def test_a_saved_model_holds_the_functions_name_and_no_code(goal, name, tmp_path):
    model, path = quick(fitness=goal).fit(X, LOW), tmp_path / "model.json"
    save(model, path)
    save(load(path), path)
    loaded = load(path)
    assert loaded.fitness == f"own function: {name}" and model.fitness is goal
    np.testing.assert_array_equal(loaded.decision_function(X), model.decision_function(X))
    with pytest.raises(InputError, match=f"only the name of its fitness function, {name}.*set_params"):
        clone(loaded).fit(X, LOW)
    again = loaded.set_params(fitness=goal).fit(X, LOW)
    np.testing.assert_array_equal(again.decision_function(X), model.decision_function(X))


def scores_by(jobs):
    model = quick(fitness=lambda scores, low: scores[:, low].min(axis=1) - scores.mean(axis=1))
    fitted = jobs.map(lambda copy, X=X, low=LOW: copy.fit(X, low), [clone(model), clone(model)])
    return [each.decision_function(X).tolist() for each in fitted]


def test_a_lambda_trains_alike_on_workers_and_on_dask():
    distributed = pytest.importorskip("distributed")
    here = scores_by(Jobs(workers=1))
    assert scores_by(Jobs(workers=2)) == here
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", dashboard_address=None, host="127.0.0.1"
    ) as cluster:
        assert scores_by(Jobs(scheduler=cluster.scheduler_address)) == here


def test_widths_bound_the_memberships():
    widths = quick(widths=(0.5, 1)).fit(X, LOW).rule_base_.widths
    assert 0.5 <= widths.min() < widths.max() <= 1
    for bad in (0.5, (1, 0.5), (0, 1), (0.5, "1")):
        with pytest.raises(InputError, match="widths"):
            quick(widths=bad).fit(X, LOW)
