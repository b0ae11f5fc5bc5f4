"""Tables that stand one below another, each under its own header."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypolib.errors import InputError
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.clocks import TIME_NAME
from hypolib.readers.tables.containers import row_blocks
from hypolib.readers.tables.layout import IsHeader, headed, is_units
from hypolib.readers.tables.parts import HEADER_LINES, MAX_PARTS, Rows

_DATUM = r"^[-+−(<>]?[\d.,]*\d[\d.,\s]*([eE][-+]?\d+)?[-)]?$|\d:\d\d|^\d+[-/.]\w+[-/.]\d+"


_ONLY_TIME = re.compile(r"((event|device|local|start|date|time|stamp|uhr|zeit|datum|heure|fecha|hora) ?)+")


def stacked(rows: Rows, is_header: IsHeader) -> Iterator[tuple[str, Rows]]:
    """Each table among `rows`, with the heading above it.

    A row of words begins a table if it repeats names of the header before it, or names a time and passes
    `is_header`. Other rows of words are left where they are, as notes.
    """
    if not rows.above:
        yield "", rows
        return
    blocks = [*row_blocks(enumerate(rows.above, 1)), *rows.blocks]
    lines = np.concatenate([numbers for numbers, _ in blocks])
    every = pa.concat_arrays([cells for _, cells in blocks])
    cells = pc.utf8_trim_whitespace(every.flatten())
    filled, data = (_count(every, pc.match_substring_regex(cells, pattern)) for pattern in (".", _DATUM))
    words = {
        int(i): [cell.strip() for cell in every[i].as_py()]
        for i in np.flatnonzero((filled > 0) & (data == 0))
    }

    def heading(i: int) -> list[str]:
        above = next((j for j in range(i - 1, max(i - 4, -1), -1) if filled[j]), -1)
        return [cell for cell in words.get(above, []) if cell]

    skip = rows.layout.skip
    first = skip - 1 - is_units(rows.above[-1]) if rows.layout.named else None
    headers: list[int] = []
    for i in sorted({*words, first} - {None}):  # type: ignore[type-var]
        assert i is not None
        names = [key(cell) for cell in words.setdefault(i, rows.above[i] if i == first else [])]
        before = [key(cell) for cell in words[headers[-1]]] if headers else []
        if i != first:
            shared = set(filter(None, names)) & set(before)
            set_apart = i == 0 or not filled[i - 1] or i - 1 in words
            timed = any(_ONLY_TIME.fullmatch(name) for name in names) or (
                set_apart and any(re.search(rf"\b({TIME_NAME})|datetime", name) for name in names)
            )
            begins = len(shared) > 1 or names[0] in shared or timed and (shared or is_header(names))
            is_repeat = list(filter(None, names)) == list(filter(None, before)) and names[0] == before[0]
            if filled[i] < 2 or not begins or is_units(words[i]) or is_repeat and not heading(i):
                continue
            if first is not None and i < first and not _has_data(data[i + 1 : i + 3]):
                continue  # a title
        headers.append(i)
    if len(headers) > MAX_PARTS:
        raise InputError(f"{rows.path}: holds more than {MAX_PARTS} tables. Keep those that you need.")

    def body(start: int, end: int) -> list[tuple[np.ndarray, pa.ListArray]]:
        part = every[start:end]
        offsets = part.offsets.to_numpy()
        return [(lines[start:end], pa.ListArray.from_arrays(offsets - offsets[0], part.flatten()))]

    if first is None:  # rows under no header that we know
        yield "", replace(rows, blocks=body(skip, max(skip, [*headers, len(lines)][0])))
    top = min([*headers, skip, HEADER_LINES])
    title = [*chain(*rows.above[:top])]
    for start, end in zip(headers, [*headers[1:], len(lines)], strict=False):
        two = [words[start], words.get(start + 1, [])]
        layout = headed(two, 0, title + heading(start) * (start > top))
        yield " ".join(heading(start)), replace(rows, layout=layout, blocks=body(start + layout.skip, end))


def _count(rows: pa.ListArray, marked: pa.Array) -> np.ndarray:
    """How many cells of each row are marked."""
    total = np.r_[0, np.cumsum(marked.to_numpy(zero_copy_only=False))]
    return np.diff(total[rows.offsets.to_numpy()])


def _has_data(counts: np.ndarray) -> bool:
    return bool((counts > 1).any())
