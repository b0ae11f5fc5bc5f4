"""A monitor fed by lines of text, with an eye on the clock so that silence is never taken for calm."""

import json
import math
import os
import re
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
from hypolib.cli.clock import STALLED, Clock
from hypolib.ecg.quality import MISSING
from hypolib.errors import InputError, warn
from hypolib.readers.measurements import local_times

CHUNK_BYTES = 2**16
LONGEST_LINE = 400  # no number needs more
LARGEST = 1e15  # beyond any recorder's range in any unit
POLL_S = 0.1
OPENING_LINES = 100  # show what kind of stream it is
ENDED = "the input has ended"
MISTAKES = {
    rb"\s*[-+]?\d+,\d+\s*": "have a decimal comma or two columns",
    rb".*\d[\s,;|]+[-+.]*\d.*": "have several columns",
}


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
    unfinished, opening = b"", list[bytes]()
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
        if len(opening) < OPENING_LINES:
            opening += lines[: OPENING_LINES - len(opening)]
            check_opening(opening, unfinished)
        yield samples_in(lines)
    if unfinished:
        yield samples_in([unfinished])


def check_opening(lines: list[bytes], unfinished: bytes = b"") -> None:
    """Refuse a stream that is plainly not one number a line. Warn of one that may only have begun badly."""
    remedy = "Send one number a line, with a decimal point, and nan for a lost sample."
    if not lines and len(unfinished) > LONGEST_LINE:
        raise InputError(f"The input has no line feed in its first {LONGEST_LINE} bytes. {remedy}")
    if len(lines) < OPENING_LINES:
        return
    bad = np.isnan(samples_in(lines)) & [b"nan" not in line.lower() for line in lines]
    others = [line[:LONGEST_LINE] for line, is_bad in zip(lines, bad, strict=True) if is_bad]
    for pattern, cause in MISTAKES.items():
        if len(found := [line for line in others if re.fullmatch(pattern, line)]) > len(lines) / 2:
            raise InputError(f"The input's lines {cause}, as in {_quoted(found[-1])}. {remedy}")
    if np.count_nonzero(bad[1:] & ~bad[:-1]) >= len(lines) / 4:
        between = f"lines such as {_quoted(others[-1])}" if others[-1].strip() else "blank lines"
        raise InputError(f"The input has {between} between its samples. {remedy}")
    if len(others) > len(lines) / 2:
        warn(f"Most of the first lines are not numbers, such as {_quoted(others[-1])}. {remedy}")


def samples_in(lines: list[bytes]) -> np.ndarray:
    """A sample for each line: NaN unless the line is one number."""
    samples = np.fromiter(map(_number, lines), float, len(lines))
    return np.where(np.abs(samples) < LARGEST, samples, np.nan)


def follow(
    monitor: Monitor,
    pieces: Iterator[np.ndarray],
    stall_s: float,
    began: float,
    dated: bool = False,
    now: Callable[[], float] = time.time,
) -> Iterator[dict[str, Any]]:
    """A record for each window as it ends, one as each stall begins, and one when a live input ends.

    `began` is when the program did, and `dated` says whether `--start` was given.
    """
    clock = Clock(monitor.fs, monitor.window_s, stall_s, began, dated)
    latest: dict[str, Any] = {}
    stalled = False
    for samples in pieces:
        at, was_replay = now(), clock.replay
        for ready, fault in clock.take(samples, at):
            for latest in _records(monitor.push(ready), fault=fault):
                yield latest
        if clock.replay and not (was_replay or dated):
            warn("The input is far faster than life, so it is taken for a recording. Give its --start.")
        silent = not len(samples) and at - clock.heard >= stall_s
        if silent and not stalled:
            yield _no_cover(monitor, clock.heard_s, latest, "stall", STALLED)
        stalled = silent
    ready, fault = clock.finish(now())
    for latest in _records(monitor.push(ready), fault=fault) + _records(monitor.finish(), fault=fault):
        yield latest
    caught_up = abs(monitor.start.to_pydatetime(False).timestamp() + clock.heard_s - now()) < monitor.window_s
    if stalled or caught_up or not (clock.replay and dated):
        yield _no_cover(monitor, clock.heard_s, latest, "end", ENDED)


def _quoted(line: bytes) -> str:
    return repr(line.strip()[:40].decode(errors="replace"))


def _number(line: bytes) -> float:
    try:
        return float(line) if len(line) <= LONGEST_LINE and b"_" not in line else math.nan
    except ValueError:
        return math.nan


def _records(rows: pd.DataFrame, event: str = "window", fault: str = "") -> list[dict[str, Any]]:
    """Rows in JSON's own types, with None for a missing value. A `fault` says why the signal is missing."""
    if rows.empty:
        return []
    rows = rows.replace({"reason": {MISSING: fault or MISSING}})
    text = rows.drop(columns="glucose_mmol_l").to_json(
        orient="records", date_format="iso", double_precision=12
    )
    return [{"event": event, **record} for record in json.loads(text)]


def _no_cover(
    monitor: Monitor, since_s: float, latest: dict[str, Any], event: str, reason: str
) -> dict[str, Any]:
    """A record with a window's fields, timed at the first missing sample. An alarm that was ringing rings on."""
    since = local_times(pd.DatetimeIndex([monitor.start + pd.Timedelta(seconds=round(since_s))]))
    row = since.reindex(columns=monitor._nothing.columns).assign(
        state="no cover",
        reason=reason,
        alarm=latest.get("alarm", False),
        rules=latest.get("rules", ""),
        model_trained_on=trained_on(monitor.model),
    )
    return _records(row, event)[0]
