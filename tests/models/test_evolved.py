"""The papers' fitnesses, and what the models that are trained on one of them have in common."""

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, recall_score

from hypolib import InputError, detector
from hypolib.models import fitness


def noisy(rows=300):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, 3))
    return x, x[:, 0] + rng.logistic(size=rows) > 1


def test_worked_fitnesses():
    assert fitness.rates(np.array([0.0, -1, -1, -1, 1]), np.arange(5) < 2) == pytest.approx([1 / 2, 2 / 3])
    assert fitness.ling(np.array([0.8, 0.7, 0.8]), np.array([0.6, 0.6, 0.5])) == pytest.approx(
        [10.716, 0.658, 0.674]
    )
    assert fitness.gamma(0.8140, 0.5091) == pytest.approx(0.6920, abs=1e-4)  # San's Table 3


def test_sans_fitness_wants_the_specificity_first_then_sensitivity():
    worst_to_best = np.array([(1, 0), (1, 0.39), (0, 0.4), (0.8, 0.4), (0.8, 1), (0.801, 0.4)])
    assert (np.diff(fitness.san(*worst_to_best.T, 0.4)) > 0).all()


@pytest.mark.parametrize(
    "name",
    [
        "fis-io",
        "fis-wmde",
        "fis-dwmde",
        "fis-no-validation",
        "frm",
        "vtwnn",
        "wnn",
        "ffnn",
        "mr",
        "mr-fis",
        "nn-rd",
    ],
)
def test_learns_a_band_that_no_line_can_separate(name):
    x = np.random.default_rng(0).uniform(-1, 1, (1400, 2))
    low = np.abs(x[:, 0] - 0.1) < 0.4
    model = detector(name, iterations=400, random_state=0).fit(x[:400], low[:400])
    assert balanced_accuracy_score(low[400:], model.predict(x[400:])) > 0.9


@pytest.mark.parametrize("name", ["frm", "vtwnn", "wnn", "ffnn", "mr", "mr-fis"])
def test_each_fitness_is_that_of_the_final_model(name):
    x, low = noisy()
    settings = {"iterations": 100, "random_state": 0} | ({"n_hidden": 3} if name.endswith("nn") else {})

    def trained(**choice):
        model = detector(name, **settings, **choice).fit(x, low)
        called = model.predict(x)
        return model.history_["fitness"][-1], recall_score(low, called), recall_score(~low, ~called)

    best, sensitivity, specificity = trained(fitness="ling")
    assert best == pytest.approx(10 + 0.58 * sensitivity + 0.42 * specificity)
    for least in (0.4, 0.8):
        best, sensitivity, specificity = trained(fitness="san", min_specificity=least)
        assert best == pytest.approx(sensitivity)
        assert least <= specificity < least + 0.2


