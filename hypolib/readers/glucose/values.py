"""Which column of a table is the glucose series, and what its cells say in mmol/L."""

import re
import unicodedata

import numpy as np
import pandas as pd

from hypolib.errors import InputError, warn
from hypolib.readers.glucose.devices import device_of, located
from hypolib.readers.options import PER_MMOL_L, unit_in
from hypolib.readers.reporting import quoted, refusal
from hypolib.readers.tables.cells import is_missing, key, number, numbers, strays
from hypolib.readers.tables.dates import kind_of
from hypolib.readers.tables.table import Table

POSSIBLE_MMOL_L = (0.6, 50.0)
FAULTS = {"impossible": "impossible value", "text": "text in place of a value", "empty": "no value"}
SENSOR_RANGE = {"mmol/L": (2.2, 22.2), "mg/dL": (40.0, 400.0), "g/L": (0.4, 4.0)}

GLUCOSE = (
    r"gl[uiy][ck]|sugar|zucker|socker|sukker|suiker|sokeri|"
    r"\b(bgl?|bz|pg|sg|gl[cu]?|sgv|cgms?|egv|cbg|smbg)(value|reading|level)?\b(?! ts)|"
    r"глюк|сахар|γλυκ|血糖|葡萄糖|グルコース|혈당"
)
SENSOR = r"histor|verlauf|storic|sensor|capteur|\b(sgv|cgms?|egv)(value)?\b|过去|历史|履歴|過去|истор|ретросп"
METER = r"\b(smbg|mbg|bgm|meter)\b|finger|manual|[ck]apill|[ck]alibr|etalonn|scan|strip|streifen"
OTHER = (
    r"[kc]h?eton|la[ck]tat|insulin|bolus|basal|\bcarb|kohlenh|glucides|potass|kalium|sodium|target|"
    r"\brate\b|infus|treatment|\bdose|cholest"
)
_NOT_SERIES = (
    rf"{OTHER}|[ck]alibr|etalonn|\bbwz\b|scan|strip|streifen|change|trend|\bmin\b|"
    r"\b(time|date|type|source|id|units?|status)$"
)
_VALUE = r"^(value|qty)\b|\b(quantity|valuequantity) value$"
_LOW = (
    r"lo|low|niedrig|tief|baj[oa]|bas|basse|faible|bass[oa]|baix[oa]|laag|lagt?|lavt?|matala|nisk\w+|"
    r"nizk\w+|dusuk|низк\w+|低\w?|낮음"
)
_HIGH = (
    r"hi|high|hoch|alt[oa]|haute?|elev\w+|hoog|hogt?|h[øo][yj]t?|korkea|wysok\w+|vysok\w+|yuksek|"
    r"высок\w+|高\w?|높음"
)


def names_glucose(keys: list[str]) -> bool:
    """Whether a row of names includes one for glucose."""
    return any(re.search(f"{GLUCOSE}|{_VALUE}", name) or unit_in(name) for name in keys)


def glucose_column(table: Table, choice: str | None = None) -> int:
    """The column with the continuous series, or a lab sheet's values. `choice` is the user's `series`."""
    if choice and (chosen := table.column(choice)) is not None:
        return chosen
    columns = glucose_columns(table)
    if not columns:
        raise InputError(
            f"{table.path}: no glucose column was found. It needs a header such as 'glucose (mmol/L)', or "
            "its name or number as series=2; a file that has one may need saving as CSV UTF-8."
        )
    filled = [i for i in columns if table.sample(i)] or columns[:1]
    # Written in two units.
    one_series = len({unit_in(table.names[i]) for i in filled}) == len(filled) and all(
        (table.cells[i] != "").equals(table.cells[filled[0]] != "") for i in filled[1:]
    )
    if not one_series:
        raise InputError(
            f"{table.path}: columns {' and '.join(str(i + 1) for i in filled)} could each be the glucose "
            f"series. Keep one, or choose it by name or number, as series={filled[0] + 1}."
        )
    return filled[0]


def glucose_columns(table: Table) -> list[int]:
    """The columns with the best claim to be the series."""
    series = device_of(table).series
    known = located(table, series)
    unwanted = table.find(_NOT_SERIES)
    measured = [i for i, name in enumerate(table.names) if unit_in(name) and i not in unwanted]
    named = [i for i in table.find(GLUCOSE) if i not in unwanted]
    sensor = [i for i in table.find(SENSOR) if i in named + measured]
    plain = [i for i in named if i not in table.find(METER) and table.sample(i)]
    generic = [i for i in table.find(_VALUE) if i not in unwanted]
    for columns in (
        known if isinstance(series, str) else [],  # a position yields to a name
        sensor,
        [i for i in known if i not in unwanted],
        [i for i in plain if i in measured],
        [i for i in named if i in measured],
        plain,
        named,
        measured,
        generic,
    ):
        if fit := [i for i in columns if _may_be_values(table.sample(i))]:
            return fit
    return []


