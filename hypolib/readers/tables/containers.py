"""Rows of text cells out of delimited text, workbooks and Parquet. `layout` finds the header in them."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypolib.errors import InputError
from hypolib.readers.archives import File
from hypolib.readers.reporting import refusal

MAX_TABLE_BYTES = 500_000_000  # packed or unpacked
CUT_LINE = "its last line is cut short, and was left out."
MAX_COLUMNS = 500
MAX_CELLS = 200_000_000
_BLOCK_CHARACTERS = 1 << 23

# Legacy code pages, with words that show a file to be in one.
_CODE_PAGES = {
    "cp932": "血糖|午[前後]|\\d年",
    "gbk": "血糖|[上下]午|\\d年",
    "cp949": "혈당|오[전후]|\\d년",
    "cp1251": "[Гг]люко",
    "cp1253": "[Γγ]λυκ",
}

Block = tuple[np.ndarray, pa.ListArray]  # line numbers, and the cells of each line


def _as_western(error: Any) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252, which also mends a file that mixes the two."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("hypolib.western", _as_western)


def encodings(head: bytes) -> list[str]:
    """The encodings that a file beginning with `head` may have, likeliest first."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    for name, high_bytes in (("utf-16-le", head[1:400:2]), ("utf-16-be", head[:400:2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return [name]
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        telling = [
            name for name, signs in _CODE_PAGES.items() if re.search(signs, head.decode(name, "replace"))
        ]
        return [*telling, "utf-8-sig", *_CODE_PAGES]
    return ["utf-8-sig"]


def head_text(head: bytes) -> str:
    """A file's first bytes as text, by which to tell its format."""
    text = head.decode(encodings(head)[0], "replace")
    return re.sub(r"(?m)^```.*|[\0\ufeff]", "", text.replace("\r", "\n"))


def text_lines(path: File, encoding: str) -> Iterator[str]:
    """The file's lines as they are, which costs less than to split its blocks."""
    with path.open(encoding=encoding, errors="hypolib.western" if "8" in encoding else "replace") as file:
        yield from file


def text_blocks(path: File, encoding: str, *, comments: bool = False) -> Iterator[str]:
    """The file in runs of whole lines. Code fences, and comment lines if asked, become empty lines."""
    with path.open(encoding=encoding, errors="hypolib.western" if "8" in encoding else "replace") as file:
        while text := file.read(_BLOCK_CHARACTERS):
            text = (text + file.readline()).replace("\0", "").replace("\ufeff", "")
            if "```" in text:
                text = re.sub(r"(?m)^```.*", "", text)
            yield re.sub(r'(?m)^ *"?#.*', "", text) if comments else text


def first_records(text: str, count: int) -> list[str]:
    """The first lines of a text, keeping together the few lines of a row that has a wrapped cell."""
    lines, records = text.split("\n", count)[:count], []
    while lines:
        closed = (n for n in range(1, 12) if "".join(lines[:n]).count('"') % 2 == 0)
        length = next(closed, 1) if re.search(r'(^|[,;\t|]) *"[^"]*$', lines[0]) else 1
        records.append("\n".join(lines[:length]))
        del lines[:length]
    return records


def split_record(record: str, separator: str) -> list[str]:
    """The cells of one record."""
    reader = csv.reader([record[:100_000].replace("\n", " ")], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]


def delimited_blocks(
    path: File, texts: Iterator[str], separator: str, skip: int, width: int
) -> Iterator[Block]:
    """The rows after `skip` lines. Arrow splits them, unless quoting calls for the slower csv module."""
    done = skip
    for text in texts:
        text, skip = "".join(text.split("\n", skip)[skip:]), 0
        if text.count('"') % 2:  # a quoted cell runs on into the next block
            text += next(texts, "")
        lines = pc.split_pattern(pa.array([text]), "\n").flatten()
        rows = pc.split_pattern(pc.utf8_trim_whitespace(lines) if separator == " " else lines, separator)
        if '"' in text and pc.all(pc.match_substring_regex(rows.values, r'^("[^"]*"|[^"]*)$')).as_py():
            rows = pa.ListArray.from_arrays(rows.offsets, pc.utf8_trim(rows.values, '"'))
        elif '"' in text or (separator == " " and "  " in text):
            rows = None
        if rows is None:
            yield from row_blocks(_quoted_rows(path, text, separator, done, width))
        else:
            yield np.arange(len(lines)) + done + 1, rows
        done += len(lines) - 1


def _quoted_rows(
    path: File, text: str, separator: str, done: int, width: int
) -> Iterator[tuple[int, list[str]]]:
    # The added line ends up inside the last cell if, and only if, a quotation mark was never closed.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = done + 1
    with suppress(csv.Error):
        for row in reader:
            if row == ["\0"]:
                return
            if done + reader.line_num > line:  # a note of several lines, or two stray marks with rows between
                inner = [part for cell in row for part in cell.split("\n")[1:]]
                if any(part == "\0" or part.count(separator) >= max(width - 1, 1) for part in inner):
                    break
            yield line, row
            line = done + reader.line_num + 1
    raise refusal(path, line, "a quotation mark is not closed, so it swallows later rows. Remove it.")


def row_blocks(rows: Iterable[tuple[int, list[str]]]) -> Iterator[Block]:
    """Numbered rows, gathered into blocks."""
    remaining = iter(rows)
    while batch := list(islice(remaining, 20_000)):
        lines, cells = zip(*batch, strict=True)
        yield np.array(lines), pa.array(cells, pa.list_(pa.string()))


def sheets(path: File) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """The name of each sheet of an xlsx workbook, and its rows, which are read on demand."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # some programs declare a wrong size, and openpyxl would stop there
        for row in islice(sheet.iter_rows(values_only=True), 1 << 20):
            yield [cell_text(value) for value in row[: MAX_COLUMNS + 1]]

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # styles hold no data
        workbook = openpyxl.load_workbook(io.BytesIO(file.read()), read_only=True, data_only=True)
    return ((sheet.title, rows(sheet)) for sheet in workbook.worksheets)


def cell_text(value: object) -> str:
    """A typed value as the text of a cell."""
    if isinstance(value, timedelta):
        value = (datetime.min + value % timedelta(days=1)).time()
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def parquet_columns(path: File) -> pa.Table:
    """A Parquet file's columns, other than nested ones."""
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        parquet = pq.ParquetFile(file)
        check_size(path, parquet.metadata.num_rows, parquet.metadata.num_columns)
        table = parquet.read(use_threads=False)
    table.validate(full=True)
    return table.select([i for i, field in enumerate(table.schema) if not pa.types.is_nested(field.type)])


def check_size(path: File, rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{path}: over the limit of {MAX_COLUMNS} columns or {MAX_CELLS:,} cells. "
            "Keep one row to a sample or reading, and split the file."
        )
