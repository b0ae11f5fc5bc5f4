import numpy as np
import pytest
from scipy.optimize import rosen

from hypolib import InputError
from hypolib.optimisers import race

BUDGET = {"dimensions": 3, "iterations": 6, "population": 10, "seed": 0}


def test_the_functions_have_their_known_values():
    x = np.random.default_rng(0).normal(size=(5, 4))
    assert race.rosenbrock(x) == pytest.approx(rosen(x.T + 1))
    assert race.rastrigin(np.array([[0.5, 1]])) == pytest.approx([21.25])
    assert race.ackley(np.ones((1, 2))) == pytest.approx([3.6254], abs=1e-4)


@pytest.mark.parametrize("runner", race.RUNNERS)
def test_every_runner_scores_as_many_candidates(runner, monkeypatch):
    seen = []
    monkeypatch.setitem(race.FUNCTIONS, "sphere", (lambda x: seen.append(race.sphere(x)) or seen[-1], 100))
    best = race.race("sphere", runner, 0, **BUDGET)
    assert np.shape(seen) == (7, 10)
    assert best.tolist() == np.minimum.accumulate(np.min(seen, axis=1)).tolist()


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="Did you mean 'Ackley'"):
        race.race("ackley", "DE", 0, **BUDGET)
