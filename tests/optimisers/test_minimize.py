import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypolib import InputError, minimize
from hypolib.optimisers import METHODS

every_method = pytest.mark.parametrize("method", METHODS)


def bowl(x):
    return ((x - [1.0, -2.0, 3.0]) ** 2).sum(axis=1)


def search(method, f=bowl, **options):
    return minimize(
        f, [-5] * 3, [5] * 3, method, **{"iterations": 150, "population": 20, "seed": 0} | options
    )


@every_method
def test_finds_a_shifted_minimum_and_reports_what_it_saw(method):
    seen = []
    result = search(method, lambda x: seen.append(x) or bowl(x))
    assert result.x == pytest.approx([1, -2, 3], abs=0.05)
    assert result.fun == bowl(result.x[None])[0]
    assert result.history.tolist() == np.minimum.accumulate([bowl(x).min() for x in seen])[1:].tolist()
    assert result.evaluations == sum(map(len, seen)) == 151 * (40 if method == "intelligent" else 20)
    assert result.first_x.tolist() == seen[0][bowl(seen[0]).argmin()].tolist()


@every_method
def test_the_seed_alone_decides_the_result(method):
    def meddling(x):
        costs = bowl(x)
        x[:] = 0
        return costs

    history = search(method).history.tolist()
    assert search(method, meddling).history.tolist() == history != search(method, seed=1).history.tolist()


def test_a_generator_of_32_bit_words_serves_as_a_seed():
    assert search("hpsowm", seed=np.random.Generator(np.random.MT19937(0))).fun < 0.01


@every_method
@given(
    ends=st.lists(st.tuples(st.floats(-1e300, 1e300), st.floats(-1e300, 1e300)), min_size=1, max_size=9),
    population=st.integers(2, 6),
)
def test_every_candidate_is_within_bounds(method, ends, population):
    lower, upper = np.sort(ends).T

    def outwards(x):
        assert ((lower <= x) & (x <= upper)).all()
        return -np.abs(x).max(axis=1)

    result = minimize(outwards, lower, upper, method, iterations=8, population=population, seed=0)
    assert all(np.isfinite(values).all() for values in result.trace.values())


@every_method
def test_nan_is_worst(method):
    result = search(method, lambda x: np.where(x[:, 0] > -1, np.nan, bowl(x)))
    assert result.x[0] <= -1
    assert result.fun == pytest.approx(4, abs=0.3)
    assert search(method, lambda x: np.full(len(x), np.nan), iterations=3).fun == np.inf


def test_a_callback_sees_each_iteration_and_can_stop_the_search():
    calls = []

    def callback(iteration, x, fun):
        calls.append((iteration, fun))
        assert bowl(x[None])[0] == fun
        if iteration == 7:
            raise StopIteration

    result = search("de", callback=callback)
    assert calls == list(enumerate(result.history, 1))
    assert result.evaluations == 8 * 20


def test_the_controller_ignores_the_scale_of_the_objective():
    plain, scaled = search("intelligent"), search("intelligent", lambda x: 2.0**40 * bowl(x))
    assert set(plain.trace) == {"f_1", "f_2", "cr_1", "cr_2", "t", "sigma_1", "sigma_2"}
    for name, values in plain.trace.items():
        assert values.shape == (150,)
        assert values.tolist() == scaled.trace[name].tolist()
    assert plain.trace["sigma_1"][0] > 0.05 > plain.trace["sigma_1"][-1]


@pytest.mark.parametrize(
    ("method", "least", "most"), [("hpsowm", 1, 10), ("wmde", 20, 200), ("pso", 0, 0.01)]
)
def test_wavelet_mutation_sets_a_floor_on_the_sphere(method, least, most):
    # Mutations never shrink below 1% of the range, so the methods that use them cannot converge exactly.
    shift = np.random.default_rng(0).uniform(-50, 50, 30)
    result = minimize(
        lambda x: ((x - shift) ** 2).sum(axis=1), [-100] * 30, 100, method, iterations=1000, seed=0
    )
    assert least <= result.fun <= most


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "hpsown"}, "Did you mean 'hpsowm'"),
        ({"shap": 2}, "Did you mean 'shape'"),
        ({"method": "de", "shape": 2}, "Unknown de setting"),
        ({"mutation": 1.5}, "from 0 to 1"),
        ({"mutation": np.nan}, "from 0 to 1"),
        ({"iterations": 0}, "1 or more"),
        ({"population": 2.5}, "whole number"),
        ({"seed": -1}, "seed must"),
        ({"lower": [0, 2]}, "Element 1"),
        ({"upper": [np.inf, 1]}, "Element 0"),
        ({"upper": [1, np.nan]}, "Element 1"),
        ({"upper": [1, 1, 1]}, "same length"),
        ({"lower": [], "upper": []}, "one number for each"),
        ({"lower": [[0, 0]]}, "one number for each"),
        ({"f": np.sum}, "for each of the 50 rows"),
        ({"f": lambda x: x[:, 0] * 1j}, "real number"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"f": lambda x: x[:, 0], "lower": [0, 0], "upper": [1, 1]} | change)


@pytest.mark.parametrize("method", ["pso", "hpsowm"])
def test_a_swarm_does_not_stick_to_the_walls_when_the_minimum_is_near_them(method):
    box, minimum = np.full(30, 100.0), np.random.default_rng(0).uniform(-80, 80, 30)
    result = minimize(lambda x: ((x - minimum) ** 2).sum(axis=1), -box, box, method, iterations=1000, seed=0)
    assert result.fun < 10
