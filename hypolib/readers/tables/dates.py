"""Dates and clock times out of text. Day and month are never told apart by a guess."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hypolib.errors import InputError, warn
from hypolib.readers.reporting import quoted, refusal
from hypolib.readers.tables.cells import TEXT, key, number, numbers

DAY_S, HOUR_S = 86_400, 3600
UNIX_S = (946_684_800, 4_102_444_800)  # the years 2000 to 2099
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = range(3)
_BATCH_ROWS = 250_000
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569
_MONTHS = [
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "ma[iyjg]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "o[ck]t|ott|out", "nov", "de[cz]|dic",
]  # fmt: skip
# Weekday, "at", zone.
_AROUND_DATE = re.compile(r"([a-z]{2,9} )?0[日일]?( (г|r|a|as|um|at|kl|klo|[a-z]{1,3}[ecsd]t))?")
_CLOCK = re.compile(
    r"(?:(?P<before>[ap]\.? ?m\.?|[上下]午|午[前後]|오[전후]) ?)?(?<![\d:])(?P<h>\d\d?)(?::|h)(?P<m>\d\d)"
    r"(?::(?P<s>\d\d(?:[.,]\d+)?))?(?![\d:]) ?(?P<half>[ap]\.? ?m\b\.?)?(?: ?(?:uhr|h)\b)?"
    r" ?(?P<utc>z\b|utc|gmt)?(?:(?P<sign>[+-])(?P<oh>[01]?\d):?(?P<om>[0-5]\d)?$)?"
)
_SAS_DATE = re.compile(r"^(\d\d?[-/]?[a-z]{3}[-/]?\d+):")  # 17feb2024:23:00
_RUN_TOGETHER = re.compile(
    r"^(20\d\d)_(\d\d)_(\d\d)_(\d\d)_(\d\d)(?:_(\d\d))?(?!\d)".replace("_", "[-:_t ]?")
)


@dataclass(frozen=True)
class Clues:
    """What, apart from the dates themselves, can settle their order."""

    dayfirst: bool | None = None  # the user's word
    exported: str = ""  # when the file was made: no reading is later
    first_day: str = ""  # the day in the file's name
    usually_dayfirst: bool = False  # the device is known to write the day first


@dataclass(frozen=True)
class Timestamps:
    """Times as written, with their offsets from UTC if the file gives any."""

    clock: np.ndarray  # datetime64[ns]
    offset_s: np.ndarray | None = None


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[float, ...]:
    """Days since 1970 when read day, month or year first; NaN where that gives no date."""
    if re.fullmatch(r"[2-6]\d{4}([.,]0*)?", text):
        return (number(text) - _SPREADSHEET_EPOCH,) * 3
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    parts = list(compact.groups()) if compact else re.findall(r"\d+", text)
    words = re.findall(r"[a-z]{3,}", key(text)) if len(parts) == 2 else []
    months = [str(i) for word in words for i, month in enumerate(_MONTHS, 1) if re.match(month, word)]
    if months:
        parts.insert(1, months[-1])  # the last, since a weekday such as "mardi" comes first
    if len(parts) != 3 or max(map(len, parts)) > 4 or re.search(r"\de[-+]?\d", text):
        return (np.nan,) * 3
    if not months and not _AROUND_DATE.fullmatch(re.sub(r"\d.*\d", "0", key(text))):
        return (np.nan,) * 3  # the unknown word may be another language's PM
    a, b, c = parts
    if len(a) == 4:
        return (_day(a, b, c),) * 3
    return _day(c, b, a), _day(c, b, a) if months else _day(c, a, b), _day(a, b, c) if len(c) == 2 else np.nan


def _day(year: str, month: str, day: str) -> float:
    full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
    try:
        return (
            date(full_year, int(month), int(day)).toordinal() - _EPOCH if 1900 <= full_year < 2200 else np.nan
        )
    except ValueError:
        return np.nan


def _split(text: str) -> tuple[str, float, float]:
    """A timestamp's date text, seconds into the day (NaN if none, infinite if impossible) and offset."""
    text = (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower()[:80]
    if text[4:14:3] not in ("-- :", "--t:"):  # as in ISO 8601, which needs no respelling
        text = _SAS_DATE.sub(r"\1 ", text)
        text = _RUN_TOGETHER.sub(lambda found: "{}-{}-{} {}:{}:{}".format(*found.groups("00")), text)
    if not (found := _CLOCK.search(text)):  # it may be written 23.40
        text = re.sub(r"(?<= )\d\d?\.\d\d(\.\d\d)?$", lambda clock: clock[0].replace(".", ":"), text)
        found = _CLOCK.search(text)
    if not found:
        if re.fullmatch(r"[2-6]\d{4}[.,]\d+", text):  # a spreadsheet's serial number
            return text[:5], round(number(text) % 1 * DAY_S), np.nan
        return text, np.nan, np.nan
    hour, minute, second = int(found["h"]), int(found["m"]), float((found["s"] or "0").replace(",", "."))
    if (half := found["half"] or found["before"]) and hour <= 12:
        hour = hour % 12 + 12 * bool(re.search("p|下|後|후", half))
    seconds = hour * HOUR_S + minute * 60 + second
    offset = 0.0 if found["utc"] else np.nan
    if found["sign"]:
        offset = int(found["sign"] + "1") * (int(found["oh"]) * HOUR_S + int(found["om"] or 0) * 60)
    rest = f"{text[: found.start()]} {text[found.end() :]}".strip(" t,")
    return rest, seconds if minute < 60 and second < 61 and seconds <= DAY_S else np.inf, offset


def kind_of(cells: list[str]) -> str:
    """What most of some cells are: 'timestamp' (date and time), 'date', 'clock', 'unix' or ''."""
    kinds = []
    for cell in cells:
        day, seconds, _ = _split(cell)
        if np.isfinite(_days(day)).any():
            kinds.append("timestamp" if seconds > 0 else "date")
        else:
            kinds.append("clock" if seconds >= 0 and not day else "unix" if unix_unit_s(number(cell)) else "")
    if "timestamp" in kinds:  # the others are at midnight
        kinds = ["timestamp" if kind == "date" else kind for kind in kinds]
    return max(kinds, key=kinds.count, default="")


def unix_unit_s(value: float) -> float | None:
    """The unit, from seconds to nanoseconds, in which `value` is a Unix time of this century."""
    return next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if UNIX_S[0] <= value * unit < UNIX_S[1]), None)


