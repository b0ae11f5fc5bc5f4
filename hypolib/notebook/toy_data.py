"""A problem small enough to watch a detector learn it."""

import numpy as np
import pandas as pd


def plain_problem(points: int = 200, seed: int = 0) -> tuple[pd.DataFrame, pd.Series]:
    """Random points in the unit square, and whether each lies inside a disc, which no straight line can tell."""
    inputs = pd.DataFrame(np.random.default_rng(seed).random((points, 2)), columns=["across", "up"])
    return inputs, (inputs["across"] - 0.55) ** 2 + (inputs["up"] - 0.55) ** 2 < 0.33**2
