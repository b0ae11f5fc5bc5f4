"""All that hypolib keeps in `DataFrame.attrs`: facts about a whole table, which travel with it.

pandas carries them through selections and Parquet files, but drops them in `merge`, and in `concat` unless all parts
agree. So code that reads one either does without it or says that it is missing.
"""

from typing import TypedDict


class Attrs(TypedDict, total=False):
    """Each key, under the function that sets it. A test refuses a key that is not here."""

    # `read_cohort` and `simulate_table`; stored with a feature table.
    source: str  # "real", "simulated" or, of ECG alone, "unknown"
    name: str  # of the cohort
    credit: str  # whom to cite for a public cohort
    window_s: int | float  # absent if patients' rows are spaced differently
    dropped: dict  # how many rows were left out, by reason; `read_glucose` and `prepare` count here too
    skipped: list  # a message for each recording that could not be read
    kept: list  # the user's own columns, if `keep` named any

    # `prepare`: its arguments, and one count.
    threshold_mmol_l: int | float
    night: list
    correction: str
    baseline: str
    doubtful_baselines: int

    by: str  # `evaluate`, on its predictions: "patient" or "night"
    inputs: list  # `evaluate`, on its predictions: the columns that the model was given
    tested: str  # `detect`: how well the model did when it was tested, or that this is unknown
    warning: str  # `detect`: what a reader of its chart must know about the model
    failed: dict  # `collect_runs`: the cause for each run that failed
    quoted: str  # a table with figures from elsewhere: whose they are
    note: str  # a table of results: how to read it

    # Between a reader and `read_cohort`, which removes them.
    table_format: int
    glucose_faults: dict


# What a detector copies from its training rows into `context_`, and so into its file.
CONTEXT_KEYS = ("source", "threshold_mmol_l", "correction", "window_s", "night", "baseline")
# What is checked for its type when a feature table is read back.
STORED = {
    key: Attrs.__annotations__[key] for key in ("name", "credit", "dropped", "skipped", "kept", "window_s")
}
