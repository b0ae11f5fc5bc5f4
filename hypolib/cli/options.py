"""The flags that several verbs share."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

READER_OPTIONS = {
    "channel": "the lead, by name or by number from 0",
    "fs": "the sampling rate in Hz",
    "start": "when the ECG began, such as '2024-02-17 23:10'",
    "timezone": "the wearer's, such as Europe/Berlin",
    "unit": "of glucose: mmol/L or mg/dL",
    "dayfirst": "whether 03/04 is the 3rd of April",
    "date": "of the first glucose reading, if the file has clock times alone",
    "sheet": "the glucose file's sheet, ZIP member or table: name or number from 1",
    "series": "the glucose column (name or number from 1), or its rows' type",
    "time_column": "the glucose readings' times: name or number from 1",
}


def add_reader_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("what a file may leave open (an error names the one that is needed)")
    for name, meaning in READER_OPTIONS.items():
        action: Any = BooleanOptionalAction if name == "dayfirst" else "store"
        group.add_argument(f"--{name.replace('_', '-')}", action=action, help=meaning)


def add_night_option(parser: ArgumentParser) -> None:
    hours = "the hours to score, such as 22:00 08:00 (default: the model's)"
    parser.add_argument("--night", nargs=2, metavar=("START", "END"), help=hours)


def reader_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in READER_OPTIONS}
