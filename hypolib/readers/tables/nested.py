"""Tables out of JSON, however deeply its lists of objects are nested."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hypolib.errors import warn
from hypolib.readers.archives import File, checked_size
from hypolib.readers.reporting import check_bytes, refusal
from hypolib.readers.tables import containers
from hypolib.readers.tables.containers import MAX_COLUMNS, MAX_TABLE_BYTES, cell_text, check_size, text_blocks

_DEPTH = 12
_INHERITED = 40

Entry = dict[str, Any]


def json_lists(path: File, encoding: str) -> dict[str, list[Entry]]:
    """The objects of each list, by its place in the document, such as 'data.readings'.

    An object's inner objects become its fields, and so do the plain fields of the objects around it,
    which may hold the unit or the day.
    """
    lists: dict[str, list[Entry]] = defaultdict(list)

    def collect(items: list[Any], place: tuple[str, ...], around: Entry) -> None:
        for item in items if len(place) < _DEPTH else []:
            if isinstance(item, dict):
                fields = list(_fields(_by_row(item), ()))
                own = {".".join(at): value for at, value in fields if not isinstance(value, list)}
                entry = own | {name: value for name, value in around.items() if name not in own}
                lists[".".join(place)].append(entry)
                for at, value in fields:
                    if isinstance(value, list):
                        near = {name: entry[name] for name in entry if _is_near(name, at)}
                        collect(value, place + at, dict(list(near.items())[:_INHERITED]))

    found = [document for _, document in documents(path, encoding)]
    for document in found:
        collect(document if isinstance(document, list) else [document], (), {})
    if len(found) == 1 and isinstance(found[0], dict) and len(lists) > 1:
        del lists[""]  # only a wrapper
    return lists


def entry_rows(path: File, entries: list[Entry]) -> list[list[str]]:
    """A header and a row for each object."""
    names = list(dict.fromkeys(name for entry in entries for name in entry))
    names = sorted(names, key=lambda name: "." in name)[:MAX_COLUMNS]  # settings can have any number
    check_size(path, len(entries), len(names))
    return [names, *([cell_text(entry.get(name)) for name in names] for entry in entries)]


def documents(path: File, encoding: str) -> Iterator[tuple[int, Any]]:
    """Each line's JSON with its number, or else the whole file's."""
    lines = (line.strip("\0\ufeff \t\n") for line in containers.text_lines(path, encoding))
    filled = ((place, line) for place, line in enumerate(lines, 1) if line and line[:2] not in ("//", "``"))
    count = place = 0
    try:
        for place, line in filled:
            check_bytes(path, len(line), MAX_TABLE_BYTES)
            yield place, json.loads(line)
            count += 1
    except json.JSONDecodeError as error:
        if count and next(filled, None):
            raise refusal(path, place, f"not valid JSON ({error.msg}). Export it again.") from None
        if count:
            return warn(f"{path}: {containers.CUT_LINE}")
        checked_size(path, MAX_TABLE_BYTES)
        try:
            yield 0, json.loads(re.sub(r"(?m)^[ \t]*//.*", "", "".join(text_blocks(path, encoding))))
        except json.JSONDecodeError as error:
            raise refusal(path, error.lineno, f"not valid JSON ({error.msg}). Export it again.") from None


def _by_row(item: Entry) -> Entry:
    """An object in which lists of one length are columns, with a list of rows in their place."""
    columns = {
        name: value
        for name, value in item.items()
        if isinstance(value, list) and value and not isinstance(value[0], dict | list)
    }
    lengths = set(map(len, columns.values()))
    if len(lengths) != 1 or len(columns) < 2 and max(lengths) < 20:  # a short list alone is of tags
        return item
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {"rows": rows} | {name: value for name, value in item.items() if name not in columns}


def _fields(item: Entry, at: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in item.items():
        if not isinstance(value, dict):
            yield (*at, name), value
        elif len(at) < _DEPTH:
            yield from _fields(value, (*at, name))


def _is_near(name: str, at: tuple[str, ...]) -> bool:
    """Whether a field belongs to an object on the way to the list `at`, rather than to a side branch."""
    branch = tuple(name.split(".")[:-1])
    return branch == at[: len(branch)] or bool(re.search(r"(?i)unit|(user|patient|subject)\.id", name))
