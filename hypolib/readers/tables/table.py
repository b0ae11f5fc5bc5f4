"""The one table reader under every text format: it finds the encoding, separator and header.

Cells stay text, so that 001 stays 001 and each reader decides what a column means.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hypolib.errors import InputError
from hypolib.readers.reporting import PathLike, local_file, quoted, reading, refusal, warn
from hypolib.readers.tables import containers
from hypolib.readers.tables.cells import TEXT, is_datum, key, numbers, strays

MAX_TABLE_BYTES = 500_000_000
HEADER_LINES = 200
_WHOLE_LINE = "\x1f"
_UNIT = re.compile(
    r"(mmol|mg|g)? ?d?l|[munμ]?[vs]|sec(onds)?|min|bpm|hz|counts?|units?|[ymdj ]{5,}t?[hms ]*|hh? mm( ss\w*)?( m+)?"
)

_VALUE_OR_FILE = re.compile(r"[-\d.]+|\S+\.[A-Za-z]{3,4}")  # past the last column, unlike a stray note
_TOTAL = re.compile(r"(grand )?totals?|sum|summe|gesamt|mean|average|mittelwert|moyenne")

IsHeader = Callable[[list[str]], bool]  # judges a row by the keys of its cells


class EmptyFile(InputError):
    """A file with nothing in it, which a night of several files can do without."""


@dataclass(frozen=True)
class Table:
    """`cells` has a column for each position and is indexed by line. With no header, `names` are all ''."""

    path: Path
    names: list[str]
    cells: pd.DataFrame
    title: list[str]  # the cells above the header, which may name a person and must never be shown
    code_page_guessed: bool = False

    def find(self, pattern: str) -> list[int]:
        """The columns whose name, as a key, matches `pattern`."""
        return [i for i, name in enumerate(self.names) if re.search(pattern, key(name))]

    def rows(self, keep: np.ndarray | pd.Series) -> "Table":
        """The table with only the rows marked in `keep`."""
        return replace(self, cells=self.cells[np.asarray(keep, dtype=bool)])

    def numbers(self, column: int) -> np.ndarray:
        """A column that must hold numbers, with NaN where it holds nothing."""
        values = numbers(self.cells[column])
        if len(bad := strays(self.cells[column], values)):
            cause = (
                f"{quoted(bad.iloc[0])} in column {column + 1} is not a number. Correct it or leave it empty."
            )
            raise refusal(self.path, bad.index[0], cause)
        return values

    def patients(self, column: int) -> pd.Series:
        """A column of patients' IDs. One person under two spellings would be on both sides of a split."""
        cells = self.cells[column]
        if (cells == "").any():
            raise refusal(self.path, (cells == "").idxmax(), "the patient is empty. Fill it in on every row.")
        ids = {cell: unicodedata.normalize("NFC", cell) for cell in cells.unique()}
        first: dict[str, str] = {}
        for cell, name in ids.items():
            other = first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
            if other != name:
                cause = f"the patients {other!r} and {name!r} look like one. Spell each ID in one way."
                raise refusal(self.path, (cells == cell).idxmax(), cause)
        if self.code_page_guessed and not "".join(ids).isascii():
            warn(f"{self.path}: is not UTF-8, so patients' IDs may be garbled. Save it as CSV UTF-8.")
        return cells.map(ids)

    def sample(self, column: int) -> list[str]:
        """Some filled cells from along a column, by which to judge what it holds."""
        cells = self.cells[column]
        filled = np.flatnonzero((cells != "").to_numpy(bool))
        return cells.iloc[filled[:: max(1, len(filled) // 25)]].tolist()


@dataclass(frozen=True)
class _Layout:
    names: list[str]
    skip: int  # lines before the data
    title: list[str]

    @property
    def named(self) -> int:
        return sum(map(bool, self.names))


def read_table(
    path: PathLike, is_header: IsHeader, *, comments: bool = False, max_bytes: int = MAX_TABLE_BYTES
) -> Table:
    """Read delimited text, xlsx, JSON or Parquet, told apart by content. Empty rows are left out."""
    file = local_file(path, max_bytes)
    with reading(file, "table"):
        with file.open("rb") as stream:
            head = stream.read(1 << 16)
        if head.startswith(b"PAR1"):
            columns = containers.parquet_columns(file)
            text = [pc.cast(column, pa.string()).fill_null("") for column in columns.columns]
            return Table(file, columns.column_names, _frame(text, np.arange(len(columns)) + 1), [])
        if head.startswith(b"PK\3\4"):
            return _from_sheets(file, containers.sheets(file), is_header, comments)
        if head.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
            raise InputError(
                f"{file}: old Excel, PDF and compressed files are not read. Save it as CSV or xlsx."
            )
        return _from_text(file, containers.encodings(head), is_header, comments)


def _from_text(path: Path, encodings: list[str], is_header: IsHeader, comments: bool) -> Table:
    guesses = []
    for encoding in dict.fromkeys(encodings):
        head = next(containers.text_blocks(path, encoding, comments=comments), "")[: 1 << 18]
        if not head.strip():
            raise EmptyFile(f"{path}: the file is empty. Export or copy it again.")
        if re.match(r'\s*(//.*\n\s*)*(\[\s*[{\]]|\{\s*")', head):
            text = re.sub(r"(?m)^[ \t]*//.*", "", "".join(containers.text_blocks(path, encoding)))
            names, *rows = containers.json_rows(path, text)
            return _gather(path, _Layout(names, 0, []), containers.row_blocks(enumerate(rows, 1)))
        records = containers.first_records(head, HEADER_LINES)
        marks = [mark for mark in "\t;|," if mark in head]
        # _WHOLE_LINE stands for a single column, and spaces divide cells only where nothing else could.
        for separator in [*marks, _WHOLE_LINE] if marks else [_WHOLE_LINE, " "]:
            rows = [containers.split_record(record, separator) for record in records]
            layout = _layout(rows, is_header)
            skip = sum(record.count("\n") + 1 for record in records[: layout.skip])
            guesses.append((_merit(layout, rows, separator), encoding, separator, skip, layout))
    _, encoding, separator, skip, layout = max(guesses, key=lambda guess: guess[0])
    texts = containers.text_blocks(path, encoding, comments=comments)
    table = _gather(
        path, layout, containers.delimited_blocks(path, texts, separator, skip, len(layout.names))
    )
    return replace(table, code_page_guessed=len(encodings) > 1)


def _merit(layout: _Layout, rows: list[list[str]], separator: str) -> tuple[int, ...]:
    """How well a separator explains a file: by the header that it reveals, and then by the data."""
    body = [row for row in rows[layout.skip :] if any(row)] or [layout.names]
    splits = sum(len(row) > 1 for row in body) > len(body) / 2
    has_data = sum(any(map(is_datum, row)) for row in body) > len(body) / 2
    if separator == " " and not all(is_datum(cell) for cell in body[-1] if cell):
        return (-1,)
    columns = layout.named if splits == (len(layout.names) > 1) else 0
    return columns, has_data, splits, separator not in ", "  # a comma may be a decimal mark


def _from_sheets(path: Path, sheets: Iterator[list[list[str]]], is_header: IsHeader, comments: bool) -> Table:
    found = []
    for rows in sheets:
        if comments:
            rows = [[] if row and row[0].startswith("#") else row for row in rows]
        if any(map(any, rows)):
            found.append((_layout(rows[:HEADER_LINES], is_header), rows))
    if not found:
        raise EmptyFile(f"{path}: the workbook is empty.")
    headed = [sheet for sheet in found if sheet[0].named and len(sheet[1]) > sheet[0].skip]
    if len(headed) > 1:
        raise InputError(
            f"{path}: {len(headed)} sheets hold such a table. Save the one you mean as its own file."
        )
    layout, rows = (headed or found)[0]
    return _gather(path, layout, containers.row_blocks(enumerate(rows[layout.skip :], layout.skip + 1)))


def _layout(rows: list[list[str]], is_header: IsHeader) -> _Layout:
    """The header is the widest row of names that `is_header` accepts, or the last such, above the data."""
    best, names, timed_rows = -1, [""], 0
    for i, row in enumerate(rows):
        if any(map(is_datum, row)):
            timed_rows += best >= 0 and _is_data(row) and any(":" in cell for cell in row)
        elif any(row) and row != names and not _is_units(row) and timed_rows < 3:
            wider = sum(map(bool, row)) - sum(map(bool, names))
            if wider >= (timed_rows > 0) and is_header([key(cell) for cell in row]):
                best, names, timed_rows = i, row, 0
    if best < 0:
        skip = next((i for i, row in enumerate(rows) if _is_data(row)), len(rows))
        names = [""] * max(map(len, rows[skip:]), default=1)
        if skip == 1 and 1 < sum(map(bool, rows[0])) == len(names):  # names, though none that we know
            return _Layout(rows[0], skip, [])
        return _Layout(names, skip, [*chain(*rows[:skip])])
    skip = best + 1
    if skip < len(rows) and _is_units(rows[skip]):
        pairs = zip(names, chain(rows[skip], [""] * len(names)), strict=False)
        names = [
            name if f" {key(name)}".endswith(f" {key(unit)}") else f"{name} {unit}".strip()
            for name, unit in pairs
        ]
        skip += 1
    return _Layout(names, skip, [*chain(*rows[:best])])


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return bool(filled) and (is_datum(filled[0]) or sum(map(is_datum, filled)) > 1)


def _is_units(row: list[str]) -> bool:
    return any(row) and all(_UNIT.fullmatch(key(cell)) for cell in row if key(cell))


def _gather(path: Path, layout: _Layout, blocks: Iterable[containers.Block]) -> Table:
    """Columns from rows of any length, without empty rows, repeats of the header or a last row of totals."""
    width = len(layout.names)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    kept_lines, count = [np.zeros(0, np.int64)], 0
    for lines, rows in blocks:
        count += len(lines)
        containers.check_size(path, count, width)
        cells, offsets = pc.utf8_trim_whitespace(rows.values), rows.offsets.to_numpy()
        starts, lengths = offsets[:-1], np.diff(offsets)
        filled = np.concatenate([[0], np.cumsum(pc.binary_length(cells).to_numpy() > 0)])
        keep = filled[offsets[1:]] > filled[starts]
        for row in np.flatnonzero(filled[offsets[1:]] > filled[starts + np.minimum(lengths, width)])[:100]:
            if _VALUE_OR_FILE.fullmatch(cells[starts[row] + width].as_py()):
                cause = "there are more cells than columns. Quote any value that holds the separator."
                raise refusal(path, lines[row], cause)
        starts, lengths = starts[keep], lengths[keep]
        kept_lines.append(lines[keep])
        for position, chunk in enumerate(chunks):
            chunk.append(cells.take(pa.array(starts + position, mask=lengths <= position)).fill_null(""))
    frame = _frame([pa.chunked_array(chunk, pa.string()) for chunk in chunks], np.concatenate(kept_lines))
    extra = np.full(len(frame), layout.named > 0)
    for position, name in enumerate(layout.names):
        if extra.any():
            extra &= (frame[position] == name).to_numpy(bool)
    if len(frame) > 1 and _TOTAL.fullmatch(key(next(filter(None, frame.iloc[-1]), ""))):
        extra[-1] = True
    return Table(path, layout.names, frame[~extra] if extra.any() else frame, layout.title)


def _frame(columns: list[pa.ChunkedArray], lines: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({i: pd.array(column, dtype=TEXT) for i, column in enumerate(columns)}, index=lines)
