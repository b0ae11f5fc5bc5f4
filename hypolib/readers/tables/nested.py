"""Tables out of JSON, however deeply its lists of objects are nested."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hypolib.readers.reporting import refusal
from hypolib.readers.tables.containers import MAX_COLUMNS, Source, cell_text, check_size

_DEPTH = 12
_INHERITED = 40

Entry = dict[str, Any]


def json_lists(path: Source, text: str) -> dict[str, list[Entry]]:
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

    document = _parsed(path, text)
    collect(document if isinstance(document, list) else [document], (), {})
    if isinstance(document, dict) and len(lists) > 1:
        del lists[""]  # only a wrapper
    return lists


def entry_rows(path: Source, entries: list[Entry]) -> list[list[str]]:
    """A header and a row for each object."""
    names = list(dict.fromkeys(name for entry in entries for name in entry))
    names = sorted(names, key=lambda name: "." in name)[:MAX_COLUMNS]  # settings can have any number
    check_size(path, len(entries), len(names))
    return [names, *([cell_text(entry.get(name)) for name in names] for entry in entries)]


def _parsed(path: Source, text: str) -> Any:
    """One document, or a list of those that stand one to a line."""
    line, documents = 0, []
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        for line, written in enumerate(text.split("\n")):  # noqa: B007 (the refusal names it)
            documents += [json.loads(written)] if written.strip() else []
    except json.JSONDecodeError as error:
        raise refusal(path, line + error.lineno, f"not valid JSON ({error.msg}). Export it again.") from None
    return [item for each in documents for item in (each if isinstance(each, list) else [each])]


def _by_row(item: Entry) -> Entry:
    """An object in which lists of one length are columns, with a list of rows in their place."""
    columns = {
        name: value
        for name, value in item.items()
        if isinstance(value, list) and value and not isinstance(value[0], dict | list)
    }
    if len(columns) < 2 or len(set(map(len, columns.values()))) > 1:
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
    return branch == at[: len(branch)] or "unit" in name.lower()
