"""Names and numbers, however they are spelled."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT = "string[pyarrow]"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_DATUM = re.compile(r"[-+−(]?[\d.,]*\d[\d.,\s]*([eE][-+]?\d+)?[-)]?|.*\d:\d\d.*|\d+([-/.])\w+\2\d+")
_MISSING = re.compile(r"|n ?a|n ?d|nan|null|none|missing|(div 0|value|ref|num|name|n v|wert)")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Text without case, accents or punctuation: 'Glycémie_(mg/dL)' gives 'glycemie mg dl'."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    if not letters.isascii():
        letters = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return " ".join(re.findall(r"[^\W_]+", letters))


def keys(cells: pd.Series) -> pd.Series:
    """The `key` of every cell."""
    codes, distinct = pd.factorize(cells)
    return pd.Series(np.array([key(text) for text in distinct], dtype=object)[codes], index=cells.index)


def is_missing(text: str) -> bool:
    """Whether a cell is one of the ways of writing 'no value', such as '', '-', 'n/a' or '#DIV/0!'."""
    return bool(_MISSING.fullmatch(key(text)))


def is_datum(text: str) -> bool:
    """Whether a cell looks like a number, date or time rather than a name."""
    return bool(_DATUM.fullmatch(text))


def number(text: str) -> float:
    """One number, with a decimal point or comma and any grouping of thousands; NaN if it is none."""
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("–", "-")
    if accounted := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (accounted[1] or accounted[2])
    grouped = re.fullmatch(r"([+-]?\d{1,3}([ ,.'’])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)?", text)
    # One lone mark, as in 1,234, is a decimal mark: see `numbers` for the columns where it is not.
    if grouped and (grouped[3] or grouped[2] not in ",." or grouped[1].count(grouped[2]) > 1):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    text = text.replace(",", ".")
    return float(text) if re.match(_NUMBER, text, re.ASCII) else np.nan


def numbers(cells: pd.Series) -> np.ndarray:
    """A column as finite floats, NaN where a cell is no number."""
    text = pa.array(cells)
    try:
        values = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
        floats = np.array(values.to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        pointed = pc.replace_substring(text, ",", ".")
        plain = pc.match_substring_regex(pointed, _NUMBER)
        values = pc.cast(pc.if_else(plain, pointed, None), pa.float64())
        floats = np.array(values.to_numpy(zero_copy_only=False))
        odd = np.isnan(floats)
        codes, distinct = pd.factorize(cells[odd])
        floats[odd] = np.array([number(cell) for cell in distinct], dtype=float)[codes]
    floats[~np.isfinite(floats)] = np.nan
    return _regrouped(cells, floats)


def _regrouped(cells: pd.Series, floats: np.ndarray) -> np.ndarray:
    """Read 1,234 as 1234 in a column whose other cells show that the mark groups thousands.

    They show it by using the other mark for decimals, or by being whole numbers in the hundreds.
    """
    sample = cells.iloc[:: max(1, len(cells) // 5000)]
    for mark, other in (",.", ".,"):
        grouped = rf"-?[1-9]\d{{0,2}}[{mark}]\d{{3}}"
        marked = sample[sample.str.contains(mark, regex=False)]
        if marked.empty or not marked.str.fullmatch(rf"{grouped}([{mark}]\d{{3}})*([{other}]\d+)?").all():
            continue
        if sample.str.fullmatch(rf"-?\d{{3}}|.*\d[{other}]\d+").any():
            return np.where(cells.str.fullmatch(grouped).to_numpy(bool), np.round(floats * 1000), floats)
    return floats


def strays(cells: pd.Series, values: np.ndarray) -> pd.Series:
    """The cells that gave no value although they hold something."""
    failed = cells[np.isnan(values)]
    return failed[failed.isin([text for text in failed.unique() if not is_missing(text)])]
