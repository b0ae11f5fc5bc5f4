"""One lead of one file, as every ECG format hands it over."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hypolib.errors import InputError, unknown
from hypolib.readers.reporting import warn
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.dates import Stamps

MAX_SAMPLES = 400_000_000
ECG_NAME = r"e[ck]g|\blead|^(ml ?)?(i|ii|iii)\b|^(av[rlf]|v[1-6]|mcl\d|cm\d|cc\d)\b|экг|心[电電]"
_LEAD_II = r"(^|\b(ml|lead|e[ck]g) ?)ii\b"


@dataclass(frozen=True)
class Track:
    """Samples without their gaps. Unbroken runs begin at the samples `breaks`, `onsets_s` after `start`."""

    path: Path
    samples: np.ndarray
    fs: float | None
    start: Stamps | None
    breaks: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    onsets_s: np.ndarray = field(default_factory=lambda: np.zeros(1))


def choose_lead(labels: list[str], channel: str | int | None, path: Path) -> int:
    """The position of the lead given by name, or by number from 0; by default lead II or the first ECG."""
    names = [key(label) for label in labels]
    shown = [label or str(i) for i, label in enumerate(labels)]
    if not labels:
        raise InputError(f"{path}: holds no signal.")
    if channel is None:
        leads = [i for i, name in enumerate(names) if re.search(ECG_NAME, name)]
        if not leads and len(labels) > 1:
            raise InputError(
                f"{path}: no signal is labelled as ECG. Set channel to one of: {', '.join(shown)}."
            )
        lead_ii = [i for i in leads if re.search(_LEAD_II, names[i])]
        if len(leads) > 1 and not lead_ii:
            warn(
                f"{path}: the first of {len(leads)} leads, {labels[leads[0]]!r}, was used. "
                "Set channel to choose."
            )
        return (lead_ii or leads or [0])[0]
    if isinstance(channel, str):
        wanted = key(channel)
        matches = [i for i, name in enumerate(names) if name == wanted]
        if not matches and not wanted.isdecimal():
            matches = [i for i, name in enumerate(names) if f" {wanted} " in f" {name} "]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{path}: several signals match {channel!r}. Set channel to one of {matches}.")
        if not re.fullmatch(r"-?\d{1,9}", channel):
            raise InputError(f"{path}: {unknown('channel', channel, shown)}")
    if not 0 <= int(channel) < len(labels):
        raise InputError(f"{path}: there is no channel {channel}. From 0, they are: {', '.join(shown)}.")
    return int(channel)


def check_length(samples: float, path: Path) -> None:
    """Refuse a signal past the limit, before it is allocated."""
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{path}: over the limit of {MAX_SAMPLES:,} samples. Split it, with a manifest row to a night."
        )


def local_start(moment: object) -> Stamps:
    """A header's start, which is by the local clock."""
    return Stamps(np.array([moment], dtype="datetime64[ns]"))