def _may_be_values(sample: list[str]) -> bool:
    """Whether cells are other than times or words, whatever their column is called."""
    said = [cell for cell in sample if not is_missing(cell)]
    is_value = [bool(re.match(r"\D{0,8}\d", cell)) or not np.isnan(_bound(cell)) for cell in said]
    return not said or any(is_value) and kind_of(said) == ""


def stated_unit(table: Table, column: int) -> str | None:
    """The unit given in the column's name, in a column of units or above the header."""
    if unit := unit_in(table.names[column]):
        return unit
    for i in table.find(r"(units?|einheit|unites?|unidad(es)?|\buom)$"):
        if unit := _units_in(table.cells[i], table.path):
            return unit
    units = {unit_in(cell) for cell in table.title} - {None}
    return units.pop() if len(units) == 1 else None


def _units_in(cells: pd.Series, where: object) -> str | None:
    units = {unit_in(cell) for cell in cells[cells.str.contains("(?i)[lл]")].unique()} - {None}
    if len(units) > 1:
        raise InputError(f"{where}: its rows are in different glucose units. Convert them to one.")
    return units.pop() if units else None


def glucose_values(cells: pd.Series, where: object, stated: str | None, given: str | None) -> pd.DataFrame:
    """For each cell: `glucose_mmol_l`, `censored`, and `fault`, which says why a value is NaN."""
    if (in_cells := _units_in(cells, where)) and stated in (None, in_cells):  # as in "5.1 mmol/L"
        cells, stated = cells.str.replace(r"(?i)\s*(mmol|mg|g) ?/ ?d?l$", "", regex=True), in_cells
    values = numbers(cells)
    words = strays(cells, values)
    bounds = {text: _bound(text) for text in words.unique()}
    is_word = cells.index.isin(words.index)
    values[is_word] = [bounds[text] for text in words]
    doubtful = words[np.isnan(values[is_word]) & words.str.contains(r"\d").to_numpy(bool)]
    if len(doubtful):
        cause = f"the glucose value {quoted(doubtful.iloc[0])} is not a number. Correct it or leave it empty."
        raise refusal(where, doubtful.index[0], cause)
    unit = _unit(values[np.isfinite(values) & (values > 0)], where, stated, given)
    low, high = SENSOR_RANGE[unit]
    mmol_l = np.nan_to_num(values, nan=np.nan, neginf=low, posinf=high) / PER_MMOL_L[unit]
    impossible = (mmol_l < POSSIBLE_MMOL_L[0]) | (mmol_l > POSSIBLE_MMOL_L[1])
    unread = np.isnan(values)
    fault = np.select([impossible, unread & is_word, unread], ["impossible", "text", "empty"], "")
    mmol_l[impossible] = np.nan
    columns = {"glucose_mmol_l": mmol_l, "censored": is_word & (fault == ""), "fault": fault}
    return pd.DataFrame(columns, cells.index)


def _bound(text: str) -> float:
    """The limit in '<2,2', an infinity for 'Low' or 'High', and otherwise NaN."""
    plain = unicodedata.normalize("NFKC", text).lower()
    if limit := re.fullmatch(r"(?:[<>≤≥]=?|below|above|under|over|unter|über)\s*([\d.,]+)\D*", plain):
        return number(limit[1])
    return -np.inf if re.fullmatch(_LOW, key(text)) else np.inf if re.fullmatch(_HIGH, key(text)) else np.nan


def _unit(values: np.ndarray, where: object, stated: str | None, given: str | None) -> str:
    ask = "Give unit='mmol/L' or unit='mg/dL'."
    if stated and given and stated != given:
        warn(f"{where}: unit={given!r} was not used, since the file says {stated}.")
    unit, typical = stated or given, float(np.median(values)) if len(values) else np.nan
    if unit is None:
        # Blood glucose in one unit is impossible in the others, except in narrow bands.
        fits_mmol_l = 3 < typical < 20 and np.quantile(values, 0.9) < 35
        if not (fits_mmol_l or typical > 40 and np.quantile(values, 0.1) > 25):
            raise InputError(f"{where}: the glucose unit is not stated, and the values do not show it. {ask}")
        unit = "mmol/L" if typical < 20 else "mg/dL"
        warn(f"{where}: the glucose unit is not stated; only {unit} fits the values. {ask}")
    elif typical / PER_MMOL_L[unit] < 1.2 or typical / PER_MMOL_L[unit] > 35:
        remedy = "Correct the unit in the file." if stated else ask
        raise InputError(f"{where}: a typical glucose of {typical:g} cannot be in {unit}. {remedy}")
    return unit
