"""A circular-shift permutation test: could scores this good come by chance?"""

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from hypolib.evaluation.metrics import auc_from_ranks

SHIFTS = 1999


def permutation_test(scored: pd.DataFrame, seed: int) -> pd.Series:
    """The mean AUC to expect by chance (`auc`, `low`, `high`) and the `p_value` of the one observed.

    Each night's labels are rotated by a random number of windows against fixed scores. Shuffling rows would
    break up the episodes and make a high AUC look rarer than it is; rotation keeps them, and the scores' slow drift.
    """
    rng = np.random.default_rng(seed)
    aucs = []
    for _, rows in scored.groupby("patient", observed=True):
        low = rows["hypo"].to_numpy(bool)
        if low.all() or not low.any():
            continue
        ranks = rankdata(rows["score"])
        rank_sums = np.zeros(1 + SHIFTS)
        for night in rows.groupby("night").indices.values():
            shifts = np.r_[0, rng.integers(len(night), size=SHIFTS)]  # the first is what was observed
            moved = (np.flatnonzero(low[night]) + shifts[:, None]) % len(night)
            rank_sums += ranks[night][moved].sum(axis=1)
        aucs.append(auc_from_ranks(rank_sums, low.sum(), len(low)))
    mean_auc = np.mean(aucs, axis=0)
    low_auc, high_auc = np.quantile(mean_auc[1:], [0.025, 0.975])
    p_value = np.mean(mean_auc >= mean_auc[0] - 1e-12)
    return pd.Series({"auc": mean_auc[1:].mean(), "low": low_auc, "high": high_auc, "p_value": p_value})
