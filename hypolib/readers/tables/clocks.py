"""From times as written to moments: time zones, and the hours that clocks skip or repeat."""

import re
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from itertools import combinations

import numpy as np
import pandas as pd

from hypolib.errors import InputError, holding_warnings
from hypolib.readers.options import Options
from hypolib.readers.reporting import NeedsTimezone
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.dates import Clues, Timestamps, kind_of, text_timestamps, unix_timestamps
from hypolib.readers.tables.table import Table

ASK_FOR_ZONE = "Give the wearer's time zone, as timezone='Europe/Berlin'."
TIME_NAME = (
    r"time|date|stamp|\bts\b|^t\b|clock|zeit|datum|heure|horodat|hora|fecha|\bora\b|^data\b|tijd|"
    r"tid|czas|aika|"
    r"врем|дата|时间|日期|時|시간|날짜"
)
# When a sample was taken, as against when it was entered, reported or sent on.
_TAKEN = r"start|collect|sampl(e|ing) ?(date|time)|sampled|draw|taken|measur|observ|entnahme|abnahme|prelev|extracc"
_TAKEN += r"|toma|muestra|prelievo|afname|provtag"
_LATE = (
    r"creat|modif|updat|upload|sync|report|result|receiv|export|insert|enter|entry|import|print|verif|valid|"
    r"analy[sz]|issued|saved|system|internal|factory|\bend|ende\b|befund|eingang|erstellt|"
    r"ergebnis|rendu|informe|referto|uitslag"
)
# One zone for each common rule of when clocks change.
_ZONES = (
    "Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York",
    "Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem", "America/Santiago",
)  # fmt: skip

TimeCells = tuple[pd.Series, str, str]


