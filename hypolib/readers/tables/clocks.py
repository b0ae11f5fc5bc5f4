"""From times as written to moments: time zones, and the hours that clocks skip or repeat."""

import re
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.options import Options
from hypolib.readers.tables.dates import Clues, Stamps, kind_of, text_stamps, unix_stamps
from hypolib.readers.tables.table import Table

ASK_FOR_ZONE = "Give the wearer's time zone, as timezone='Europe/Berlin'."
TIME_NAME = (
    r"time|date|stamp|\bts\b|^t\b|clock|zeit|datum|heure|horodat|hora|fecha|\bora\b|^data\b|tijd|"
    r"tid|czas|aika|"
    r"врем|дата|时间|日期|時|시간|날짜"
)
# One zone for each common rule of when clocks change.
_ZONES = (
    "Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York",
    "Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem", "America/Santiago",
)  # fmt: skip


def time_cells(table: Table, *, prefer_unix: bool = False) -> tuple[pd.Series, str, str] | None:
    """The cells that say when each row was recorded, their kind and their column's name.

    Columns are recognised by what they hold, so their language does not matter. A date column and a
    clock column are joined.
    """
    named, unwanted = table.find(TIME_NAME), table.find(r"birth|\bdob\b|geburt|naissance|nacim|durat|dauer")
    local = table.find(r"display|local")
    found: dict[str, int] = {}
    coverage = (table.cells.iloc[:: max(1, len(table.cells) // 997)] != "").mean().round(1)
    for column in sorted(table.cells, key=lambda i: (-coverage[i], i not in local, i not in named)):
        sample = table.sample(column) if column not in unwanted else []
        only_numbers = all(re.fullmatch(r"[\d.,e+]+", cell) and cell.count(".") != 2 for cell in sample)
        if column in named or not only_numbers or not any(table.names):
            found.setdefault(kind_of(sample), column)
    if (
        "date" in found
        and "clock" in found
        and coverage[found["clock"]] >= coverage.get(found.get("stamp"), 0)
    ):
        dates = table.cells[found["date"]].str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "", regex=True)
        clocks = table.cells[found["clock"]]
        return (dates + " " + clocks).where(clocks != "", ""), "stamp", table.names[found["clock"]]
    for kind in ("unix", "stamp", "clock") if prefer_unix else ("stamp", "unix", "clock", "date"):
        if kind in found:
            return table.cells[found[kind]], kind, table.names[found[kind]]
    return None


def read_stamps(
    table: Table, cells: pd.Series, kind: str, name: str, options: Options, clues: Clues
) -> Stamps:
    """Stamps from what `time_cells` found."""
    if kind == "unix":
        return unix_stamps(cells, table.path)
    stamps = text_stamps(cells, table.path, replace(clues, dayfirst=options.dayfirst), options.date)
    utc = re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([+-])(\d\d?):?(\d\d)?)?", name.lower())
    if utc and stamps.offset_s is None:  # as in "time (UTC+1)"
        offset_s = int(f"{utc[1] or '+'}1") * (int(utc[2] or 0) * 3600.0 + int(utc[3] or 0) * 60)
        return Stamps(stamps.clock, np.full(len(cells), offset_s))
    return stamps


def moments(
    stamps: Stamps, zone: tzinfo | None, where: object, counter: np.ndarray | None = None
) -> pd.DatetimeIndex:
    """The moments that stamps stand for, in `zone` if one is known; NaT where a clock change hides them.

    Stamps are in the order of recording, or its reverse. `counter` is any rising count that gives that order.
    """
    clock = pd.DatetimeIndex(stamps.clock)
    if stamps.offset_s is not None:
        if zone is None:
            if stamps.offset_s[0] == 0 or np.ptp(stamps.offset_s):
                raise InputError(
                    f"{where}: its times are tied to UTC, and nights go by local time. {ASK_FOR_ZONE}"
                )
            zone = timezone(timedelta(seconds=stamps.offset_s[0]))
        return (clock - stamps.offset_s.astype("timedelta64[s]")).tz_localize("UTC").tz_convert(zone)
    if zone is None:
        return clock
    first, second = (
        clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    repeated = first.asi8 != second.asi8
    if not repeated.any():
        return first
    early, late = np.minimum(first.asi8, second.asi8), np.maximum(first.asi8, second.asi8)
    order = recording_order(stamps.clock)
    places = np.flatnonzero(repeated[order])
    for run in np.split(places, np.flatnonzero(np.abs(np.diff(early[order[places]])) > 2 * 3600e9) + 1):
        rows = order[run]
        if counter is not None and np.isfinite(counter[rows]).all():
            rows = rows[np.argsort(counter[rows], kind="stable")]
        before, after = order[: run[0]][-1:], order[run[-1] + 1 :][:1]
        turn = _second_pass(early[rows], early[rows[0]] - early[before], early[after] - late[rows[-1]])
        early[rows] = np.iinfo(np.int64).min if turn is None else np.r_[early[rows[:turn]], late[rows[turn:]]]
    return pd.DatetimeIndex(early.view("datetime64[ns]")).tz_localize("UTC").tz_convert(zone)


def _second_pass(times_ns: np.ndarray, lead_in_ns: np.ndarray, lead_out_ns: np.ndarray) -> int | None:
    """Where, among rows in a repeated hour, its second pass begins; None if they do not show it."""
    back = np.flatnonzero(np.diff(times_ns) < -60e9)
    if len(back):
        return int(back[0]) + 1 if len(back) == 1 else None
    follows_on, runs_on = ((np.abs(step) <= 20 * 60e9).any() for step in (lead_in_ns, lead_out_ns))
    return None if follows_on == runs_on else len(times_ns) if follows_on else 0


def recording_order(clock: np.ndarray) -> np.ndarray:
    """Row numbers from oldest to newest, for a file that is written in either direction."""
    rows = np.arange(len(clock))
    return rows[::-1] if np.sign(np.diff(clock.view(np.int64))).sum() < 0 else rows


def changing_hours(first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    """The starts of the local hours, from `first` to `last`, that clocks skip or repeat in some country."""
    hours = pd.date_range(first.floor("h"), last, freq="h")
    changing = [hours.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna() for zone in _ZONES]
    return hours[np.any(changing, axis=0)]
