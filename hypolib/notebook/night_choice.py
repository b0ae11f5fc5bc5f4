"""Which night to show, by a rule that cannot flatter."""

import pandas as pd


def median_patient(per_patient: pd.DataFrame) -> str:
    """The patient with the median AUC. Of two in the middle it is the worse, so it is never the best."""
    ranked = per_patient["auc"].dropna().sort_values(kind="stable")
    return ranked.index[(len(ranked) - 1) // 2]


def lowest_nights(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of each patient's night with the most time spent low. No score has a say."""
    lows = table["hypo"].astype(float).groupby([table["patient"], table["night"]], observed=True).sum()
    chosen = lows.groupby(level="patient", observed=True).idxmax()
    return table[pd.MultiIndex.from_frame(table[["patient", "night"]]).isin(chosen)]
