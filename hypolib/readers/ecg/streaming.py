"""The fast path for long exports just as their devices write them: a block at a time, into two arrays.

It gives what `text.read_text` gives, or None at anything unusual, which that then reads or refuses.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa

from hypolib.errors import InputError
from hypolib.readers.archives import File, checked_size
from hypolib.readers.ecg.devices import column, device_of
from hypolib.readers.ecg.sampling import Clock, tick_clock, timed_track
from hypolib.readers.ecg.text import started, wall_clock
from hypolib.readers.ecg.track import MAX_TEXT_BYTES, Track, check_length
from hypolib.readers.options import Options
from hypolib.readers.tables.cells import TEXT, key, numbers
from hypolib.readers.tables.table import Table

_BLOCK_BYTES = 1 << 20
_SHORTEST_ROW = 8
_WALL_STEP = 2000  # rows between the readings of a wall clock that only gives the start
_IDLE = r"hr|rr|marker|timestamp ms"  # columns that could be neither the lead nor a better clock
_TIMESTAMP = rb"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d\.\d{3}"  # of a wall clock that times every sample
_WALL_BYTES = 23


class _Unusual(Exception):
    """This file is for the general path."""


def read_streaming(path: File, options: Options) -> Track | None:
    """One lead of a known export that is regular from end to end, or None."""
    size = checked_size(path, MAX_TEXT_BYTES)
    with path.open("rb") as file:
        header = file.readline(1000).decode("utf-8-sig", "replace").rstrip("\r\n")
        separator = ";" if ";" in header else ","
        names = header.split(separator)
        device = device_of(names)
        lead, ticks, wall = (column(names, each) for each in (device.lead, device.ticks, device.wall))
        others = [key(name) for i, name in enumerate(names) if i not in (lead, ticks, wall)]
        if lead is None or ticks is wall is None or not all(re.fullmatch(_IDLE, name) for name in others):
            return None
        if options.channel is not None and key(str(options.channel)) != key(names[lead]):
            return None
        try:
            blocks = (_Block(text, separator, len(names)) for text in _texts(path, file, size, separator))
            samples, times, written = _columns(blocks, size // _SHORTEST_ROW, lead, ticks, wall)
            check_length(len(samples), path)
            if device.whole and samples.max() < 4.096:
                return None
            clock = _clock(path, names, times, written, options)
        except (_Unusual, pa.ArrowInvalid):
            return None
    return timed_track(path, samples, clock, lambda row: row + 2, options.fs) if clock else None


def _texts(path: File, file: IO[bytes], size: int, separator: str) -> Iterator[bytes]:
    """Runs of whole lines, without a last line that the logger left unfinished."""
    while text := file.read(_BLOCK_BYTES):
        text += file.readline(1000)
        if size - file.tell() < 5000:
            text = (text + file.read()).rstrip(b"\r\n")
            lines = pd.Series(text[-5000:].decode("latin-1").split("\n")[1:], dtype=TEXT).str.strip()
            tail = Table(path, [], lines.str.split(separator, expand=True).fillna(""), [])
            if tail.without_cut_line() is not tail:
                text = text.rpartition(b"\n")[0]
            text += b"\n"
        if not text.endswith(b"\n"):
            raise _Unusual
        yield text


class _Block:
    """Lines, with the places of their cells. Unlike Arrow's reader, it takes rows of different lengths."""

    def __init__(self, text: bytes, separator: str, width: int) -> None:
        self.text, self.bytes = text, np.frombuffer(text, np.uint8)
        self.ends = np.flatnonzero((self.bytes == ord(separator)) | (self.bytes == ord("\n")))
        last = np.flatnonzero(self.bytes[self.ends] == ord("\n"))
        self.first = np.concatenate([[0], last[:-1] + 1])  # each line's first cell
        self.starts = np.concatenate([[0], self.ends[:-1] + 1])
        if b"\r" in text:
            self.ends[last] -= self.bytes[self.ends[last] - 1] == ord("\r")
        lengths = last - self.first + 1
        self.width = lengths.min()
        if lengths.max() > width or b'"' in text:
            raise _Unusual

    def __len__(self) -> int:
        return len(self.first)

    def places(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Where each line's cell starts and ends."""
        if column >= self.width:
            raise _Unusual
        cells = self.first + column
        return self.starts[cells], self.ends[cells]

    def cells(self, column: int, rows: np.ndarray) -> list[str]:
        """A few cells as text."""
        starts, ends = self.places(column)
        return [self.text[starts[row] : ends[row]].decode("latin-1") for row in rows]

    def numbers(self, column: int) -> np.ndarray:
        """A column, parsed where it lies: Arrow is given the text between its cells as nulls."""
        offsets = np.empty(2 * len(self), np.int32)
        offsets[::2], offsets[1::2] = self.places(column)
        buffers = [b"\x55" * (len(self) // 4 + 1), offsets, self.text]
        cells = pa.Array.from_buffers(pa.string(), len(offsets) - 1, [pa.py_buffer(each) for each in buffers])
        values = np.frombuffer(cells.cast(pa.float64()).buffers()[1], float, len(cells))[::2]
        if not np.isfinite(values).all():
            raise _Unusual
        return values

    def milliseconds(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """How far into its minute each timestamp is, and the rows that begin a minute."""
        starts, ends = self.places(column)
        if (ends - starts != _WALL_BYTES).any():
            raise _Unusual
        every = np.ndarray(len(self.text) - _WALL_BYTES + 1, f"V{_WALL_BYTES}", self.text, strides=1)
        written = every[starts]
        day, minute = (np.ndarray(len(self), "u8", written, at, _WALL_BYTES) for at in (0, 8))
        begins = np.flatnonzero(np.r_[True, (day[1:] != day[:-1]) | (minute[1:] != minute[:-1])])
        tail = np.ascontiguousarray(written.view(np.uint8).reshape(-1, _WALL_BYTES)[:, 16:].T)  # ':59.962'
        digits = tail[[1, 2, 4, 5, 6]] - np.uint8(ord("0"))
        is_marked = (tail[0] == ord(":")).all() and (tail[3] == ord(".")).all()
        if digits.max() > 9 or digits[0].max() > 5 or not is_marked:
            raise _Unusual
        is_timestamp = (re.match(_TIMESTAMP, bytes(each)) for each in written[begins])
        if len(begins) > 2 + len(self) / 100 or not all(is_timestamp):
            raise _Unusual
        return np.array([10_000, 1000, 100, 10, 1], np.float32) @ digits.astype(np.float32), begins


def _columns(
    blocks: Iterator[_Block], most_rows: int, lead: int, ticks: int | None, wall: int | None
) -> tuple[np.ndarray, np.ndarray, dict[int, str]]:
    """The samples; their ticks, or else milliseconds into the minute; and the wall clock at some rows."""
    samples, times = np.empty(most_rows), np.empty(most_rows)  # pages cost nothing until they are written
    written: dict[int, str] = {}
    done = 0
    for block in blocks:
        if done + len(block) > most_rows:
            raise _Unusual
        part, marked = slice(done, done + len(block)), np.r_[0 : len(block) : _WALL_STEP, len(block) - 1]
        samples[part] = block.numbers(lead)
        if not done:  # a point may group thousands
            top = block.cells(lead, np.arange(min(len(block), 1000)))
            if (numbers(pd.Series(top, dtype=TEXT)) != samples[: len(top)]).any():
                raise _Unusual
        if ticks is not None:
            times[part] = block.numbers(ticks)
        elif wall is not None:
            times[part], marked = block.milliseconds(wall)
        if wall is not None:
            written |= zip((done + marked).tolist(), block.cells(wall, marked), strict=True)
        done += len(block)
    if done < 2:
        raise _Unusual
    samples.resize(done, refcheck=False)
    return samples, times[:done], written


def _clock(
    path: File, names: list[str], times: np.ndarray, written: dict[int, str], options: Options
) -> Clock | None:
    device = device_of(names)
    wall, rows = None, np.array(list(written), int)
    if written:
        cells = pd.DataFrame({0: pd.array(list(written.values()), dtype=TEXT)}, index=rows + 2)
        try:
            wall = wall_clock(Table(path, ["time"], cells, []), device, options)
        except InputError:
            return None  # the general path names the first line at fault
        if wall is None or len(wall.rows) < len(rows):
            return None
        wall = replace(wall, rows=rows)
    if (place := column(names, device.ticks)) is not None:
        ticks = tick_clock(times, names[place], options.fs)
        return ticks and started(path, ticks, wall)
    if wall is None:
        return None
    for minute, head_s in zip(np.split(times, rows[1:]), wall.seconds, strict=True):
        minute += round(head_s * 1000) - minute[0]
    times /= 1000
    return Clock(np.arange(len(times), dtype=np.int32), times, wall.start)
