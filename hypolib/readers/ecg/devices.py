"""What is known of each ECG export in text. To add a device, add an entry here and a sample to the tests.

Columns are given as patterns for the `key` of their names. What an entry leaves out is found by name.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hypolib.readers.archives import File
from hypolib.readers.ecg.titled import read_apple_watch, read_opensignals
from hypolib.readers.ecg.track import Track
from hypolib.readers.options import Options
from hypolib.readers.tables.cells import key


@dataclass(frozen=True, kw_only=True)
class Columns:
    """An export with a header, and a row to a sample."""

    name: str
    named: tuple[str, ...] = ()  # the signs: each matches the name of some column
    lead: str | None = None  # its only ECG
    leads: Mapping[str, str] = field(default_factory=dict)  # the usual names of leads that it calls otherwise
    ticks: str | None = None  # numbers that give the rate and the gaps
    wall: str | None = None  # dates and times that give the start, and all else if there are no ticks
    dayfirst: bool = False
    whole: bool = False  # samples are whole counts below 4,096


@dataclass(frozen=True, kw_only=True)
class Titled:
    """An export that describes itself in lines above its samples."""

    name: str
    signs: tuple[str, ...]  # each is found in the first lines
    read: Callable[[File, str, Options], Track]  # given the file and its encoding


@dataclass(frozen=True, kw_only=True)
class Packets:
    """JSON with an object for each packet, at any depth. The fields are its keys."""

    name: str
    samples: str  # a list, of numbers or else of objects with `value` and `tick`
    value: str | None = None
    tick: str  # the device's clock: at each sample, or else at the packet's first
    arrival: str | None = None  # Unix milliseconds at the packet's last sample
    sensor: str | None = None  # tells two devices apart
    sync: tuple[str, str] | None = None  # in an object of their own: Unix microseconds, and ticks in ms then


# An entry with `lead`, and `ticks` or `wall`, is read by the streaming path.
COLUMNS = (
    Columns(
        name="Zephyr BioHarness",
        named=("^ecg ?waveform$",),
        lead="^ecg ?waveform$",
        wall="^time$",
        dayfirst=True,
        whole=True,
    ),
    Columns(
        name="Polar Sensor Logger",
        named=("^phone timestamp$", "^sensor timestamp ns$", "^ecg uv$"),
        lead="^ecg uv$",
        ticks="^sensor timestamp ns$",
        wall="^phone timestamp$",
    ),
    Columns(name="Polar H10, ECGLogger", named=("^time$", "^ecg$"), lead="^ecg$", ticks="^time$"),
    Columns(name="Movesense Showcase", named=("^timestamp$", "^sample$"), ticks="^timestamp$"),
    Columns(
        name="Shimmer Consensys",
        named=(r"\becg (ll ra|la ra|ll la)\b",),
        leads={"ecg la ra": "I", "ecg ll ra": "II", "ecg ll la": "III"},
        ticks=r"timestamp\w* unix",
    ),
)
TITLED = (
    Titled(
        name="Apple Watch",
        signs=(
            r"Watch ?\d|\d:\d\d [+-]\d{4}",
            r"(?m)(^|[,;\t|])\W*(.?[µμu�]V|мкВ)\W*$",
            r'(?m)^[-−" ]*\d[\d.,;\t|" ]*$',  # a sample alone on its line
        ),
        read=read_apple_watch,
    ),
    Titled(name="OpenSignals", signs=(r"# ?OpenSignals|# ?EndOfHeader",), read=read_opensignals),
)
PACKETS = (
    Packets(
        name="Polar H10, PolarRecorder",
        samples="data",
        value="voltage",
        tick="timeStamp",
        arrival="phoneTimestamp",
        sensor="deviceId",
    ),
    Packets(name="Movesense", samples="Samples", tick="Timestamp", sync=("utcTime", "relativeTime")),
)


def device_of(names: list[str]) -> Columns:
    """The export with these columns, or an entry with no facts."""
    known = (each for each in COLUMNS if all(column(names, sign) is not None for sign in each.named))
    return next(known, Columns(name=""))


def column(names: list[str], pattern: str | None) -> int | None:
    """The first column that a device's entry means."""
    return next((i for i, name in enumerate(names) if pattern and re.search(pattern, key(name))), None)
