"""Wrist heart rate against low glucose in T1D-UOM and HUPA-UCM: within each, between them, and person by person.

Cells are the mean AUC over patients with its 95% interval. A star marks those that beat chance after
allowing for the methods in that column.
"""

import os
from pathlib import Path

import pandas as pd

from hypolib import Jobs, prepare, read_cohort
from hypolib.cohort.inputs import relative_to_earlier_nights
from hypolib.experiments.comparison import evaluate_methods, evaluate_personal, side_by_side
from hypolib.experiments.labels import real_name
from hypolib.experiments.trials import CLOCK, LOGISTIC, Method, baselines
from hypolib.pages.document import table_block, to_markdown
from hypolib.pages.tables import with_intervals

FOLDERS = {"T1D-UOM": "t1d_uom", "HUPA-UCM": "hupa_ucm"}
TONIGHT = ["hr", "d_hr"]
WITH_PAST = [*TONIGHT, "hr_usual"]
METHODS = {
    **{name: Method(name, TONIGHT) for name in ("fis-io", "frm", "vtwnn", "sfissvm", "fis-smooth")},
    **baselines(TONIGHT),
    f"{LOGISTIC} with earlier nights": Method("logistic", WITH_PAST),
}
BUDGET, MAX_ROWS = 0.1, 4000
COUNTS = [
    "patients",
    "patients_without_low",
    "nights",
    "episodes",
    "patients_not_scored",
    "nights_not_scored",
]


def starred(table):
    cells = with_intervals(table, {"auc": ("auc", ".2f")})["auc"]
    return (cells + table["beats_chance"].map({True: " ★", False: ""})).rename(real_name)


def main():
    if not (data := os.environ.get("HYPOLIB_REFERENCE_DATA")):
        print("Skipped: HYPOLIB_REFERENCE_DATA does not name the folder of public data sets.")
        return
    cohorts = {}
    for name, folder in FOLDERS.items():
        table = prepare(read_cohort(Path(data, folder), keep_unusable=True), baseline="median")
        cohorts[name] = table.assign(hr_usual=relative_to_earlier_nights(table))
    unseen, personal, counts, jobs = {}, {}, {}, Jobs(-1)
    for tested, other in (FOLDERS, list(FOLDERS)[::-1]):
        for column, train_on in {f"Within {tested}": None, f"{other} to {tested}": cohorts[other]}.items():
            options = {"budget": BUDGET, "max_rows": MAX_ROWS, "train_on": train_on}
            results = evaluate_methods(METHODS, cohorts[tested], jobs=jobs, **options)
            unseen[column] = starred(side_by_side(results))
        own, left_out = evaluate_personal(
            cohorts[tested], TONIGHT, jobs=jobs, alarm_windows=2, seed=0, max_rows=MAX_ROWS
        )
        table = side_by_side(own, false_alarms=1).rename(index=real_name)
        personal[f"{tested}: AUC"] = starred(table)
        figures = {"in_time": "in time", "chance_in_time": "by chance", "caught": "at any time"}
        figures["chance_any_time"] = "by chance, at any time"
        shown = with_intervals(
            table,
            {"over_clock": ("minus own clock", ".2f")}
            | {name: (title, ".0%") for name, title in figures.items()},
        )
        personal |= {f"{tested}: {name}": cells for name, cells in shown.items()}
        counts[f"{tested}, unseen patients"], counts[f"{tested}, own nights"] = (
            results[LOGISTIC].counts,
            own[CLOCK].counts,
        )
        print(f"{tested}, not scored:\n{left_out}\n")
    origin = (
        "Real data: " + "; ".join(f"{name}, {table.attrs['credit']}" for name, table in cohorts.items()) + "."
    )
    tables = {
        f"Unseen patients. Searches had {BUDGET:.0%} of their iterations, on {MAX_ROWS:,} rows.": pd.DataFrame(
            unseen
        ),
        "Each person's later nights; episodes at one false alarm in eight hours, with hindsight.": pd.DataFrame(
            personal
        ),
        "The counts behind them.": pd.DataFrame(counts).T[COUNTS].rename_axis("cohort"),
    }
    print(to_markdown(table_block(table, text, origin) for text, table in tables.items()))


if __name__ == "__main__":
    main()
