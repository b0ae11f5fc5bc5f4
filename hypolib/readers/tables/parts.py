"""The parts of a file that may each hold a table: a workbook's sheets, an archive's members, JSON's lists."""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypolib.errors import InputError
from hypolib.readers.archives import TABLES, File, Member, check_packing, first_bytes, members
from hypolib.readers.reporting import PathLike, local_file
from hypolib.readers.tables import containers
from hypolib.readers.tables.containers import MAX_TABLE_BYTES, Block
from hypolib.readers.tables.layout import IsHeader, Layout, find_layout, merit
from hypolib.readers.tables.nested import Entry, entry_rows, json_lists
from hypolib.readers.tables.unread import refuse_unread

MAX_PARTS = 1000
HEADER_LINES = 200
_WHOLE_LINE = "\x1f"


class EmptyFile(InputError):
    """A file with nothing in it, which a night of several files can do without."""


@dataclass(frozen=True)
class Rows:
    """The rows below a header, which can be gone through once, and those down to it."""

    path: File
    layout: Layout
    blocks: Iterable[Block]
    above: list[list[str]] = field(default_factory=list)
    code_page_guessed: bool = False


@dataclass(frozen=True)
class Part:
    """`name` may be a person's, and is shown only masked. `read` gives None for an empty part."""

    kind: str
    name: str
    read: Callable[[], Rows | None]


def parts_of(
    path: PathLike | File, is_header: IsHeader, comments: bool = False, max_bytes: int = MAX_TABLE_BYTES
) -> tuple[File, list[Part]]:
    """A file and its parts. Its format is told by content; call this and `Part.read` within `reading`."""
    file = path if isinstance(path, Member) else local_file(path, max_bytes)
    parts = list(_parts(file, is_header, comments, [min(max_bytes, MAX_TABLE_BYTES)]))
    if len(parts) > MAX_PARTS:
        raise InputError(f"{file}: has more than {MAX_PARTS} {parts[0].kind}s. Keep those that you need.")
    return file, parts


def _parts(file: File, is_header: IsHeader, comments: bool, room: list[int]) -> Iterator[Part]:
    """`room` holds the bytes that may still be unpacked, which workbooks within an archive draw on too."""
    refuse_unread(file)
    head = first_bytes(file, 1 << 16)
    if head.startswith(b"PAR1"):
        yield Part("table", "", partial(_from_parquet, file))
    elif head.startswith((b"PK\3\4", b"PK\5\6")):
        yield from _unpacked(file, is_header, comments, room)
    elif re.match(r'\s*(//.*\n\s*)*(\[\s*[{\]]|\{\s*")', containers.head_text(head)):
        for name, entries in json_lists(file, containers.encodings(head)[0]).items():
            yield Part("list", name, partial(_from_json, file, entries))
    else:
        yield Part("table", "", partial(_from_text, file, containers.encodings(head), is_header, comments))


def _unpacked(file: File, is_header: IsHeader, comments: bool, room: list[int]) -> Iterator[Part]:
    with file.open("rb") as stream, zipfile.ZipFile(stream) as archive:
        infos = archive.infolist()
    is_workbook = any(info.filename == "[Content_Types].xml" for info in infos)
    inside = [] if is_workbook or isinstance(file, Member) else members(file)
    tables = [each for each in inside if each.name.lower().endswith(TABLES)]
    for each in inside:  # the tables in Apple's export are ECGs
        if not tables or re.search(r"apple_health_export/[^/]*\.xml$", each.inner):
            refuse_unread(each)
    if not (is_workbook or tables):
        raise InputError(f"{file}: this ZIP archive has no table that is read in place. Unpack it first.")
    sizes = [info.file_size for info in infos] if is_workbook else [each.size for each in tables]
    room[0] -= sum(sizes)
    if room[0] < 0 or len(sizes) > 10 * MAX_PARTS:
        raise InputError(
            f"{file}: unpacks to more than the limit of {MAX_TABLE_BYTES / 1e6:.0f} MB or {MAX_PARTS} tables. "
            "Save the table that you mean as CSV."
        )
    if is_workbook:
        for info in infos:
            check_packing(info, file)
        for name, rows in containers.sheets(file):
            yield Part("sheet", name, partial(_from_sheet, file, rows, is_header, comments))
    tables.sort(key=lambda each: re.sub(r"\d+", lambda digits: digits[0].zfill(12), each.inner))  # 2, then 10
    for each in tables:
        for part in _parts(each, is_header, comments, room):
            yield replace(part, kind="member", name=f"{each.inner} {part.name}".strip())


def _from_parquet(file: File) -> Rows:
    table = containers.parquet_columns(file)
    count, width = table.shape
    columns = [pc.cast(column, pa.string()).fill_null("").combine_chunks() for column in table.columns]
    cells = pa.concat_arrays([*columns, pa.array([], pa.string())])
    by_row = cells.take(np.arange(count * width).reshape(width, count).T.ravel())
    rows = pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * width, by_row)
    return Rows(file, Layout(table.column_names, 0, []), [(np.arange(count) + 1, rows)])


def _from_json(file: File, entries: list[Entry]) -> Rows:
    names, *rows = entry_rows(file, entries)
    return Rows(file, Layout(names, 0, []), containers.row_blocks(enumerate(rows, 1)))


def _from_sheet(file: File, sheet: Iterator[list[str]], is_header: IsHeader, comments: bool) -> Rows | None:
    rows = [[] if comments and row and row[0].startswith("#") else row for row in sheet]
    if not any(map(any, rows)):
        return None
    layout = find_layout(rows[:HEADER_LINES], is_header)
    blocks = containers.row_blocks(enumerate(rows[layout.skip :], layout.skip + 1))
    return Rows(file, layout, blocks, rows[: layout.skip])


def _from_text(file: File, encodings: list[str], is_header: IsHeader, comments: bool) -> Rows | None:
    guesses = []
    for encoding in dict.fromkeys(encodings):
        head = next(containers.text_blocks(file, encoding, comments=comments), "")[: 1 << 18]
        if not head.strip():
            return None
        records = containers.first_records(head, HEADER_LINES)
        marks = [mark for mark in "\t;|," if mark in head]
        # _WHOLE_LINE stands for a single column, and spaces divide cells only where nothing else could.
        for separator in [*marks, _WHOLE_LINE] if marks else [_WHOLE_LINE, " "]:
            rows = [containers.split_record(record, separator) for record in records]
            layout = find_layout(rows, is_header)
            skip = sum(record.count("\n") + 1 for record in records[: layout.skip])
            guesses.append((merit(layout, rows, separator), encoding, separator, skip, layout, rows))
    _, encoding, separator, skip, layout, rows = max(guesses, key=lambda guess: guess[0])
    texts = containers.text_blocks(file, encoding, comments=comments)
    blocks = containers.delimited_blocks(file, texts, separator, skip, len(layout.names))
    return Rows(file, layout, blocks, rows[: layout.skip], len(encodings) > 1)
