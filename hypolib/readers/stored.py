"""The stored feature table, and ready tables in general.

Format 1 keeps a table's attrs in Parquet's metadata. In CSV and xlsx they go in four last columns, so that
any program reads the file as a plain table: `source`, `window_s` and `table_format` on every row, and the
rest as JSON in the first row of `about`. A table may have any further columns, and they come back as they
went: that is how the signs beyond the papers' intervals are stored.
"""

import csv
import json
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hypolib.attrs import STORED
from hypolib.errors import InputError, unknown, warn
from hypolib.files import replacing
from hypolib.readers.cohorts.recordings import SOURCES
from hypolib.readers.glucose import PATIENT_NAME
from hypolib.readers.glucose.values import glucose_column, names_glucose
from hypolib.readers.measurements import MEASUREMENTS, SIGNS, flags, read_measurements
from hypolib.readers.options import Options
from hypolib.readers.reporting import PathLike, local_file, local_path, reading
from hypolib.readers.tables.cells import key, keys, number, numbers, strays
from hypolib.readers.tables.containers import parquet_columns
from hypolib.readers.tables.dates import Clues, kind_of, text_timestamps
from hypolib.readers.tables.table import MAX_TABLE_BYTES, Table, read_table

TABLE_FORMAT = 1
_XLSX_ROWS = 1_048_575
_XLSX_CHARACTERS = 32_767
_TEXT_COLUMNS = ("patient", "reason")
_NUMBER_COLUMNS = ("glucose_mmol_l", "utc_offset_min", *MEASUREMENTS)
_KINDS = {  # of NumPy dtype
    **dict.fromkeys(_TEXT_COLUMNS, "OU"),
    **dict.fromkeys(_NUMBER_COLUMNS, "fi"),
    **{"time": "M", "usable": "b", "censored": "b"},
}
MARKS = ("source", "window_s", "table_format", "about")
_FORMULA_START = r"[=+\-@\t\r']"  # and the apostrophe that guards it, so that guarding can be undone


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Store a table and its attrs for `read_cohort`, as .parquet, .csv or .xlsx, whole or not at all."""
    target = local_path(path)
    suffix = target.suffix.lower()
    if suffix not in (".parquet", ".csv", ".xlsx"):
        raise InputError(f"{target}: the name of a table must end in .parquet, .csv or .xlsx.")
    if suffix == ".xlsx" and len(table) > _XLSX_ROWS:
        raise InputError(
            f"{target}: a sheet holds {_XLSX_ROWS:,} rows, not {len(table):,}. Use .parquet or .csv."
        )
    attrs = json.loads(json.dumps(table.attrs, default=lambda value: np.asarray(value).tolist()))
    stored = table.reset_index(drop=True)
    with replacing(target) as draft:
        if suffix == ".parquet":
            stored.attrs = {**attrs, "table_format": TABLE_FORMAT}
            with draft.open("wb") as file:
                stored.to_parquet(file, index=False)
            return
        stored = stored.assign(source=attrs.pop("source", "real"), window_s=attrs.pop("window_s", None))
        while len(about := json.dumps(attrs)) > _XLSX_CHARACTERS and attrs.get("skipped"):
            attrs["skipped"].pop()
        stored = stored.assign(table_format=TABLE_FORMAT, about=np.where(stored.index == 0, about, ""))
        (_write_csv if suffix == ".csv" else _write_xlsx)(stored, draft)


def is_feature_table(path: Path) -> bool:
    """Whether `write_table` made this file, so that replacing it loses no original data."""
    try:
        if path.suffix.lower() == ".parquet":
            return b"table_format" in (parquet_columns(path).schema.metadata or {}).get(b"PANDAS_ATTRS", b"")
        return bool(read_table(path, lambda names: "table format" in names).find("^table format$"))
    except InputError:
        return False


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    def guarded(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and re.match(_FORMULA_START, value) else value

    text = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]).columns
    table = table.assign(**{name: table[name].map(guarded) for name in text})
    plain = all(str(value).isascii() for name in text for value in table[name].unique())
    fractions = any(times.dt.microsecond.any() for _, times in table.select_dtypes("datetime").items())
    table.to_csv(
        path,
        index=False,
        quoting=csv.QUOTE_NONNUMERIC,
        encoding="utf-8" if plain else "utf-8-sig",  # without the mark, Excel assumes a legacy code page
        lineterminator="\n",
        date_format="%Y-%m-%d %H:%M:%S" + ".%f" * fractions,
    )


def _write_xlsx(table: pd.DataFrame, path: Path) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("features")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type, text.number_format = "s", "@"  # openpyxl would make a formula of "=1+1"
        return text

    with path.open("wb") as file:
        for row in [table.columns, *table.itertuples(index=False)]:
            sheet.append([cell(value) for value in row])
        workbook.save(file)


def read_ready_table(path: PathLike, options: Options, keep: Sequence[str] = ()) -> pd.DataFrame:
    """A table stored by `write_table`, whole and with its attrs; or someone else's, with its columns `keep`."""
    file = local_file(path, MAX_TABLE_BYTES)
    with reading(file, "table"), file.open("rb") as stream:
        if stream.read(4) == b"PAR1":
            columns = parquet_columns(file)
            stored = columns.to_pandas()
            stored.attrs = json.loads((columns.schema.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
            if "table_format" in stored.attrs:
                _check_format(stored.attrs.pop("table_format"), file)
                return _checked(stored, file, keep)
    table = read_table(
        file, lambda names: sum(map(bool, names)) > 1 and (names_glucose(names) or "patient" in names)
    )
    if table.find("^table format$"):
        known = {key(name): name for name in (*_KINDS, *MARKS)}
        table = replace(table, names=[known.get(key(name), name) for name in table.names])
        return _checked(_from_text(table, options), file, keep)
    rows = read_measurements(table, options)
    if any(keys(table.cells[i]).eq("simulated").any() for i in table.find("^source$")):
        rows.attrs["source"] = "simulated"
    for name, values in _own_columns(table, options, keep).items():
        rows[name] = values
    return rows


def _own_columns(table: Table, options: Options, keep: Sequence[str]) -> dict[str, np.ndarray]:
    """Those named in `keep`, from among the columns that `read_measurements` leaves. The rest are warned of."""
    spellings = "|".join(spelling for spelling, _, _ in (MEASUREMENTS | SIGNS).values())
    read = {
        *(table.find(PATIENT_NAME) or table.find("^id$"))[:1],
        glucose_column(table, options.series),
        *table.find(rf"^({spellings})( interval)?( (ms|msec|s|sec|bpm|1 min))?$"),
        *table.find("^(censored|usable|inverted|reason|source|utc offset min)$"),
    }
    times = {i for i in range(len(table.names)) if table.sample(i) and kind_of(table.sample(i))}
    others = {i: name for i, name in enumerate(table.names) if name and i not in read | times}
    own = {}
    for name in keep:
        found = table.find(f"^{re.escape(key(name))}$")
        if not found:
            raise _absent(table.path, name, list(others.values()))
        if len(found) > 1:
            raise InputError(f"{table.path}: two columns could be {name!r}. Rename one.")
        if found[0] in read:
            raise InputError(
                f"{table.path}: {name!r} is read as the patient, glucose or a measurement. "
                "Leave it out of keep."
            )
        try:
            own[name] = table.numbers(found[0])
        except InputError as error:
            raise InputError(f"{error} To be kept, {name!r} must be numeric.") from None
        others.pop(found[0], None)
    if others:
        warn(
            f"{table.path}: left out {', '.join(others.values())}. To use a numeric column, name it in keep."
        )
    return own


def _absent(path: Path, name: str, others: list[str]) -> InputError:
    choices = unknown("column", name, others) if others else f"It has no further column, so no {name!r}."
    return InputError(f"{path}: lacks a column that keep names. {choices}")


def _check_format(version: object, path: Path) -> None:
    found = number(str(version))
    if found > TABLE_FORMAT:
        raise InputError(f"{path}: is in format {found:g}, newer than this hypolib reads. Upgrade hypolib.")
    if found != TABLE_FORMAT:
        raise InputError(f"{path}: its table_format is damaged. Make the table again.")


def _from_text(table: Table, options: Options) -> pd.DataFrame:
    if table.cells.empty:
        raise InputError(f"{table.path}: has no rows.")
    columns = {name: i for i, name in enumerate(table.names) if name}
    marks = {name: table.cells[columns.pop(name)].unique() for name in MARKS if name in columns}
    for version in filter(None, marks["table_format"]):
        _check_format(version, table.path)
    about, lengths = (list(filter(None, marks.get(name, []))) for name in ("about", "window_s"))
    if "source" not in marks or len(set(map(number, lengths))) > 1:
        raise InputError(f"{table.path}: needs its source column, and one window_s. Make the table again.")
    with reading(table.path, "feature table"):
        # Tables pasted together have several descriptions, none of which is true of the whole.
        attrs = dict(json.loads(" ".join(about[0].split()))) if len(about) == 1 else {}
        attrs["source"] = "simulated" if "simulated" in map(key, marks["source"]) else "real"
        if lengths:
            length = number(lengths[0])
            attrs["window_s"] = int(length) if length == round(length) else length
    guarded = not zipfile.is_zipfile(table.path)
    stored = pd.DataFrame({name: _column(table, name, guarded, options) for name in columns})
    stored.attrs = attrs
    return stored


def _column(table: Table, name: str, guarded: bool, options: Options) -> np.ndarray | list[str]:
    position = table.names.index(name)
    cells = table.cells[position]
    if name == "time":
        return text_timestamps(cells, table.path, Clues(options.dayfirst)).clock
    is_typed = name not in _TEXT_COLUMNS
    if name in ("censored", "usable") or (is_typed and keys(cells).isin(["true", "false"]).all()):
        return flags(table, key(name), False)
    if name in _NUMBER_COLUMNS or (is_typed and strays(cells, numbers(cells)).empty):
        return table.numbers(position)
    return (cells.str.replace(f"^'({_FORMULA_START})", r"\1", regex=True) if guarded else cells).tolist()


def _checked(stored: pd.DataFrame, path: Path, keep: Sequence[str]) -> pd.DataFrame:
    """A stored table that still has the columns and attrs of one, whoever has edited it."""
    if "recording" in stored and "glucose_mmol_l" not in stored:
        raise InputError(
            f"{path}: holds ECG alone, so it is no cohort. Open it with pandas, or list the recordings "
            "with their glucose in a manifest.csv."
        )
    for name, kinds in _KINDS.items():
        if name in stored:
            may_lack = name in (*_NUMBER_COLUMNS, "reason")
            is_sound = stored[name].dtype.kind in kinds and (may_lack or not stored[name].hasnans)
        else:
            is_sound = name not in ("patient", "time", "glucose_mmol_l")
        if not is_sound:
            raise InputError(f"{path}: the column {name!r} is missing or damaged. Make the table again.")
    for name in keep:
        if name not in stored:
            raise _absent(path, name, [each for each in stored if each not in (*_KINDS, *SIGNS, "inverted")])
        if stored[name].dtype.kind not in "fiub":
            raise InputError(f"{path}: to be kept, {name!r} must be numeric, and it is not.")
    attrs = stored.attrs
    sound = all(isinstance(attrs[name], STORED[name]) for name in STORED if name in attrs)
    if not sound or attrs.get("source", "real") not in SOURCES:
        raise InputError(f"{path}: its description is damaged. Make the table again.")
    return stored
