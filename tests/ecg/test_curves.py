"""The quick stand-ins, against the library functions that they stand in for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from hypolib.ecg.cleaning import _median_of_five
from hypolib.ecg.curves import moving_mean, smoothed, windows

VALUES = np.random.default_rng(0).normal(size=(5, 200))


@given(length=st.integers(1, 200), sigma=st.floats(1, 20), slope=st.booleans())
def test_smoothed(length, sigma, slope):
    expected = gaussian_filter1d(VALUES[0, :length], sigma, order=int(slope), mode="nearest")
    assert smoothed(VALUES[0, :length], sigma, slope) == pytest.approx(expected)


@given(length=st.integers(1, 200), half=st.integers(0, 12))
def test_moving_mean(length, half):
    expected = uniform_filter1d(VALUES[0, :length], 2 * half + 1, mode="constant")
    assert moving_mean(VALUES[0, :length], 2 * half + 1) == pytest.approx(expected)


@pytest.mark.parametrize("values", [VALUES, VALUES[0, ::-3], VALUES[:, 5:12]])
def test_windows(values):
    assert np.array_equal(windows(values, 7), sliding_window_view(values, 7, axis=-1))


def test_median_of_five():
    assert np.array_equal(_median_of_five(VALUES), np.median(VALUES, axis=0))
