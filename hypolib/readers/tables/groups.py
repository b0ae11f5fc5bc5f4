"""Columns that sort a table's rows into several series: of people, quantities or leads.

A name may give such a column away. Otherwise it is known by what it does to the series, which tells it
from a trend arrow, a flag or a packet's counter.
"""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.tables.cells import key, keys
from hypolib.readers.tables.dates import kind_of
from hypolib.readers.tables.table import Table

PATIENT_NAME = r"^(patient|participant|subject|proband|teilnehmer|paciente|sujet)( ?(id|no|nr|number|code))?$"
_MAYBE_ID = r"^(id|mrn|u?subj(ect)?|pa?t(ient)?|p(erson|articipant)?|user|case|record) ?(id|no|nr|name)?$"
SORTS = "sorts its rows into several series: of people, quantities or leads"
# These divide one person's series into spans of time.
_SPAN = (
    r"day|night|nacht|\btag\b|date|week|month|year|visit|session|period|phase|\bpart\b|page|segment|packet|"
    r"block|epoch|device|sensor|transmitter|serial|source|upload|version|offset|zone"
)


def people(table: Table) -> pd.Series | None:
    """The key of each row's person, if a column is named for people and lists several."""
    for column in table.find(f"{PATIENT_NAME}|{_MAYBE_ID}"):
        ids = keys(table.cells[column].mask(table.cells[column] == "").ffill().fillna(""))  # ID given once
        has_data = [table.cells[i].str.match(r"\W*\d") for i in table.cells if i != column]
        count = ids[np.any(has_data, axis=0) & (ids != "")].nunique()
        if count > 1 and (column in table.find(PATIENT_NAME) or count < len(ids) / 2.5):  # or it numbers rows
            return ids
    return None


def rows_labelled(table: Table, labels: pd.Series, wanted: object, otherwise: str) -> Table:
    """The rows with the wanted label, or else a refusal. Labels may be names, and are never shown."""
    if wanted is None or not (theirs := labels == key(str(wanted))).any():
        raise InputError(f"{table.path}: {otherwise}")
    return table.rows(theirs)


def label_columns(table: Table, besides: Collection[int]) -> Iterator[int]:
    """The columns that give nearly every row one of a few labels."""
    for column, top in table.cells.iloc[:2000].items():
        if column in besides or top.nunique() > max(2, len(top) / 3) or (top == "").sum() >= len(top) / 10:
            continue
        if len(set(map(key, table.cells[column].unique()))) > 1 and not kind_of(table.sample(column)):
            yield column


def sorts(
    labels: pd.Series, name: str, seconds: np.ndarray, values: np.ndarray, apart: float = 0, least: int = 1
) -> bool:
    """Whether rows with different labels are different series.

    They are if each label has a block of rows and the clock breaks between most of them. They also are if
    others' rows (`least` or more) fall amid a label's steady rows, further from them than
    they are from each other and than `apart`.
    """
    known = np.isfinite(seconds) & np.isfinite(values)
    codes, seconds, values = pd.factorize(labels)[0][known], seconds[known], values[known]
    sizes = np.bincount(codes)
    borders = np.flatnonzero(np.diff(codes))
    if 0 < len(borders) < np.count_nonzero(sizes) <= len(codes) / 3 and not re.search(_SPAN, key(name)):
        steps_s = np.diff(seconds)
        usual_s = np.median(steps_s[steps_s != 0]) if steps_s.any() else np.inf
        if (np.abs(steps_s[borders] / usual_s - 6) > 6).mean() >= 0.5:  # back, or over 12 steps on
            return True
    largest = [code for code in np.argsort(-sizes)[:5] if sizes[code] >= sizes.max(initial=0) / 2]
    return any(_is_intruded(codes == code, seconds, values, apart, least) for code in largest)


def _is_intruded(own: np.ndarray, seconds: np.ndarray, values: np.ndarray, apart: float, least: int) -> bool:
    times_s, first = np.unique(seconds[own], return_index=True)
    if len(times_s) < max(3, own.sum() / 2):  # a coarse clock cannot show it
        return False
    steps_s, levels = np.diff(times_s), values[own][first]
    steady = np.abs(steps_s / np.quantile(steps_s, 0.5, method="lower") - 1) < 0.51
    before = np.searchsorted(times_s, seconds[~own], "right") - 1
    amid = np.r_[steady, False][before] & (steady.mean() > 0.8) | (times_s[before] == seconds[~own])
    if amid.sum() < least:
        return False
    distance = np.abs(values[~own][amid] - np.interp(seconds[~own][amid], times_s, levels)).mean()
    # The fewer the rows, the further off they must be.
    return bool(distance > max(apart, (1.2 + 4 / np.sqrt(amid.sum())) * np.abs(np.diff(levels)).mean()))
