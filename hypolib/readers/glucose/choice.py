"""Which of a file's sheets, members and stacked tables hold the glucose series."""

import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.archives import File
from hypolib.readers.glucose.devices import OWNER
from hypolib.readers.glucose.rows import refuse_other_tables, series_rows
from hypolib.readers.glucose.values import GLUCOSE, METER, OTHER, SENSOR, glucose_columns, names_glucose
from hypolib.readers.options import Options, unit_in
from hypolib.readers.reporting import PathLike, listing, reading, shown
from hypolib.readers.tables.cells import is_datum, key
from hypolib.readers.tables.clocks import time_cells
from hypolib.readers.tables.dates import kind_of
from hypolib.readers.tables.parts import EmptyFile, Part, parts_of
from hypolib.readers.tables.stacked import stacked
from hypolib.readers.tables.table import Table, gather

_NONE, _UNLIKELY, _METER, _GLUCOSE, _SENSOR = range(5)  # a table's claim to be the series
_SENSOR_PART = r"sensor|\b(cgms?|cbg|egvs?|sgvs?|mcg|mgc)\d*\b"
_METER_PART = rf"{METER}|\bbg\b"
_PIECE = rf"{_SENSOR_PART}|{GLUCOSE}|entries|export|part|night|day|week|month|page"
_PERSON = r"patient|participant|subject|proband|\b(p|s|id|pt) ?\d"


@dataclass(frozen=True)
class _Found:
    number: int  # of its part or, in a file of one part, of its table
    part: str
    heading: str
    table: Table
    claim: int = _NONE

    @property
    def about(self) -> str:
        return key(f"{self.part.rpartition('/')[2]} {self.heading}")


def glucose_table(path: PathLike | File, options: Options) -> tuple[Table, pd.Series, int]:
    """The table of the series, which piece of the file each row is from, and the rows in tables beside it."""

    def is_header(names: list[str]) -> bool:
        names_series = key(options.series or "?") in filter(None, names)
        return sum(map(bool, names)) > 1 and (names_series or names_glucose(names))

    def begins_table(names: list[str]) -> bool:
        return is_header(names) or any(re.search(rf"{OTHER}|event|\btype", name) for name in names)

    with reading(path, "table"):
        file, parts = parts_of(path, is_header)
        kind = parts[0].kind if len(parts) > 1 else "table"
        found: list[_Found] = []
        for group in _likeliest_first(parts, options.sheet, file):
            for number, part in group:
                rows = part.read()
                for place, (heading, own) in enumerate(stacked(rows, begins_table) if rows else [], 1):
                    if own.layout.named and not is_header([key(name) for name in own.layout.names]):
                        own = replace(own, layout=replace(own.layout, spills=place > 1 or len(parts) > 1))
                    own_number = number if len(parts) > 1 else place
                    found.append(_Found(own_number, part.name, heading, _named(gather(own))))
            if len(found) > 1 or len(parts) > 1:
                found = [replace(each, claim=_claim(each, options)) for each in found]
            if any(each.claim >= _GLUCOSE for each in found):
                break
    if not found:
        raise EmptyFile(f"{file}: the file is empty. Export or copy it again.")
    if options.sheet and len(parts) == 1:
        names = {each.number: each.heading or each.part for each in found}
        numbers = _picked(names, options.sheet, file, kind)
        found = [each for each in found if each.number in numbers]
    if kind == "list":
        found = [each for each in found if not any(_annotates(each, other) for other in found)]
    chosen = _chosen(found, file, kind, bool(options.sheet))
    left_out = [each for each in found if all(each is not own for own in chosen)]
    beside = [each for each in left_out if each.part == chosen[0].part]
    for each in chosen:
        for column in _columns(each.table, options)[:1]:
            refuse_other_tables(each.table, column)
    return *_joined(chosen, file), sum(len(each.table.cells) for each in beside)


