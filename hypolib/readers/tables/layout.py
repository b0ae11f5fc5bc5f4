"""Where the header and the data stand among the first rows of a file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

from hypolib.readers.tables.cells import is_datum, key

_UNIT = re.compile(
    r"(mmol|mg|g)? ?d?l|[munμ]?[vs]|sec(onds)?|min|bpm|hz|counts?|(no )?units?|"
    r"[ymdj ]{5,}t?[hms ]*|hh? mm( ss\w*)?( m+)?"
)

IsHeader = Callable[[list[str]], bool]  # judges a row by the keys of its cells


@dataclass(frozen=True)
class Layout:
    """The names of a table's columns, and what stands above its data."""

    names: list[str]
    skip: int  # lines before the data
    title: list[str]
    spills: bool = False  # rows may have more cells than there are names

    @property
    def named(self) -> int:
        """How many columns have a name."""
        return sum(map(bool, self.names))


def find_layout(rows: list[list[str]], is_header: IsHeader) -> Layout:
    """The header is the widest row of names that `is_header` accepts, or the last such, above the data."""
    best, names, timed_rows = -1, [""], 0
    for i, row in enumerate(rows):
        if any(map(is_datum, row)) and not _numbers_leads(row):
            timed_rows += best >= 0 and _is_data(row) and any(":" in cell for cell in row)
        elif any(row) and row != names and not is_units(row) and timed_rows < 3:
            wider = sum(map(bool, row)) - sum(map(bool, names))
            if wider >= (timed_rows > 0) and is_header([key(cell) for cell in row]):
                best, names, timed_rows = i, row, 0
    if best < 0:
        skip = next((i for i, row in enumerate(rows) if _is_data(row)), len(rows))
        names = [""] * max(map(len, rows[skip:]), default=1)
        if skip == 1 and 1 < sum(map(bool, rows[0])) == len(names):  # names, though none that we know
            return Layout(rows[0], skip, [])
        return Layout(names, skip, [*chain(*rows[:skip])])
    return headed(rows, best, [*chain(*rows[:best])])


def headed(rows: list[list[str]], header: int, title: list[str]) -> Layout:
    """The layout with its names in row `header`, joined by their units if the next row gives them."""
    names, skip = rows[header], header + 1
    if skip < len(rows) and is_units(rows[skip]):
        pairs = zip(names, chain(rows[skip], [""] * len(names)), strict=False)
        names = [
            name if f" {key(name)}".endswith(f" {key(unit)}") else f"{name} {unit}".strip()
            for name, unit in pairs
        ]
        skip += 1
    return Layout(names, skip, title)


def _numbers_leads(row: list[str]) -> bool:
    """Whether a row counts 1, 2, 3 or 0, 1, 2, perhaps after a name, as a header of numbered leads does."""
    filled = [cell for cell in row if cell]
    rest = filled if filled and is_datum(filled[0]) else filled[1:]
    return len(filled) > 2 and any(rest == [str(first + i) for i in range(len(rest))] for first in (0, 1))


def _is_data(row: list[str]) -> bool:
    filled = [] if _numbers_leads(row) else [cell for cell in row if cell]
    return bool(filled) and (is_datum(filled[0]) or key(filled[0]) == "nan" or sum(map(is_datum, filled)) > 1)


def is_units(row: list[str]) -> bool:
    """Whether a row holds nothing but units."""
    return any(row) and all(_UNIT.fullmatch(key(cell)) for cell in row if key(cell))


def merit(layout: Layout, rows: list[list[str]], separator: str) -> tuple[int, ...]:
    """How well a separator explains a file: by the header that it reveals, and then by the data."""
    body = [row for row in rows[layout.skip :] if any(row)] or [layout.names]
    splits = sum(len(row) > 1 for row in body) > len(body) / 2
    has_data = sum(any(map(is_datum, row)) for row in body) > len(body) / 2
    if separator == " " and not all(is_datum(cell) for cell in body[-1] if cell):
        return (-1,)
    columns = layout.named if splits == (len(layout.names) > 1) else 0
    return columns, has_data, splits, separator not in ", "  # a comma may be a decimal mark
