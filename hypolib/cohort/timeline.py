"""Where a table's windows lie in time: elapsed minutes, their spacing, and which night they belong to."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hypolib.errors import InputError

NIGHT = ("22:00", "08:00")
WHOLE_DAY = ("12:00", "12:00")
USUAL_STEP_MIN = 5.0  # stands for a lone row, whose length nothing gives
ADJACENT = 1.5  # windows further apart than this many steps have a gap between them


def elapsed_min(table: pd.DataFrame) -> pd.Series:
    """Minutes on a clock that never jumps, even where the wall clock in `time` does."""
    if not pd.api.types.is_datetime64_any_dtype(table["time"]):
        raise InputError(f"The column time holds {table['time'].dtype}, not dates; use pandas.to_datetime.")
    time = table["time"].dt.as_unit("us")  # in nanoseconds, a mistyped century would overflow
    minutes = (time - pd.Timestamp("2000-01-01", tz=time.dt.tz)).dt.total_seconds() / 60
    return minutes - table["utc_offset_min"].fillna(0).astype(float) if "utc_offset_min" in table else minutes


def spacing_min(table: pd.DataFrame) -> pd.Series:
    """For each row, the usual time between its patient's rows. NaN for a patient with one row."""
    by_patient = elapsed_min(table).groupby(
        table["patient"].to_numpy() if "patient" in table else lambda _: 0
    )
    return by_patient.transform(lambda at: at.sort_values().diff().quantile(0.5, "lower")).round(4)


def step_min(table: pd.DataFrame) -> pd.Series:
    """For each row, the length of a window: as recorded with the table, or else its patient's spacing."""
    if table.attrs.get("window_s"):
        return pd.Series(table.attrs["window_s"] / 60, index=table.index)
    return spacing_min(table).fillna(USUAL_STEP_MIN)


def common_window_s(table: pd.DataFrame) -> int | None:
    """The spacing of rows in seconds, if all patients share it to within a tenth."""
    spacing = spacing_min(table).dropna()
    return max(1, round(60 * spacing.median())) if spacing.max() <= 1.1 * spacing.min() else None


def night_hours(night: Sequence[str]) -> tuple[float, float]:
    """A night's start and end, in hours after midnight."""
    if isinstance(night, str) or len(night) != 2:
        raise InputError(f"night must be a start and an end, such as {list(NIGHT)}, not {night!r}.")
    return _hours(night[0]), _hours(night[1])


def place_in_night(time: pd.Series, night: Sequence[str]) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The date on which each time's night began, the hours since, and whether that night is still on."""
    start_h, end_h = night_hours(night)
    since_start = time.dt.tz_localize(None) - pd.Timedelta(hours=start_h)
    date = since_start.dt.normalize()
    hours = (since_start - date).dt.total_seconds() / 3600
    return date, hours, hours < ((end_h - start_h) % 24 or 24)


def runs(flags: np.ndarray, minutes: np.ndarray, step: float) -> list[tuple[int, int]]:
    """First and last index of each stretch of true flags that no gap interrupts."""
    joined = flags[1:] & flags[:-1] & (np.diff(minutes) <= ADJACENT * step)
    firsts = np.flatnonzero(flags & ~np.r_[False, joined])
    lasts = np.flatnonzero(flags & ~np.r_[joined, False])
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _hours(clock: object) -> float:
    if not isinstance(clock, str) or not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", clock):
        raise InputError(f'night takes clock times in quotes, such as "22:00", not {clock!r}.')
    hour, minute = clock.split(":")
    return int(hour) + int(minute) / 60
