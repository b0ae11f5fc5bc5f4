"""Give each window the glucose reading nearest its centre, and check that the two clocks can be compared."""

import numpy as np
import pandas as pd

from hypolib.errors import InputError, warn
from hypolib.readers.tables.clocks import ASK_FOR_ZONE, changing_hours

_HOUR = pd.Timedelta(hours=1)


def pair(
    starts: pd.DatetimeIndex, readings: pd.DataFrame | None, window_s: float, tolerance_min: float
) -> pd.DataFrame:
    """`glucose_mmol_l` and `censored` for the windows that begin at `starts`, from readings in time order.

    Nothing is interpolated: with no reading within `tolerance_min` of its centre, a window gets NaN.
    Of two readings equally near, the earlier is taken.
    """
    if readings is None or readings.empty:
        return pd.DataFrame({"glucose_mmol_l": np.full(len(starts), np.nan), "censored": False})
    centres = pd.DataFrame({"ns": starts.as_unit("ns").asi8 + round(window_s / 2 * 1e9)}).sort_values("ns")
    timed = readings.assign(ns=pd.DatetimeIndex(readings.time).as_unit("ns").asi8)
    near = pd.merge_asof(centres, timed, on="ns", direction="nearest", tolerance=int(tolerance_min * 60e9))
    near = near.set_axis(centres.index).sort_index()
    return pd.DataFrame({"glucose_mmol_l": near.glucose_mmol_l, "censored": near.censored.eq(True)})


def check_clocks(
    first: pd.Timestamp, last: pd.Timestamp, readings: pd.DataFrame | None, where: object
) -> None:
    """Refuse, or warn of, what could shift glucose against an ECG that runs from `first` to `last`.

    An ECG counts samples straight through a clock change, while most glucose exports follow the wall clock.
    """
    if readings is not None and (first.tz is None) != (readings.time.dt.tz is None):
        raise InputError(
            f"{where}: of the ECG and its glucose, only one gives an offset from UTC. {ASK_FOR_ZONE}"
        )
    if first.tz is not None or not len(hours := changing_hours(first, last)):
        return
    change = f"{where}: in some countries the clocks changed during this recording, on {hours[0]:%Y-%m-%d}"
    if readings is not None and any(_shows_change(readings.time, hour) for hour in hours):
        raise InputError(f"{change}, and the glucose times show it. {ASK_FOR_ZONE}")
    warn(f"{change}. If they did where it was made, later windows are an hour out. {ASK_FOR_ZONE}")


def _shows_change(times: pd.Series, hour: pd.Timestamp) -> bool:
    """Whether an hour has no readings, or twice the usual number, between two hours that have some."""
    before, during, after = (((times - hour) // _HOUR == i).sum() for i in (-1, 0, 1))
    return bool(before and after and not 0 < during < 1.75 * max(before, after))


def span(times: pd.Series) -> str:
    """The first and last of some times, for a message."""
    return f"{times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M}"
