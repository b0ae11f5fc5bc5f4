"""The plain equations against worked numbers, and the compiled steps against the plain equations."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hypolib import InputError
from hypolib.optimisers import controller, kernels, swarm, wavelet
from hypolib.optimisers.search import start


def optimiser(method, size, population, **settings):
    return start(method, np.full(size, -100), 100, 1, population, 0, settings)


def test_worked_numbers():
    assert wavelet.morlet([0, np.pi / 10, np.pi / 5]) == pytest.approx([1, 0, -0.82087], abs=1e-5)
    assert wavelet.dilation(np.array([0, 0.5, 1]), 1) == pytest.approx([1, 100, 10_000])
    assert wavelet.dilation(0.5, 2) == pytest.approx(1000)
    assert swarm.constriction(2.05) == pytest.approx(0.7298, abs=1e-4)
    assert [swarm.inertia(0), swarm.inertia(1)] == pytest.approx([1.2, 0.1])


def test_split_mix_gives_its_known_first_words():
    assert kernels.split_mix(np.uint64(0), 2).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(("progress", "probability"), [(0, 1.0), (0.3, 0.7), (1, 0.1)])
def test_compiled_mutation_has_the_plain_distribution(progress, probability):
    rng = np.random.default_rng(0)
    x, lower, upper = np.full((400, 101), 2.0), np.zeros(101), np.full(101, 10.0)
    plain = wavelet.mutate(x, lower, upper, progress=progress, shape=2, rng=rng, probability=probability)
    amplitude = wavelet.dilation(progress, 2) ** -0.5
    kernels.mutate(x, lower, upper, amplitude, probability, kernels.random_bits(rng, 400, 2, 101))
    assert stats.ks_2samp(x.ravel(), plain.ravel()).pvalue > 0.01
    assert np.mean(x != 2) == pytest.approx(probability, abs=0.01)
    assert [x.min(), x.max()] == pytest.approx([2 - 2 * 0.827 * amplitude, 2 + 8 * amplitude], rel=0.01)


def test_a_mutant_adds_a_difference_within_its_own_engine():
    engines = optimiser("intelligent", 4, 3)
    engines.x /= 10  # away from the walls
    engines.shape, engines.controls = None, np.ones(2)
    pairs = set()
    for _ in range(100):
        for i, step in enumerate(engines.ask(0) - engines.x):
            own = range(3) if i < 3 else range(3, 6)
            (pair,) = [
                (a, b) for a, b in permutations(own, 2) if np.allclose(step, engines.x[a] - engines.x[b])
            ]
            pairs.add((i, pair))
    assert len(pairs) == 6 * 6


@pytest.mark.parametrize("crossover", [0, 0.3, 1])
def test_crossover_takes_its_share_and_at_least_one_element(crossover):
    de = optimiser("de", 20, 2000, crossover=crossover)
    crossed = de.ask(0) != de.x
    assert crossed.any(axis=1).all()
    assert crossed.mean(axis=0) == pytest.approx(crossover + (1 - crossover) / 20, abs=0.04)


def test_wmde_mutates_crossed_and_uncrossed_elements_alike():
    wmde = optimiser("wmde", 100, 400, weight=0)
    plain = wavelet.mutate(wmde.x, -100, 100, progress=0.5, shape=1, rng=np.random.default_rng(0))
    assert stats.ks_2samp((wmde.ask(0.5) - wmde.x).ravel(), (plain - wmde.x).ravel()).pvalue > 0.01


def test_dwmde_draws_its_weights_from_the_narrowing_wavelet():
    weights, _ = optimiser("dwmde", 1, 2000).rates(0.5)
    assert [weights.min(), weights.max()] == pytest.approx([-0.0834, 0.1], abs=0.001)


def test_compiled_flight_is_the_plain_equation():
    rng = np.random.default_rng(0)
    x, velocity, own = rng.uniform(-1, 1, (3, 30, 7))
    bits, ones = kernels.random_bits(rng, 30, 2, 7), np.ones(7)
    r1, r2 = bits.swapaxes(0, 1) / 65535
    speed = np.clip(0.73 * (0.9 * velocity + 2.05 * r1 * (own - x) + 2.05 * r2 * (own[3] - x)), -0.4, 0.4)
    position = np.clip(x + speed, -1, 1)
    kernels.fly(x, velocity, own, own[3], -ones, ones, 0.73 * 0.9, 0.73 * 2.05, 0.2, bits)
    assert velocity == pytest.approx(speed)
    assert x == pytest.approx(position)


def test_the_controller_follows_the_nine_rules():
    # Centroids by hand: the low shoulder is a 0.1 rectangle and a 0.3 triangle; the high, 0.3 and 0.2.
    low, medium, high = (0.1 * 0.05 + 0.15 * 0.2) / 0.25, 0.4, (0.15 * 0.6 + 0.2 * 0.8) / 0.35
    table = controller.control([[0.0], [0.1], [0.5]], [1.0, -5.0, 50.0])
    expected = [[low, medium, medium], [low, medium, medium], [medium, high, high]]
    np.testing.assert_allclose(table, expected, atol=1e-4)


@given(st.floats(0, 0.3), st.floats(0, 10))
def test_compiled_controller_is_the_plain_one(sigma, t):
    assert kernels.control(sigma, t) == pytest.approx(controller.control(sigma, t))


@given(st.integers(0, 1000), st.integers(2, 50))
def test_the_analyser_agrees_with_scipy(seed, size):
    first, second = fitness = np.random.default_rng(seed).random((2, size))
    # (22) divides population variances by 2N - 2, where the usual test divides them by N - 1.
    t = min(abs(stats.ttest_ind(first, second).statistic) * np.sqrt(2), 10)
    assert controller.t_value(first, second) == pytest.approx(t)
    assert kernels.analyse(fitness.ravel()) == pytest.approx((first.std(), second.std(), t))


@pytest.mark.parametrize(("other", "t"), [(0.1, 0), (0.3, 10)])
def test_t_without_spread(other, t):
    fitness = np.repeat([0.1, other], 50)
    assert kernels.analyse(fitness) == (0, 0, t)
    assert controller.t_value(fitness[:50], fitness[50:]) == t


def test_the_controllers_output_is_the_next_f_and_cr():
    engines = optimiser("intelligent", 2, 4)
    fitness = np.array([0.5, 0.5, 0.5, 0.52, 0.0, 0.1, 0.4, 0.3])
    engines.steer(fitness)
    halves = fitness.reshape(2, 4)
    expected = controller.control(halves.std(axis=1), controller.t_value(*halves))
    weights, crossovers = engines.rates(0)
    assert expected[1] > expected[0] + 0.1
    assert crossovers == pytest.approx(expected)
    assert weights == pytest.approx(expected.repeat(4))


def test_as_printed_the_controller_takes_the_spread_of_the_costs_themselves():
    engines = optimiser("intelligent", 2, 3, rescale=False)
    engines.tell(engines.x.copy(), costs := np.array([7.0, 7.1, 7.2, 10, 30, 50]))
    assert engines.trace["sigma_1"] + engines.trace["sigma_2"] == pytest.approx(
        costs.reshape(2, 3).std(axis=1)
    )


def test_as_printed_the_controller_bears_infinite_and_huge_costs():
    engines = optimiser("intelligent", 2, 2, rescale=False)
    engines.tell(engines.x.copy(), np.array([-1.7e308, 1.7e308, np.inf, 0]))
    assert np.isfinite(list(engines.trace.values())).all()
    with pytest.raises(InputError, match="True or False"):
        optimiser("intelligent", 2, 2, rescale=0.5)


def test_a_particle_with_nothing_to_pull_it_keeps_its_constricted_inertia():
    particles = optimiser("pso", 3, 2)
    particles.x[:] = particles.position[:] = 0
    particles.velocity[:] = 10
    assert particles.ask(0.5) == pytest.approx(np.full((2, 3), 0.7298 * 0.65 * 10), abs=1e-3)


def test_the_pull_towards_the_best_is_constricted_too():
    particles = optimiser("pso", 2000, 2)
    particles.x[:] = particles.position[:] = [[1], [0]]
    particles.costs[:] = 0, 1
    assert particles.ask(0)[1].max() == pytest.approx(0.7298 * 2.05, abs=0.01)


def test_hpsowm_mutates_seven_elements_in_ten_on_lings_schedule():
    particles = optimiser("hpsowm", 100, 200)
    particles.x[:] = particles.position[:] = 0
    moved = particles.ask(0.5)
    assert np.mean(moved != 0) == pytest.approx(0.7, abs=0.02)
    assert moved.max() == pytest.approx(100 / np.sqrt(1000), rel=0.01)


def test_genetic_mutations_shrink_to_nothing():
    genes = optimiser("ga", 50, 50, mutation=1)
    genes.x[:] = 0
    assert [abs(genes.ask(progress)).mean() for progress in (0, 0.5, 1)] == pytest.approx(
        [50, 100 / 9, 0], abs=2
    )


def test_the_controllers_terms_turn_where_the_paper_says():
    for values, corners in (
        ([0.05, 0.15], controller.SIGMA_CORNERS),
        ([0.1, 0.7], controller.OUTPUT_CORNERS),
    ):
        assert controller.memberships(values, corners).tolist() == [[1, 0, 0], [0, 0, 1]]
        assert controller.memberships(np.add(values, [0.001, -0.001]), corners).max() < 1
    low = controller.memberships([1.645, 1.65], controller.T_CORNERS)[:, 0]
    assert low[0] == 1 > low[1]