def unix_timestamps(cells: pd.Series, where: object) -> Timestamps:
    """Timestamps from Unix times in any unit."""
    values = numbers(cells)
    units = np.array([unix_unit_s(value) for value in values], dtype=float)
    _refuse_any(np.isnan(units), cells, where, "is not a Unix time like those around it")
    microseconds = np.round(values * (units * 1e6)).astype(np.int64)
    return Timestamps((microseconds * 1000).view("datetime64[ns]"), np.zeros(len(cells)))


def text_timestamps(
    cells: pd.Series, where: object, clues: Clues, first_date: str | None = None
) -> Timestamps:
    """Timestamps from text. Rows with only a clock time go on from the last date, or from `first_date`."""
    starts, texts, fraction_ns = _runs_of_seconds(cells)
    heads, parts = cells.iloc[starts], [_split(text) for text in texts]
    seconds, offsets = np.array([part[1:] for part in parts]).T
    undated = np.array([not part[0] for part in parts])
    days = np.array([_days(part[0]) for part in parts])
    if np.isnan(seconds).all():
        raise refusal(where, heads.index[0], f"{quoted(heads.iloc[0])} has no time of day. Add one.")
    _refuse_any(np.isinf(seconds) | undated & np.isnan(seconds), heads, where, "is not a time")
    if undated[0]:
        if first_date is None:
            raise InputError(
                f"{where}: the times have no date. Give the date of the first row, as date='2024-02-17'."
            )
        days[0], undated[0] = _days(_split(first_date)[0]), False
        if np.isnan(days[0]).all():
            raise InputError(f"date must be a date like '2024-02-17', not {first_date!r}.")
    seconds = np.nan_to_num(seconds)
    day = days[:, _order(days[~undated], seconds[~undated], heads[~undated], where, clues)]
    _refuse_any(np.isnan(day) & ~undated, heads, where, "is not a date and time like those around it")
    elapsed_s = _carried(day, seconds, heads, where) * DAY_S + np.floor(seconds)
    clock_ns = elapsed_s.astype(np.int64) * 10**9 + np.round(seconds % 1 * 1e9).astype(np.int64)
    counts = np.diff(starts, append=len(cells))
    clock = (np.repeat(clock_ns, counts) + fraction_ns).view("datetime64[ns]")
    if np.isnan(offsets).all():
        return Timestamps(clock)
    _refuse_any(np.isnan(offsets), heads, where, "has no offset from UTC, though other rows have")
    return Timestamps(clock, np.repeat(offsets, counts))


def one_timestamp(text: str, where: object, dayfirst: bool | None) -> Timestamps:
    """The timestamp in an option's value."""
    if not _split(text)[0]:
        raise InputError(f"{where}: {quoted(text)} has no date. Write it like '2024-02-17 23:10:05'.")
    return text_timestamps(pd.Series([text], dtype=TEXT), where, Clues(dayfirst))


