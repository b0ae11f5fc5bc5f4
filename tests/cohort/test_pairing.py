import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypolib import InputError, InputWarning
from hypolib.cohort.pairing import check_clocks, pair

MIDNIGHT = pd.Timestamp("2024-02-18")


def readings_at(times):
    values = np.arange(len(times), dtype=float)
    return pd.DataFrame({"time": times, "glucose_mmol_l": values, "censored": values == 1})


def minutes(values):
    return MIDNIGHT + pd.to_timedelta(values, unit="min")


def test_a_worked_example():
    # Centres at 2.5, 7.5, 12.5 and 17.5 minutes: a tie, the nearest, just within reach, and out of it.
    paired = pair(minutes([0, 5, 10, 15]), readings_at(minutes([0, 5, 60])), 300, 7.5)
    np.testing.assert_array_equal(paired.glucose_mmol_l, [0, 1, 1, np.nan])
    assert list(paired.censored) == [False, True, True, False]


@given(st.sets(st.integers(-30, 200), min_size=1), st.integers(0, 20))
def test_against_a_search_of_every_reading(at, tolerance_min):
    starts, at = np.random.default_rng(0).permutation(np.arange(0, 150, 5)), sorted(at)
    apart = np.abs(np.subtract.outer(starts + 2.5, at))
    nearest = np.where(apart.min(axis=1) <= tolerance_min, apart.argmin(axis=1), np.nan)  # the first of a tie
    paired = pair(minutes(starts), readings_at(minutes(at)), 300, tolerance_min)
    np.testing.assert_array_equal(paired.glucose_mmol_l, nearest)
    assert paired.censored.dtype == bool and list(paired.censored) == list(nearest == 1)


def test_zones_are_compared_as_moments():
    starts = minutes([0]).tz_localize("Europe/Berlin")
    assert pair(starts, readings_at(minutes([-58, 2]).tz_localize("UTC")), 300, 7.5).glucose_mmol_l[0] == 0
    with pytest.raises(InputError, match="timezone"):
        check_clocks(starts[0], starts[0], readings_at(minutes([0])), "night.edf")


@pytest.mark.parametrize("night", ["2024-03-30 22:00", "2024-10-26 22:00"])
def test_a_clock_change_with_no_zone_is_never_silent(night):
    first = pd.Timestamp(night)
    last = first + pd.Timedelta(hours=8)
    changed = (
        pd.date_range(first, periods=96, freq="5min", tz="Europe/Berlin").tz_localize(None).sort_values()
    )
    with pytest.raises(InputError, match="glucose times show it"):
        check_clocks(first, last, readings_at(changed), "night.edf")
    with pytest.warns(InputWarning, match="timezone"):
        check_clocks(first, last, readings_at(pd.date_range(first, last, freq="5min")), "night.edf")
