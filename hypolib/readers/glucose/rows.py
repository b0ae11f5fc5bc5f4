"""Which rows of a table are one person's glucose series."""

import re

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.glucose.devices import device_of, located
from hypolib.readers.glucose.values import GLUCOSE, METER, OTHER
from hypolib.readers.options import unit_in
from hypolib.readers.reporting import refusal
from hypolib.readers.tables.cells import is_datum, is_missing, key, keys, numbers
from hypolib.readers.tables.groups import SORTS, label_columns
from hypolib.readers.tables.table import Table

_KIND_NAME = r"(type|\btyp|\btipo|ereignisart|\bsource|\bkind|category|method)\b"
_TEST_NAME = r"^(test|analyte?|parameter|variable|metric|measurement|component|name)( name)?$"
_SENSOR_LABEL = r"(egv|cgm|sgv|cbg|sensore?|capteur|historic|continuous) ?(gl[uy]\w+|reading|value|wert)?"
_METER_LABEL = rf"{METER}|^(bg|cal|deviceevent)$"


def series_rows(table: Table, column: int, choice: str | None) -> tuple[Table, str]:
    """The filled rows of the series, without alerts, fingersticks and other events.

    Also returns what marked them: 'sensor', 'type' (the user's `choice`, or a test's name), 'no meter'
    (all that is known of them), or ''.
    """
    table = table.rows(table.cells[column] != "")
    device = device_of(table)
    known = located(table, device.kind)
    name = key(table.names[column])
    is_generic = not re.search(GLUCOSE, name) and not choice
    # A column that calls some rows glucose gives their types, whatever its own name.
    signs = GLUCOSE if is_generic else "^egv$"
    telling = [i for i in label_columns(table, [column]) if _matching(keys(table.cells[i]), signs).any()]
    named = [*known, *table.find(f"{_KIND_NAME}|{_TEST_NAME}"), *telling]
    kinds = {i: keys(table.cells[i]) for i in named if i != column}

    if choice and table.column(choice) is None:
        for i in [*kinds, *table.cells.columns.drop(column)]:
            if len((theirs := table.rows(keys(table.cells[i]) == key(choice))).cells):
                return (theirs, "type") if i in kinds else series_rows(theirs, column, None)
        return table.rows(np.zeros(len(table.cells))), "type"
    if known and device.label:
        return table.rows(_matching(kinds[known[0]], f"^({device.label}|)$")), "sensor"
    for labels in kinds.values():
        if (marked := _matching(labels, f"^{_SENSOR_LABEL}$")).any():
            return table.rows(marked | (labels == "")), "sensor"
    if known and device.label == "":
        labels = kinds[known[0]]
        dated = np.any([table.cells[i].str.contains(r"\d:\d\d") for i in table.cells], axis=0)
        events = labels[dated & ~_matching(labels, f"{_METER_LABEL}|{OTHER}")]
        return table.rows(labels.isin(events.mode()[:1])), "sensor"

    marker = ""
    for i, labels in kinds.items():
        labels = labels[table.cells.index]
        glucose, meter = _matching(labels, GLUCOSE), _matching(labels, _METER_LABEL)
        other = _matching(labels, OTHER)
        names_tests = glucose.any() and (labels != "").mean() > 0.9  # rather than a note here and there
        if is_generic and (names_tests or other.any() and not unit_in(name)):
            keep = glucose & ~other if names_tests else ~other
            table, marker = table.rows(keep & ~meter if (keep & ~meter).any() else keep), "type"
        elif meter.any() and not meter.all():
            only_calibrations = _matching(labels[meter], "[ck]al").all()
            table, marker = table.rows(~meter), "type" if only_calibrations else "no meter"
        elif is_generic and not unit_in(name) and i not in table.find("source") and labels.nunique() > 1:
            raise InputError(f"{table.path}: column {i + 1} {SORTS}. Name glucose's type, as series='cgm'.")
    return table, marker


def refuse_other_tables(table: Table, column: int) -> None:
    """Stop at a row of words that may head another table, whose numbers would pass for glucose."""
    cells, values = table.cells, numbers(table.cells[column])
    wordy = ~np.any([cells[i].str.contains(r"\d[h:/.-]\d|^[\d.,]+$").to_numpy(bool) for i in cells], axis=0)
    has_value = np.isfinite(values)
    for at in np.flatnonzero(wordy[:-1] & has_value[1:] & (np.cumsum(has_value) > 0)[:-1]):
        row = [cell for cell in cells.iloc[at] if not is_missing(cell)]
        set_apart = cells.index[at] - cells.index[at - 1] > 1
        is_header = len(row) > 1 and not is_missing(cells[column].iloc[at]) and not any(map(is_datum, row))
        is_header &= key(cells[column].iloc[at]) != key(table.names[column])
        if is_header or set_apart and re.search(f"{OTHER}|{METER}", key(" ".join(row))):
            cause = "another table seems to begin. Remove it or, if this is only a note, this line."
            raise refusal(table.path, cells.index[at], cause)


def _matching(labels: pd.Series, pattern: str) -> pd.Series:
    return labels.isin([label for label in labels.unique() if re.search(pattern, label)])