def time_cells(table: Table, *, options: Options | None = None) -> TimeCells | None:
    """The cells that say when each row was recorded, their kind and their column's name.

    Columns are recognised by what they hold, so their language does not matter. A date column and a
    clock column are joined. With `options`, `time_column` chooses, and is asked for where two columns
    with equal claims disagree.
    """
    samples = _time_samples(table, options.time_column if options else None)
    kinds = {i: kind for i, sample in samples.items() if (kind := kind_of(sample))}
    dates = [i for i in kinds if kinds[i] == "date"]
    if options and options.time_column:
        chosen = table.column(options.time_column)
        if chosen not in kinds:
            numbered = ", ".join(str(i + 1) for i in kinds) or "none"
            raise InputError(
                f"{table.path}: time_column={options.time_column!r} is no column of times. "
                f"Give the name or number of one ({numbered})."
            )
        kinds = {i: kinds[i] for i in kinds if i == chosen or kinds[chosen] == "date" != kinds[i] == "clock"}
        dates = [chosen] if kinds[chosen] == "date" else dates
    if not kinds:
        return None

    coverage = (table.cells.iloc[:: max(1, len(table.cells) // 997)] != "").mean().round(1)
    variety = {i: len(set(samples[i])) / len(samples[i]) for i in kinds}
    late, local, taken, named = map(table.find, (_LATE, "display|local", _TAKEN, TIME_NAME))
    order = ["timestamp", "unix", "clock", "date"]

    def doubt(i: int) -> tuple[float, ...]:
        kind = "timestamp" if kinds[i] == "clock" and dates else kinds[i]
        repeats = variety[i] <= max(variety.values()) / 2  # the start of a session, or the time of export
        vague = kind == "date" or repeats
        by_name = i not in local, i not in taken, i not in named
        return vague, i in late, order.index(kind), -coverage[i], *by_name

    def cells(i: int) -> TimeCells:
        own = table.cells[i]
        if i + 1 in samples and set(map(key, samples[i + 1])) in ({"am"}, {"pm"}, {"am", "pm"}):
            own = (own + " " + table.cells[i + 1]).str.strip()
        if kinds[i] != "clock" or not dates:
            return own, kinds[i], table.names[i]
        date = min(dates, key=lambda j: ((j in late) != (i in late), abs(j - i + 0.5)))
        days = table.cells[date].str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "", regex=True)
        return (days + " " + own).where(own != "", ""), "timestamp", table.names[i]

    least = min(map(doubt, kinds))
    best = sorted((i for i in kinds if doubt(i) == least), key=lambda i: kinds[i] != "clock")
    if options is None or len(best) == 1 or kinds[best[0]] == "date":
        return cells(best[0])
    return _agreed(table, {i: cells(i) for i in best}, options)


def _time_samples(table: Table, choice: str | None) -> dict[int, list[str]]:
    """A sample of each column that may hold times. Bare numbers count only under a fitting name."""
    named = [*table.find(TIME_NAME), table.column(choice) if choice else None]
    unwanted = table.find(r"birth|\bdob\b|geburt|naissance|nacim|durat|dauer")
    samples = {i: table.sample(i) for i in table.cells if i not in unwanted}
    return {
        i: sample
        for i, sample in samples.items()
        if i in named
        or not any(table.names)
        or not all(re.fullmatch(r"[\d.,e+]+", cell) and cell.count(".") != 2 for cell in sample)
    }


def _agreed(table: Table, rivals: dict[int, TimeCells], options: Options) -> TimeCells:
    """One of several columns that tell the same times, within a minute and apart from the time zone."""
    first, *others = found = list(rivals.values())
    dated = np.all([cells.str.contains(r"\d").to_numpy(bool) for cells, _, _ in found], axis=0)
    if not dated.any() or all(first[0].equals(other[0]) for other in others):
        return first
    with holding_warnings():
        written = [
            read_timestamps(table, cells[dated], kind, name, options, Clues()) for cells, kind, name in found
        ]
    tied = [each.offset_s is not None for each in written]
    seconds = [
        each.clock.view(np.int64) / 1e9 - (0 if each.offset_s is None else each.offset_s) for each in written
    ]
    for a, b in combinations(range(len(found)), 2):
        apart_s = seconds[a] - seconds[b]
        if tied[a] != tied[b]:  # zones differ by quarters of an hour
            apart_s = (apart_s + 450) % 900 - 450
        if np.abs(apart_s).max() > 60:
            numbered = " and ".join(str(i + 1) for i in sorted(rivals))
            raise InputError(
                f"{table.path}: there are several time columns, {numbered}, and they disagree. Say which "
                f"is the time of the reading, by name or number, as time_column={min(rivals) + 1}."
            )
    wanted = options.timezone is not None
    return found[tied.index(wanted)] if wanted in tied else first


def read_timestamps(
    table: Table, cells: pd.Series, kind: str, name: str, options: Options, clues: Clues
) -> Timestamps:
    """Timestamps from what `time_cells` found."""
    if kind == "unix":
        return unix_timestamps(cells, table.path)
    written = text_timestamps(cells, table.path, replace(clues, dayfirst=options.dayfirst), options.date)
    utc = re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([+-])(\d\d?):?(\d\d)?)?", name.lower())
    if utc and written.offset_s is None:  # as in "time (UTC+1)"
        offset_s = int(f"{utc[1] or '+'}1") * (int(utc[2] or 0) * 3600.0 + int(utc[3] or 0) * 60)
        return Timestamps(written.clock, np.full(len(cells), offset_s))
    return written


def moments(
    written: Timestamps, zone: tzinfo | None, where: object, counter: np.ndarray | None = None
) -> pd.DatetimeIndex:
    """The moments that timestamps stand for, in `zone` if one is known; NaT where a clock change hides them.

    Timestamps are in the order of recording, or its reverse. `counter` is any rising count that gives that order.
    """
    clock = pd.DatetimeIndex(written.clock)
    if written.offset_s is not None:
        if zone is None:
            if written.offset_s[0] == 0 or np.ptp(written.offset_s):
                raise NeedsTimezone(
                    f"{where}: its times are tied to UTC, and nights go by local time. {ASK_FOR_ZONE}"
                )
            zone = timezone(timedelta(seconds=written.offset_s[0]))
        return (clock - written.offset_s.astype("timedelta64[s]")).tz_localize("UTC").tz_convert(zone)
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
    order = recording_order(written.clock)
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