def _likeliest_first(parts: list[Part], choice: str | None, file: File) -> list[list[tuple[int, Part]]]:
    """Parts in groups by their names, so that an export's many other tables need not be read."""
    numbered = dict(enumerate(parts, 1))
    if choice and len(parts) > 1:
        names = {number: part.name for number, part in numbered.items()}
        numbers = _picked(names, choice, file, parts[0].kind)
        return [[(number, numbered[number]) for number in numbers]]
    groups: list[list[tuple[int, Part]]] = [[], [], []]
    for number, part in numbered.items():
        name = key(part.name.rpartition("/")[2])
        is_aside = re.search(f"{_METER_PART}|readme|notes|alarm|alert", name)
        is_sensor = re.search(_SENSOR_PART, name) and not is_aside
        groups[0 if is_sensor else 2 if is_aside or re.search(OTHER, name) else 1].append((number, part))
    return groups


def _picked(names: dict[int, str], choice: str, file: File, kind: str) -> list[int]:
    """The numbers that `sheet` means: by name, with or without folder and suffix, by pattern or by number."""

    def spellings(name: str) -> list[str]:
        base = name.rpartition("/")[2]
        return [each.casefold() for each in (name, base, base.rpartition(".")[0], name.rpartition(".")[2])]

    wanted = choice.casefold().replace("[", "[[]")
    numbers = [n for n, name in names.items() if any(fnmatchcase(each, wanted) for each in spellings(name))]
    if numbers := numbers or [n for n in names if str(n) == choice]:
        return numbers
    raise InputError(f"{file}: has no {kind} {choice!r}. Give sheet as one of {listing(names)}.")


def _named(table: Table) -> Table:
    """Name the columns of a file with no header: Nightscout's CSV, or times with one column of values."""
    if any(table.names):
        return table
    samples = [table.sample(i) for i in table.cells]
    kinds = [kind_of(sample) for sample in samples]
    values = [i for i, sample in enumerate(samples) if not kinds[i] and any(map(is_datum, sample))]
    names = ["time" if kind else "" for kind in kinds]
    if values and {"timestamp", "unix"} <= set(kinds):
        names[kinds.index("unix")] = "date"
        names[min(values, key=lambda i: abs(i - kinds.index("unix")))] = "sgv"
    elif len(values) == 1 and any(kinds) and not table.title:
        names[values[0]] = "glucose"
    return replace(table, names=names)


def _columns(table: Table, options: Options) -> list[int]:
    chosen = table.column(options.series) if options.series else None
    return glucose_columns(table) if chosen is None else [chosen]


def _annotates(inner: _Found, outer: _Found) -> bool:
    """Whether a JSON list only adds notes to some readings of the list around it."""
    is_within = inner is not outer and f"{inner.part}.".startswith(outer.part and f"{outer.part}.")
    return is_within and inner.claim <= outer.claim and len(inner.table.cells) <= len(outer.table.cells)


def _claim(found: _Found, options: Options) -> int:
    table = found.table
    column = next((i for i in _columns(table, options) if table.sample(i)), None)
    if column is None:
        return _NONE
    try:
        rows, marker = series_rows(table, column, options.series)
    except InputError:  # its types are unknown, which matters only if no other table is better
        return _UNLIKELY
    times = time_cells(rows) if len(rows.cells) else None
    if times is None or times[1] == "date":
        return _NONE
    name, about = key(table.names[column]), found.about
    if marker == "sensor" or re.search(SENSOR, name):
        return _SENSOR
    if re.search(_METER_PART, about) and not re.search(_SENSOR_PART, about) or re.search(METER, name):
        return _METER
    if re.search(OTHER, about) and not re.search(f"{GLUCOSE}|{_SENSOR_PART}", about):
        return _UNLIKELY
    if re.search(_SENSOR_PART, about):
        return _SENSOR
    is_glucose = marker or unit_in(name) or re.search(GLUCOSE, f"{name} {about}")
    return _GLUCOSE if is_glucose else _UNLIKELY


