"""Exports that give their rate and start above the samples. Those lines may name a person, and are never shown."""

import json
import re
from datetime import UTC

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.archives import File
from hypolib.readers.ecg.leads import choose_lead
from hypolib.readers.ecg.track import MAX_TEXT_BYTES, Track, header_start
from hypolib.readers.options import Options
from hypolib.readers.tables.cells import TEXT, number
from hypolib.readers.tables.containers import text_blocks
from hypolib.readers.tables.dates import one_timestamp
from hypolib.readers.tables.table import Table, read_table

HERTZ = r"(\d+(?:[.,]\d+)?)\s*(?:hz|her|гц|герц|ヘルツ|赫|헤르츠)"
_SAMPLE = r"(?!.*\..*\.)[-−+]?\d+([.,]\d+)*"  # but no date
BIRTH = r"(?i)birth|\bdob\b|geburt|geboorte|naissance|nacim|nasc|рожд|生年|出生|생년"


def read_apple_watch(path: File, encoding: str, options: Options) -> Track:
    """Lines of name and value in any language, then one column, whose decimal commas may be unquoted."""
    # A spreadsheet makes two cells of a decimal comma, and pads the lines with empty ones.
    text = re.sub(r" *[,;\t|] *", ",", "".join(text_blocks(path, encoding)).replace('"', ""))
    lines = [line.strip(" ,") for line in text.split("\n")]
    skip = next((i for i, line in enumerate(lines) if re.fullmatch(_SAMPLE, line)), len(lines))
    title = "\n".join(line for line in lines[:skip] if not re.search(BIRTH, line))
    cells = pd.Series(lines[skip:], range(skip + 1, len(lines) + 1), TEXT)
    samples = Table(path, [""], cells[cells != ""].to_frame(), []).numbers(0)
    choose_lead(["ECG lead I"], options.channel, path)
    rate, timestamp = re.search(HERTZ, title.lower()), re.search(r"(?m)^[^,\n]*,(.*\d:\d\d.*)", title)
    try:
        start = one_timestamp(timestamp[1], path, options.dayfirst) if timestamp else None
    except InputError:
        start = None
    at_greenwich = start is not None and start.offset_s is not None and not start.offset_s[0]
    fs, zone = number(rate[1]) if rate else None, UTC if at_greenwich else None
    return Track(path, samples, fs, start, odd_date=bool(timestamp), zone=zone)


def read_opensignals(path: File, encoding: str, options: Options) -> Track:
    """A line of JSON describes each device, whose columns follow those of the one before."""
    described = re.search(r"(?m)^\W*?#\s*(\{.*\})", next(text_blocks(path, encoding)))
    labels: list[str] = []
    places, width = [], 0
    try:
        text = described[1] if described else ""
        devices = json.loads(text.replace('""', '"') if text.startswith('{""') else text).values()
        for device in sorted(devices, key=lambda device: device.get("position", 0)):
            names, fs = list(device["column"]), float(device["sampling rate"])
            for label, sensor in zip(device["label"], device["sensor"], strict=True):
                labels.append(f"{sensor} {label}")
                counter = width + names.index("nSeq") if "nSeq" in names else None
                places.append((width + names.index(label), counter, fs, device))
            width += len(names)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path}: its second line is not OpenSignals' JSON with column, label, sensor and sampling rate. "
            "Export it again."
        ) from None
    lead, counter, fs, device = places[choose_lead(labels, options.channel, path)]
    table = read_table(path, lambda names: False, comments=True, max_bytes=MAX_TEXT_BYTES)
    start = header_start(*re.findall(r"[\d.]+", f"{device.get('date')} {device.get('time')}"))
    if table.cells.empty:
        return Track(path, np.zeros(0), fs, start)
    if len(table.names) < width:
        raise InputError(
            f"{path}: its header lists {width} columns, but its rows have fewer. Export it again."
        )
    table = table.without_cut_line()
    if counter is not None:  # a row that repeats the one before, counter and all
        table = table.rows((table.cells != table.cells.shift(fill_value="")).any(axis=1))
    lost = np.zeros(0) if counter is None else _lost(table.numbers(counter))
    breaks = np.r_[0, np.flatnonzero(lost) + 1]
    onsets_s = (breaks + np.r_[0, np.cumsum(lost[lost > 0])]) / max(fs, 1)
    return Track(path, table.numbers(lead), fs, start, breaks, onsets_s, odd_date=True)


def _lost(counter: np.ndarray) -> np.ndarray:
    """Samples missing after each row, by a counter that wraps at a power of two."""
    steps = np.diff(counter)
    if not len(steps) or not (counter >= 0).all() or np.mean(steps == 1) < 0.5:
        return np.zeros(0)
    return np.where(steps == 0, 0, (steps - 1) % 2 ** np.ceil(np.log2(counter.max() + 1)))
