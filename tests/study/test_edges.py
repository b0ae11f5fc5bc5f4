"""Cases at the edge of the study's arithmetic."""

import numpy as np
import pandas as pd

from hypolib.study.alarms import score_alarms
from hypolib.study.metrics import holm


def test_an_adjusted_p_value_stops_at_1():
    assert holm(pd.Series([0.6, 0.9])).tolist() == [1, 1]


def test_the_delay_is_to_the_first_of_an_episodes_alarms():
    low, minutes = np.ones(10, dtype=bool), 5.0 * np.arange(10)
    counts = score_alarms([(1, 2), (6, 7)], low, low, minutes, 5)
    assert (counts["caught"], counts["total_delay_min"]) == (1, 10)
