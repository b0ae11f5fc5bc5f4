"""The parts of a file that may each hold a table: a workbook's sheets, an archive's members, JSON's lists."""

import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypolib.errors import InputError
from hypolib.readers.reporting import PathLike, local_file, shown
from hypolib.readers.tables import containers
from hypolib.readers.tables.containers import Block, Source
from hypolib.readers.tables.layout import IsHeader, Layout, find_layout, merit
from hypolib.readers.tables.nested import Entry, entry_rows, json_lists

MAX_TABLE_BYTES = 500_000_000  # packed or unpacked
MAX_PARTS = 1000
HEADER_LINES = 200
_WHOLE_LINE = "\x1f"
_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".xlsx", ".parquet")


class EmptyFile(InputError):
    """A file with nothing in it, which a night of several files can do without."""


@dataclass(frozen=True)
class Rows:
    """The rows below a header, which can be gone through once, and those down to it."""

    path: Source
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


@dataclass(frozen=True)
class _Member:
    archive: Source
    name: str

    def open(self, mode: Any = "r", *, encoding: Any = None, errors: Any = None) -> IO[Any]:
        with self.archive.open("rb") as file, zipfile.ZipFile(file) as archive:
            member = archive.getinfo(self.name)
            with archive.open(member) as stream:
                content = io.BytesIO(stream.read(member.file_size + 1))  # no more than was declared
        return content if "b" in mode else io.TextIOWrapper(content, encoding, errors)

    def __str__(self) -> str:
        return f"{self.archive}, member {shown(self.name)}"


def parts_of(
    path: PathLike | Source, is_header: IsHeader, comments: bool = False, max_bytes: int = MAX_TABLE_BYTES
) -> tuple[Source, list[Part]]:
    """A file and its parts. Its format is told by content; call this and `Part.read` within `reading`."""
    is_member = hasattr(path, "open") and not isinstance(path, os.PathLike)
    file: Source = path if is_member else local_file(path, max_bytes)  # type: ignore[assignment, arg-type]
    parts = list(_parts(file, is_header, comments, [min(max_bytes, MAX_TABLE_BYTES)]))
    if len(parts) > MAX_PARTS:
        raise InputError(f"{file}: has more than {MAX_PARTS} {parts[0].kind}s. Keep those that you need.")
    return file, parts


def _parts(file: Source, is_header: IsHeader, comments: bool, room: list[int]) -> Iterator[Part]:
    """`room` holds the bytes that may still be unpacked, which workbooks within an archive draw on too."""
    with file.open("rb") as stream:
        head = stream.read(1 << 16)
    if head.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
        raise InputError(f"{file}: old Excel, PDF and gzip files are not read. Save it as CSV or xlsx.")
    if head.startswith(b"PAR1"):
        yield Part("table", "", partial(_from_parquet, file))
    elif head.startswith((b"PK\3\4", b"PK\5\6")):
        yield from _unpacked(file, is_header, comments, room)
    elif re.match(r'\s*(//.*\n\s*)*(\[\s*[{\]]|\{\s*")', _text_head(head)):
        text = "".join(containers.text_blocks(file, containers.encodings(head)[0]))
        for name, entries in json_lists(file, re.sub(r"(?m)^[ \t]*//.*", "", text)).items():
            yield Part("list", name, partial(_from_json, file, entries))
    else:
        yield Part("table", "", partial(_from_text, file, containers.encodings(head), is_header, comments))


def _text_head(head: bytes) -> str:
    text = head.decode(containers.encodings(head)[0], "replace")
    return re.sub(r"(?m)^```.*|[\0\ufeff]", "", text.replace("\r", "\n"))


def _unpacked(file: Source, is_header: IsHeader, comments: bool, room: list[int]) -> Iterator[Part]:
    with file.open("rb") as stream, zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
    is_workbook = any(member.filename == "[Content_Types].xml" for member in members)
    if not is_workbook:
        members = sorted(filter(_is_table, members), key=lambda member: _in_order(member.filename))
        if not members or isinstance(file, _Member):
            raise InputError(
                f"{file}: this ZIP archive has no table that can be read in place ({', '.join(_SUFFIXES)}). "
                "Unpack it, and give the file that you mean."
            )
    room[0] -= sum(member.file_size for member in members)
    if room[0] < 0 or len(members) > 10 * MAX_PARTS:
        raise InputError(
            f"{file}: unpacks to more than the limit of {MAX_TABLE_BYTES / 1e6:.0f} MB or {MAX_PARTS} tables. "
            "Save the table that you mean as CSV."
        )
    for member in members:  # other methods unpack without bound, whatever size the member declares
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{file}: this ZIP archive has a password or an unusual packing. Unpack it first."
            )
    if is_workbook:
        for name, rows in containers.sheets(file):
            yield Part("sheet", name, partial(_from_sheet, file, rows, is_header, comments))
        return
    for member in members:
        for part in _parts(_Member(file, member.filename), is_header, comments, room):
            yield replace(part, kind="member", name=f"{member.filename} {part.name}".strip())


def _is_table(member: zipfile.ZipInfo) -> bool:
    name = PurePosixPath(member.filename)
    return name.suffix.lower() in _SUFFIXES and not name.name.startswith((".", "~$"))


def _in_order(name: str) -> str:
    """A key that puts part 2 before part 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _from_parquet(file: Source) -> Rows:
    table = containers.parquet_columns(file)
    count, width = table.shape
    columns = [pc.cast(column, pa.string()).fill_null("").combine_chunks() for column in table.columns]
    cells = pa.concat_arrays([*columns, pa.array([], pa.string())])
    by_row = cells.take(np.arange(count * width).reshape(width, count).T.ravel())
    rows = pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * width, by_row)
    return Rows(file, Layout(table.column_names, 0, []), [(np.arange(count) + 1, rows)])


def _from_json(file: Source, entries: list[Entry]) -> Rows:
    names, *rows = entry_rows(file, entries)
    return Rows(file, Layout(names, 0, []), containers.row_blocks(enumerate(rows, 1)))


def _from_sheet(file: Source, sheet: Iterator[list[str]], is_header: IsHeader, comments: bool) -> Rows | None:
    rows = [[] if comments and row and row[0].startswith("#") else row for row in sheet]
    if not any(map(any, rows)):
        return None
    layout = find_layout(rows[:HEADER_LINES], is_header)
    blocks = containers.row_blocks(enumerate(rows[layout.skip :], layout.skip + 1))
    return Rows(file, layout, blocks, rows[: layout.skip])


def _from_text(file: Source, encodings: list[str], is_header: IsHeader, comments: bool) -> Rows | None:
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