def _chosen(found: list[_Found], file: File, kind: str, by_user: bool) -> list[_Found]:
    """The table with the best claim, and those that continue it."""
    claim = max(each.claim for each in found)
    if claim == _NONE:  # reading the likeliest will show what it lacks
        return [max(found, key=lambda each: (bool(glucose_columns(each.table)), len(each.table.cells)))]
    best = [each for each in found if each.claim == claim]
    unworn = any(
        each.table.cells.empty and glucose_columns(each.table) and re.search(_SENSOR_PART, each.about)
        for each in found
    )
    if claim < _SENSOR and not by_user and (unworn or claim == _METER and kind == "member"):
        raise InputError(
            f"{file}: has no sensor readings. To read the other glucose values in {kind} "
            f"{listing({best[0].number: best[0].part})} instead, give sheet={best[0].number}."
        )
    layouts = {(each.part, _header(each)) for each in best}
    plausible = [each for each in found if each.claim in (claim, _GLUCOSE)]
    chosen = [each for each in plausible if (each.part, _header(each)) in layouts]
    same_columns = len(set(map(_header, chosen))) == 1
    if len(chosen) == 1 or same_columns and (by_user or _are_pieces(chosen)):
        return chosen
    names = {each.number: each.heading if kind == "table" else each.part for each in chosen}
    if len(names) == 1:
        raise InputError(
            f"{file}: {kind} {listing(names)} holds several glucose tables. Save it as its own file, and "
            "choose one with sheet."
        )
    raise InputError(
        f"{file}: {kind}s {listing(names)} could each be the glucose series"
        f"{'' if same_columns else ', with other columns or units'}. Choose by name or number, as "
        f"sheet={min(names)}" + (", or join them with a pattern, as sheet='*'." if same_columns else ".")
    )


def _header(found: _Found) -> tuple[str, ...]:
    return tuple("|".join(key(name).replace(" ", "") for name in found.table.names).rstrip("|").split("|"))


def _are_pieces(tables: list[_Found]) -> bool:
    """Whether tables with one header are one series, split up, rather than several people's or sensors'."""
    parts = {key(each.part) for each in tables}
    headings = {key(each.heading) for each in tables}
    owners = {cell for each in tables for cell in each.table.title if re.match(OWNER, cell)}
    if len(owners) > 1 or sum(bool(re.search(_PERSON, heading)) for heading in headings) > 1:
        return False
    if len(parts) == 1:
        return True
    folders = {each.part.rpartition("/")[0] for each in tables}
    stems = {key(re.sub(r"\d", "", each.part.rpartition("/")[2])) for each in tables}
    people = {found[0] for part in parts if (found := re.search(rf"({_PERSON})\D*\d*", part))}
    return len(folders) == len(stems) == 1 and len(people) < 2 and bool(re.search(_PIECE, stems.pop()))


def _joined(chosen: list[_Found], file: File) -> tuple[Table, pd.Series]:
    first, width = chosen[0].table, len(_header(chosen[0]))
    parts = list(dict.fromkeys(each.part for each in chosen))
    frames, pieces = [], []
    for each in chosen:
        frame = each.table.cells.iloc[:, :width]
        if len(parts) > 1:  # so that a message's "line 5" says of what
            frame = frame.rename(lambda line, each=each: f"{line} of part {each.number}, {shown(each.part)}")
        frames.append(frame)
        pieces.append(pd.Series(parts.index(each.part), frame.index))
    path = file if len(parts) > 1 else first.path
    # An owner or a date shows that pieces are spans of one series, as a name like 'night 2' does.
    is_span = any(re.match(OWNER, cell) for cell in first.title) or re.search(r"20\d\d\D?[01]\d", parts[0])
    table = replace(first, path=path, names=first.names[:width], cells=pd.concat(frames))
    return table, pd.concat(pieces).rename("part" if is_span else parts[0])
