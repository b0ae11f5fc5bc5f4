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
    """Each table among `rows`, with the heading above it. Rows of words that begin none stay, as notes."""
    if not rows.above:
        yield "", rows
        return
    blocks = [*row_blocks(enumerate(rows.above, 1)), *rows.blocks]
    lines = np.concatenate([numbers for numbers, _ in blocks])
    every = pa.concat_arrays([cells for _, cells in blocks])
    cells = pc.utf8_trim_whitespace(every.flatten())
    filled, data = (_count(every, pc.match_substring_regex(cells, pattern)) for pattern in (".", _DATUM))
    wordy = np.flatnonzero((filled > 0) & (data == 0))
    words = {int(i): [cell.strip() for cell in every[i].as_py()] for i in wordy}

    def heading(i: int) -> list[str]:
        above = next((j for j in range(i - 1, max(i - 4, -1), -1) if filled[j]), -1)
        return [cell for cell in words.get(above, []) if cell]

    skip = rows.layout.skip
    first = skip - 1 - (skip > 1 and is_units(rows.above[-1])) if rows.layout.named else -1
    if first >= 0:
        words[first] = rows.above[first]
    headers: list[int] = []
    for i in sorted(words):
        names, before = ([key(cell) for cell in words.get(j, [])] for j in (i, max(headers, default=-1)))
        is_title = i < first and not (data[i + 1 : i + 3] > 1).any()
        is_repeat = "|".join(names).rstrip("|") == "|".join(before).rstrip("|") and not heading(i)
        may_begin = filled[i] > 1 and not (is_title or is_repeat or is_units(words[i]))
        set_apart = i == 0 or not filled[i - 1] or i - 1 in words
        if i == first or may_begin and _begins(names, before, set_apart, is_header):
            headers.append(i)
    if len(headers) > MAX_PARTS:
        raise InputError(f"{rows.path}: holds more than {MAX_PARTS} tables. Keep those that you need.")

    def body(start: int, end: int) -> list[tuple[np.ndarray, pa.ListArray]]:
        part = every[start:end]
        offsets = part.offsets.to_numpy()
        return [(lines[start:end], pa.ListArray.from_arrays(offsets - offsets[0], part.flatten()))]

    if first < 0:  # rows under no header that we know
        yield "", replace(rows, blocks=body(skip, max(skip, [*headers, len(lines)][0])))
    top = min([*headers, skip, HEADER_LINES])
    title = [*chain(*rows.above[:top])]
    for start, end in zip(headers, [*headers[1:], len(lines)], strict=False):
        two = [words[start], words.get(start + 1, [])]
        layout = headed(two, 0, title + heading(start) * (start > top))
        yield " ".join(heading(start)), replace(rows, layout=layout, blocks=body(start + layout.skip, end))


def _begins(names: list[str], before: list[str], set_apart: bool, is_header: IsHeader) -> bool:
    """Whether a row repeats names of the header before it, or names a time and passes `is_header`."""
    shared = set(filter(None, names)) & set(before)
    timed = any(
        _ONLY_TIME.fullmatch(name) or set_apart and re.search(rf"\b({TIME_NAME})|datetime", name)
        for name in names
    )
    return len(shared) > 1 or names[0] in shared or timed and (bool(shared) or is_header(names))


def _count(rows: pa.ListArray, marked: pa.Array) -> np.ndarray:
    """How many cells of each row are marked."""
    total = np.r_[0, np.cumsum(marked.to_numpy(zero_copy_only=False))]
    return np.diff(total[rows.offsets.to_numpy()])
