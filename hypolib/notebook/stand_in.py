"""Simulated tables in place of notebook 02's and 03's, so that any later notebook can be opened first."""

import pandas as pd

from hypolib.cohort.inputs import INPUTS, available, prepare
from hypolib.errors import holding_warnings
from hypolib.evaluation import splits
from hypolib.simulator.nights import simulate_table

STAND_INS = ("features/windows.parquet", "splits/prepared.parquet", "splits/rows.parquet")
STAND_IN_ORIGIN = "Simulated data: a stand-in for the cohort."
STAND_IN_NOTICE = (
    "This run uses a simulated table of 16 patients, because the pipeline has not run here yet. "
    "After `dvc repro {}`, the notebook uses the pipeline's cohort."
)


def stand_in(name: str) -> pd.DataFrame:
    """One of `STAND_INS`, as the default parameters give it, but without drawing and measuring an ECG."""
    windows = simulate_table(variability="measured")
    with holding_warnings():  # any would be of a cohort that is not the user's
        prepared = prepare(windows)
    rows = splits.complete_rows(prepared, available(prepared, INPUTS))
    rows["halves"] = splits.split_patients(rows, splits.TWO_PARTS, 0)
    rows["thirds"] = splits.split_rows(rows, splits.THREE_PARTS, 0)
    rows["three"] = splits.split_patients(rows, splits.THREE_PARTS, 0)
    return dict(zip(STAND_INS, (windows, prepared, rows), strict=True))[name]
