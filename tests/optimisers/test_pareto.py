import numpy as np
import pytest

from hypolib import InputError
from hypolib.optimisers import kernels
from hypolib.optimisers.pareto import non_dominated, raise_targets


def search(f, target_of, method="intelligent", iterations=200, **options):
    return raise_targets(
        f,
        [0, 0],
        [1, 1],
        method,
        target_of=target_of,
        iterations=iterations,
        population=15,
        seed=0,
        **options,
    )


def test_non_dominated_keeps_ties_and_trade_offs():
    points = np.array([[1, 3], [2, 2], [2, 2], [2, 1], [0, 3]])
    assert non_dominated(points).tolist() == [True, True, True, False, False]


def test_selection_compares_capped_rates_and_keeps_raw_ones():
    x, rates = np.zeros((3, 1)), np.array([[0.9, 0.3], [0.4, 0.3], [0.4, 0.3]])
    trial_rates = np.array([[0.6, 0.3], [0.9, 0.2], [0.4, 0.4]])
    leader, fitness, lengths = kernels.select_pareto(x, rates, np.ones((3, 1)), trial_rates, np.full(2, 0.6))
    assert x.ravel().tolist() == [1, 0, 1]
    assert rates.tolist() == [[0.6, 0.3], [0.4, 0.3], [0.4, 0.4]]
    assert (leader, fitness) == (0, pytest.approx(0.45))
    assert lengths == pytest.approx(np.hypot(*rates.T))


def test_a_target_rises_a_hundredth_a_generation_until_its_weaker_rate_misses():
    front = search(lambda x, floors: np.tile([0.7, 1.0, 0.88, 1.0], (len(x), 1)), (0, 1, 0, 1))
    assert front.targets[:3].tolist() == [[0.11, 0.11], [0.12, 0.12], [0.13, 0.13]]
    assert front.targets[-1].tolist() == [0.71, 1.0]


@pytest.mark.parametrize("method", ["wmde", "dwmde", "intelligent"])
def test_targets_stay_within_reach_of_one_vector(method):
    # Either rate can reach 1, but their sum cannot pass it.
    front = search(lambda x, floors: np.column_stack([x[:, 0], 1 - x[:, 0]]) * x[:, 1:], (0, 1), method)
    assert 0.97 <= front.targets[-1].sum() <= 1.1
    assert (np.diff(front.history) >= 0).all()
    assert non_dominated(np.minimum(front.rates, front.targets[-1])).all()


def test_nan_counts_as_no_rate_at_all():
    front = search(lambda x, floors: np.where(x > 0.5, np.nan, x), (0, 1))
    assert front.targets[-1] == pytest.approx(0.5, abs=0.02)
    assert front.rates.tolist() == np.where(front.x > 0.5, 0, front.x).tolist()


def test_refusals():
    with pytest.raises(InputError, match="DE family"):
        search(lambda x, floors: x, (0, 1), "pso")
    with pytest.raises(InputError, match=r"shape \(30, 3\)"):
        search(lambda x, floors: x, (0, 1, 0))


@pytest.mark.parametrize("ceiling", [0.4, 0.405, 0.05])
def test_a_target_climbs_to_its_ceiling_and_stays(ceiling):
    front = search(lambda x, floors: np.ones((len(x), 2)), (0, 1), iterations=95, ceilings=(1, ceiling))
    assert front.targets[:, 1] == pytest.approx(np.minimum(np.arange(11, 106) / 100, ceiling))
    assert front.targets[-1, 0] == 1


def test_the_controller_is_steered_by_the_length_of_the_capped_rates():
    rates = np.random.default_rng(0).uniform(0, 0.15, (30, 2))
    trace = search(lambda x, floors: rates, (0, 1), iterations=1).trace
    spreads = np.hypot(*np.minimum(rates, 0.1).T).reshape(2, 15).std(axis=1)
    assert [*trace["sigma_1"], *trace["sigma_2"]] == pytest.approx(spreads)