def _runs_of_seconds(cells: pd.Series) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Where each run of rows within one second begins, its timestamp, and every row's fraction of a second.

    An ECG has hundreds of rows to the second, so this leaves few timestamps to be parsed one by one.
    """
    starts, texts, fraction_ns = [], [], np.zeros(len(cells), np.int64)
    for first in range(0, len(cells), _BATCH_ROWS):
        batch = pa.table({"timestamp": cells.iloc[first : first + _BATCH_ROWS]})["timestamp"].combine_chunks()
        lengths = pc.binary_length(batch).to_numpy()
        for length in np.flatnonzero(np.bincount(lengths))[:20]:  # timestamps of one length have one layout
            alike = lengths == length
            same = batch.filter(alike)
            found = re.search(rb":\d\d:\d\d([.,]\d{1,9})(?!\d)", same[0].as_py().encode())
            if not found:
                continue
            left, right = found.span(1)
            fractions = pc.binary_slice(same.cast(pa.large_binary()), left - 3, right + 1)
            layout = rf"^:\d\d[.,]\d{{{right - left - 1}}}\D?$"
            if pc.all(pc.match_substring_regex(fractions, layout)).as_py():
                digits = pc.binary_slice(fractions, 4, 3 + right - left).cast(pa.string()).cast(pa.int64())
                fraction_ns[first + np.flatnonzero(alike)] = digits.to_numpy() * 10 ** (10 - right + left)
                batch = pc.replace_with_mask(batch, alike, pc.binary_replace_slice(same, left, right, ""))
        begins = np.r_[True, pc.not_equal(batch[1:], batch[:-1]).to_numpy(zero_copy_only=False)]
        starts.append(first + np.flatnonzero(begins))
        texts += batch.filter(begins).to_pylist()
    return np.concatenate(starts), texts, fraction_ns


def _order(days: np.ndarray, seconds: np.ndarray, cells: pd.Series, where: object, clues: Clues) -> int:
    """Which column of `days` is meant."""
    valid = np.isfinite(days).sum(axis=0)
    if np.array_equal(days[:, _DAY_FIRST], days[:, _MONTH_FIRST], equal_nan=True) and valid[0] >= valid[2]:
        return _DAY_FIRST
    steps = np.abs(np.diff(days * DAY_S + seconds[:, None], axis=0))
    midnights = ((np.diff(days, axis=0) != 0) & (steps <= 3 * HOUR_S)).sum(axis=0)
    if midnights[_YEAR_FIRST] > midnights[:_YEAR_FIRST].max():
        return _YEAR_FIRST
    told = None if clues.dayfirst is None else _DAY_FIRST if clues.dayfirst else _MONTH_FIRST
    if valid[_DAY_FIRST] != valid[_MONTH_FIRST]:
        order = int(np.argmax(valid[:2]))
        if told not in (None, order):
            warn(
                f"{where}: dayfirst={clues.dayfirst} was not used, since it makes impossible dates of these."
            )
        return order
    if told is not None:
        return told
    latest = np.nanmax(days[:, :2], axis=0)
    for fits in (
        midnights[:2] > midnights[1::-1],
        days[0, :2] == _days(clues.first_day)[:2],
        latest <= np.array(_days(_split(clues.exported)[0])[:2]) + 1,
        np.array([clues.usually_dayfirst, False]),
    ):
        if fits.sum() == 1:
            return int(np.argmax(fits))
    row = int(np.argmax(days[:, _DAY_FIRST] != days[:, _MONTH_FIRST]))
    cause = "the date order is ambiguous: it may be day first or month first."
    raise refusal(where, cells.index[row], f"{cause} Say which with dayfirst=True or False.")


def _carried(day: np.ndarray, seconds: np.ndarray, cells: pd.Series, where: object) -> np.ndarray:
    """Give each undated row the last date, moved on at each midnight."""
    steps = np.diff(seconds, prepend=seconds[0])
    direction = -1 if (steps < 0).sum() > max(1, (steps > 0).sum()) else 1
    wraps = direction * steps < -2 * HOUR_S
    undated = np.isnan(day)
    # One date for a whole night would put the hours after midnight a day early.
    stuck = (direction * steps < -21 * HOUR_S) & (np.diff(day, prepend=np.nan) == 0)
    date_moves_on = (np.diff(day)[wraps[1:]] == direction).any()
    if stuck.any() and not date_moves_on and (direction * steps < 0).sum() == stuck.sum():
        _refuse_any(stuck, cells, where, "is across midnight from the row before, but has the same date")
    if (far := wraps & undated & (np.abs(steps) < 15 * HOUR_S)).any():
        warn(f"{where}, line {cells.index[far][0]}: time runs back, and was taken to be of the next day.")
    passed = np.cumsum(wraps & undated) * direction
    last_dated = np.maximum.accumulate(np.where(undated, 0, np.arange(len(day))))
    return day[last_dated] + passed - passed[last_dated]


def _refuse_any(bad: np.ndarray, cells: pd.Series, where: object, cause: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        raise refusal(where, cells.index[row], f"{quoted(cells.iloc[row])} {cause}. Correct or remove it.")
