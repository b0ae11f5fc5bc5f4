"""A monitor fed by lines of text, with an eye on the clock so that silence is never taken for calm."""

import json
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, Queue
from threading import Thread
from typing import Any

import numpy as np
import pandas as pd

from hypolib.alarms.detection import trained_on
from hypolib.alarms.monitor import Monitor
from hypolib.readers.measurements import local_times

CHUNK_BYTES = 2**16
LONGEST_LINE = 400  # no number needs more
LARGEST = 1e15  # beyond any recorder's range in any unit
POLL_S = 0.1
STALLED = "the input has stalled"


def arriving(descriptor: int) -> Iterator[np.ndarray]:
    """The samples from an open file as they come, and an empty array whenever none is waiting.

    A thread does the reading, since Windows cannot wait on a pipe with a time limit.
    """
    chunks: Queue[bytes] = Queue(maxsize=16)

    def read() -> None:
        with suppress(OSError):  # a device that is unplugged ends the input
            while chunk := os.read(descriptor, CHUNK_BYTES):
                chunks.put(chunk)
        chunks.put(b"")

    Thread(target=read, daemon=True).start()
    unfinished = b""
    while True:
        try:
            chunk = chunks.get(timeout=POLL_S)
        except Empty:
            yield np.empty(0)
            continue
        if not chunk:
            break
        *lines, unfinished = (unfinished + chunk).split(b"\n")
        unfinished = unfinished[: LONGEST_LINE + 1]
        yield samples_in(lines)
        if chunks.empty():
            yield np.empty(0)
    if unfinished:
        yield samples_in([unfinished])


def samples_in(lines: list[bytes]) -> np.ndarray:
    """A sample for each line: NaN unless the line is one number."""
    samples = np.fromiter(map(_number, lines), float, len(lines))
    return np.where(np.abs(samples) < LARGEST, samples, np.nan)


def follow(
    monitor: Monitor,
    pieces: Iterator[np.ndarray],
    stall_s: float,
    began: float | None = None,
    clock: Callable[[], float] = time.time,
) -> Iterator[dict[str, Any]]:
    """A record for each window as it ends, and one as each stall begins.

    Samples may come faster than life. Once they fall `stall_s` behind the clock, the missing ones count as lost,
    so windows go on ending on time. If they then turn up after all, in a rush, they are dropped, since their time
    has been answered for. `began` is the monitor's start by the clock; without it, the first sample sets the start.
    """
    fs, waiting = monitor.fs, began is None
    last = clock() if began is None else began
    taken = written_off = 0
    behind, stalled = 0.0, False  # how many samples are overdue
    for samples in pieces:
        now = clock()
        behind, last = behind + max(0.0, now - last) * fs, now
        if len(samples):
            late = min(written_off, max(0, len(samples) - round(behind)))
            samples, written_off = samples[late:], written_off - late if late else 0
            behind = 0.0 if waiting else max(0.0, behind - len(samples))
            waiting = stalled = False
        elif stalled or behind >= stall_s * fs:
            if not stalled:
                yield _stall(monitor, taken)
            stalled = True
            while not waiting and (lost := min(int(behind), CHUNK_BYTES)):
                behind, taken, written_off = behind - lost, taken + lost, written_off + lost
                yield from _records(monitor.push(np.full(lost, np.nan)))
        if len(samples):
            taken += len(samples)
            yield from _records(monitor.push(samples))
    yield from _records(monitor.finish())


def _number(line: bytes) -> float:
    try:
        return float(line) if len(line) <= LONGEST_LINE and b"_" not in line else math.nan
    except ValueError:
        return math.nan


def _records(rows: pd.DataFrame, event: str = "window") -> list[dict[str, Any]]:
    """Rows in JSON's own types, with None for a missing value."""
    if rows.empty:
        return []
    text = rows.drop(columns="glucose_mmol_l").to_json(
        orient="records", date_format="iso", double_precision=12
    )
    return [{"event": event, **record} for record in json.loads(text)]


def _stall(monitor: Monitor, taken: int) -> dict[str, Any]:
    """A record with a window's fields, timed at the first missing sample."""
    since = local_times(pd.DatetimeIndex([monitor.start + pd.Timedelta(seconds=round(taken / monitor.fs))]))
    row = since.reindex(columns=monitor.push([]).columns)
    row = row.assign(
        state="no cover", reason=STALLED, alarm=False, rules="", model_trained_on=trained_on(monitor.model)
    )
    return _records(row, "stall")[0]
