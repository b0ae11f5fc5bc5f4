import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from hypolib.ecg.ranks import median, quantile


@settings(derandomize=True, deadline=None)
@given(arrays(float, array_shapes(max_dims=2, max_side=9), elements=st.floats(-1e3, 1e3)), st.floats(0, 1))
def test_they_agree_with_numpy(values, share):
    np.testing.assert_allclose(median(values), np.median(values, axis=0), atol=1e-9)
    np.testing.assert_allclose(quantile(values, share), np.quantile(values, share, axis=0), atol=1e-9)


def test_nothing_has_no_median():
    assert np.isnan(median(np.empty(0)))
