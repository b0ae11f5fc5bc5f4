"""The one table reader under every format: it finds the container, encoding, separator and header.

Cells stay text, so that 001 stays 001 and each reader decides what a column means.
"""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hypolib.errors import InputError, warn
from hypolib.readers.archives import File
from hypolib.readers.reporting import PathLike, listing, quoted, reading, refusal
from hypolib.readers.tables import containers
from hypolib.readers.tables.cells import TEXT, key, numbers, strays
from hypolib.readers.tables.containers import MAX_TABLE_BYTES
from hypolib.readers.tables.layout import IsHeader
from hypolib.readers.tables.parts import EmptyFile, Rows, parts_of

__all__ = ["MAX_TABLE_BYTES", "EmptyFile", "Table", "gather", "read_table"]

_VALUE_OR_FILE = re.compile(r"[-\d.]+|\S+\.[A-Za-z]{3,4}")  # past the last column, unlike a stray note
_TOTAL = re.compile(r"(grand )?totals?|sum|summe|gesamt|mean|average|mittelwert|moyenne")


@dataclass(frozen=True)
class Table:
    """`cells` has a column for each position and is indexed by line. With no header, `names` are all ''."""

    path: Any  # the Path or other `File` that was read
    names: list[str]
    cells: pd.DataFrame
    title: list[str]  # the cells above the header, which may name a person and must never be shown
    code_page_guessed: bool = False
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def column(self, choice: str) -> int | None:
        """The column that a user means by its name, or by its number from 1."""
        named = [i for i, name in enumerate(self.names) if key(name) == key(choice)]
        if not named and choice.isascii() and choice.isdigit():
            return next((i for i in range(len(self.names)) if str(i + 1) == choice), None)
        named = named or self.find(rf"^{re.escape(key(choice))}\b")  # without its unit
        return named[0] if len(named) == 1 else None

    def find(self, pattern: str) -> list[int]:
        """The columns whose name, as a key, matches `pattern`."""
        return [i for i, name in enumerate(self.names) if re.search(pattern, key(name))]

    def rows(self, keep: np.ndarray | pd.Series) -> "Table":
        """The table with only the rows marked in `keep`."""
        return replace(self, cells=self.cells[np.asarray(keep, dtype=bool)])

    def without_cut_line(self) -> "Table":
        """The table without a last row that has fewer cells than any near it, as when a logger stops."""
        filled = (self.cells.iloc[-40:] != "").sum(axis=1)
        if len(filled) < 3 or filled.iloc[-1] >= filled.iloc[:-1].min():
            return self
        warn(f"{self.path}: {containers.CUT_LINE}")
        return replace(self, cells=self.cells.iloc[:-1])

    def numbers(self, column: int) -> np.ndarray:
        """A column that must hold numbers, with NaN where it holds nothing."""
        values = numbers(self.cells[column])
        if len(bad := strays(self.cells[column], values)):
            cause = f"{quoted(bad.iloc[0])} in column {column + 1} is not a number."
            raise refusal(self.path, bad.index[0], f"{cause} Correct it or leave it empty.")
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
        if column not in self._samples:
            cells = self.cells[column].array
            filled = np.flatnonzero(np.asarray(cells != "", bool))
            self._samples[column] = cells[filled[:: max(1, len(filled) // 25)]].tolist()
        return self._samples[column]


def read_table(
    path: PathLike | File,
    is_header: IsHeader,
    *,
    comments: bool = False,
    max_bytes: int = MAX_TABLE_BYTES,
) -> Table:
    """Read the one table in delimited text, xlsx, JSON, Parquet or ZIP. Empty rows are left out."""
    with reading(path, "table"):
        file, parts = parts_of(path, is_header, comments, max_bytes)
        found = ((number, part.name, part.read()) for number, part in enumerate(parts, 1))
        tables = [(number, name, gather(rows)) for number, name, rows in found if rows]
    if not tables:
        raise EmptyFile(f"{file}: the file is empty. Export or copy it again.")
    headed = [each for each in tables if any(each[2].names) and len(each[2].cells)]
    headed = [each for each in headed if is_header([key(name) for name in each[2].names])] or headed
    if len(headed) > 1:
        raise InputError(
            f"{file}: {parts[0].kind}s {listing({number: name for number, name, _ in headed})} each hold "
            "such a table. Save the one you mean as its own file."
        )
    return (headed or tables)[0][2]


def gather(found: Rows) -> Table:
    """Columns from rows of any length, without empty rows, repeats of the header or a last row of totals."""
    path, layout = found.path, found.layout
    width = len(layout.names)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    kept_lines, count = [np.zeros(0, np.int64)], 0
    for lines, rows in found.blocks:
        count += len(lines)
        containers.check_size(path, count, width)
        cells, offsets = pc.utf8_trim_whitespace(rows.values), rows.offsets.to_numpy()
        starts, lengths = offsets[:-1], np.diff(offsets)
        filled = np.concatenate([[0], np.cumsum(pc.binary_length(cells).to_numpy() > 0)])
        keep = filled[offsets[1:]] > filled[starts]
        for row in np.flatnonzero(filled[offsets[1:]] > filled[starts + np.minimum(lengths, width)])[:100]:
            if not layout.spills and _VALUE_OR_FILE.fullmatch(cells[starts[row] + width].as_py()):
                cause = "there are more cells than columns. Quote any value that holds the separator."
                raise refusal(path, lines[row], cause)
        starts, lengths = starts[keep], lengths[keep]
        kept_lines.append(lines[keep])
        for position, chunk in enumerate(chunks):
            chunk.append(cells.take(pa.array(starts + position, mask=lengths <= position)).fill_null(""))
    columns = {i: pd.array(pa.chunked_array(chunk, pa.string()), TEXT) for i, chunk in enumerate(chunks)}
    frame = pd.DataFrame(columns, index=np.concatenate(kept_lines))
    extra = np.full(len(frame), layout.named > 0)
    for position, name in enumerate(layout.names):
        if extra.any():
            extra &= (frame[position] == name).to_numpy(bool)
    if len(frame) > 1 and _TOTAL.fullmatch(key(next(filter(None, frame.iloc[-1]), ""))):
        extra[-1] = True
    frame = frame[~extra] if extra.any() else frame
    return Table(path, layout.names, frame, layout.title, found.code_page_guessed)
