"""One lead of one file, as every ECG format hands it over."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo

import numpy as np

from hypolib.errors import InputError, warn
from hypolib.readers.archives import File
from hypolib.readers.tables.dates import Timestamps

MAX_SAMPLES = 400_000_000
MAX_TEXT_BYTES = 2_000_000_000
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class Unread:
    """Samples that stay in their file until a slice is taken. `read` takes its first place and its end."""

    length: int
    read: Callable[[int, int], np.ndarray]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice) -> np.ndarray:
        return self.read(part.start, part.stop)


@dataclass(frozen=True)
class Track:
    """Samples without their gaps. Unbroken runs begin at the samples `breaks`, `onsets_s` after `start`."""

    path: File
    samples: np.ndarray | Unread
    fs: float | None
    start: Timestamps | None
    breaks: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    onsets_s: np.ndarray = field(default_factory=lambda: np.zeros(1))
    odd_date: bool = False  # there is no `start` because the header's is blank or impossible
    zone: tzinfo | None = None  # the wearer's, if the file says


def check_length(samples: float, path: File) -> None:
    """Refuse a signal past the limit, before it is allocated."""
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{path}: over the limit of {MAX_SAMPLES:,} samples. Split it, with a manifest row to a night."
        )


def whole_records(path: File, declared: int, held: float, kind: str) -> int:
    """How many records to read of a file that may be cut short or padded. A header may declare none."""
    if held < max(declared, 1):
        cause = f"{path}: is cut short, with {int(held):,} of its {max(declared, 1):,} {kind}."
        if held < 1:
            raise InputError(f"{cause} Export or copy it again.")
        warn(f"{cause} Those were read.")
    elif 0 < declared < held:
        warn(f"{path}: padding or more data follows the {declared:,} {kind} declared, and was left out.")
    return int(min(declared, held) if declared > 0 else held)


def header_start(*fields: str | int, later_s: float = 0) -> Timestamps | None:
    """The local time with this year, month, day, hour, minute and second; None if they make none."""
    try:
        year, month, day, hour, minute, second = (
            _MONTHS.index(text) + 1 if text in _MONTHS else float(text)
            for text in (str(each).lower() for each in fields)
        )
        moment = datetime(int(year), int(month), int(day), int(hour), int(minute), int(second))
    except (ValueError, OverflowError):
        return None
    if not 1900 <= moment.year < 2250:  # moved, to hide it
        return None
    return Timestamps(np.array([moment + timedelta(seconds=second % 1 + later_s)], dtype="datetime64[ns]"))