@pytest.mark.parametrize("name", ["fis-io", "frm"])
def test_progress_is_shown_only_when_asked_and_changes_nothing(name, capsys):
    x, low = noisy()
    quiet = detector(name, iterations=5, random_state=0).fit(x, low)
    assert capsys.readouterr().err == ""
    shown = detector(name, iterations=5, random_state=0, progress=True).fit(x, low)
    assert "0/5" in capsys.readouterr().err
    assert shown.decision_function(x).tolist() == quiet.decision_function(x).tolist()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("frm", {"fitness": "Ling"}, "Did you mean 'ling'"),
        ("vtwnn", {"min_specificity": 40}, "from 0 to 1"),
        ("vtwnn", {"n_hidden": []}, "empty"),
        ("vtwnn", {"fitness": "san-11", "min_specificity": 0}, "from 0.01 to 1"),
        ("vtwnn", {"roc_cut_off": 0.4}, "True or False"),
        ("fis-io", {"hold_specificity": 40}, "from 0.01 to 1"),
        ("wnn", {"n_hidden": [3, 0]}, "n_hidden must"),
        ("ffnn", {"n_hidden": "35"}, "n_hidden must"),
        ("mr", {"degree": 9}, "from 1 to 5"),
        ("mr-fis", {"n_memberships": 1}, "n_memberships must"),
        ("nn-rd", {"n_rules": 0}, "n_rules must"),
        ("lr", {"balanced": "no"}, "True or False"),
        ("fis-io", {"n_memberships": 40}, "rules"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(InputError, match=message):
        detector(name, **settings).fit(*noisy())


def test_sans_equation_11_holds_above_its_floor_and_beats_all_below():
    assert fitness.san_11(0.884, 0.408, 0.4) == pytest.approx(0.884 + (0.4 - 0.408) / 0.4)  # his Table 1
    worst_to_best = np.array([(1, 0), (1, 0.39), (0, 1), (0.8, 0.8), (0.8, 0.4), (0.9, 0.4)])
    assert (np.diff(fitness.san_11(*worst_to_best.T, 0.4)) > 0).all()


def test_equation_11_gives_up_specificity_that_the_default_keeps():
    x = np.random.default_rng(0).random((200, 2))
    low = x[:, 0] > 0.7
    models = [
        detector("mr", fitness=f, iterations=100, random_state=0).fit(x, low) for f in ("san-11", "san")
    ]
    printed, default = (recall_score(low, model.predict(x), average=None) for model in models)
    assert printed == pytest.approx([0.4, 1], abs=0.01) and default.min() > 0.9


@pytest.mark.parametrize("name", ["frm", "mr", "mr-fis", "nn-rd", "ssvm"])
def test_a_model_says_whether_its_search_reached_the_bonus(name):
    x = np.tile(np.arange(20.0), 2)[:, None]
    for low, reached in ((x[:, 0] > 9, True), (np.arange(40) < 20, False)):  # then each row has both labels
        model = detector(name, iterations=10, population=10, random_state=0).fit(x, low, X_val=x, y_val=low)
        assert model.reached_bonus_ == reached


@pytest.mark.parametrize("name", ["frm", "vtwnn", "fis-io", "sfissvm"])
def test_a_replay_shows_the_leaders_of_the_ordinary_search(name):
    x, low = noisy(80)
    model = detector(
        name, iterations=12, population=8, random_state=0, **({"n_hidden": 2} if "nn" in name else {})
    )
    steps = model.replay(x, low, at=[1, 12])
    assert list(steps) == [1, 12] and not hasattr(model, "classes_")
    first, last = (step.decision_function(x) for step in steps.values())
    assert (first != last).any()
    if name in ("frm", "vtwnn"):  # the others end with a choice of their own
        assert last.tolist() == model.fit(x, low).decision_function(x).tolist()
    with pytest.raises(InputError, match="from 1 to 12"):
        model.replay(x, low, at=[13])


def test_lings_bonus_begins_just_above_70_and_50_percent():
    assert fitness.ling(0.701, 0.501) > 10 > max(fitness.ling(0.7, 1), fitness.ling(1, 0.5))


@pytest.mark.parametrize(
    ("name", "equation", "replacement"),
    [
        ("vtwnn", "networks.mexican_hat", lambda x: np.exp(-(x**2) / 2)),
        ("wnn", "networks.mexican_hat", lambda x: np.exp(-(x**2) / 2)),
        ("vtwnn", "networks.translation", lambda s, *_: 0 * s),
        ("frm", "rulebase.RuleBase.log_memberships", lambda self, x: -abs(x[..., None] - self.centres)),
        ("fis-io", "rulebase.RuleBase.log_memberships", lambda self, x: -abs(x[..., None] - self.centres)),
        ("mr", "regression.polynomial", lambda x, *_: x[:, 0]),
        ("nn-rd", "rule_discovery.depth", lambda x, *_: x[:, 0]),
        ("ssvm", "svm.kernel_matrix", lambda kernel, gamma, a, b: (a @ b.T + 1) ** 2),
    ],
)
def test_a_replaced_equation_never_trains_by_the_compiled_old_one(name, equation, replacement, monkeypatch):
    monkeypatch.setattr(f"hypolib.models.{equation}", replacement)
    with pytest.raises(InputError, match="replaced or edited.*`minimize`"):
        detector(name, iterations=2, population=4, random_state=0).fit(*noisy(80))
