"""The names under which a user's own columns may be kept."""

from collections.abc import Sequence

from hypolib.cohort import inputs
from hypolib.errors import InputError
from hypolib.readers.measurements import MEASUREMENTS, SIGNS
from hypolib.readers.stored import MARKS
from hypolib.readers.tables.cells import key

COLUMNS = (  # a cohort's, in order
    *("patient", "time", "utc_offset_min", "glucose_mmol_l", "censored"),
    *(*MEASUREMENTS, *SIGNS, "inverted", "usable", "reason"),
)
RESERVED = (
    *(*COLUMNS, *MARKS),
    *("night", "clock_h", "hypo", "hr_usual", *inputs.INPUTS, *inputs.CORRECTED, *inputs.SIGNS),
    *("three", "halves", "thirds", "fold", "score", "predicted"),  # of the splits and of cross-validation
)


def checked_keep(keep: str | Sequence[str] | None) -> list[str]:
    """Each name once. One that a later step would write over, however it is spelled, is refused."""
    names = [] if keep is None else [keep] if isinstance(keep, str) else keep
    if not hasattr(names, "__iter__") or not all(isinstance(name, str) and key(name) for name in names):
        raise InputError(f"keep must be a list of column names, such as ['eda_us'], not {keep!r}.")
    for name in names:
        if key(name) in map(key, RESERVED):
            raise InputError(
                f"keep cannot take {name!r}, since hypolib has a column of that name. "
                "Leave it out of keep or, if yours holds something else, rename it in the table."
            )
    return list(dict.fromkeys(names))
