"""The flags that several verbs share."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

READER_OPTIONS = (
    "channel",
    "fs",
    "start",
    "timezone",
    "unit",
    "dayfirst",
    "date",
    "sheet",
    "series",
    "time_column",
)


def add_reader_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("what a file may leave open (an error names the one that is needed)")
    group.add_argument("--channel", help="the lead, by name or by number from 0")
    group.add_argument("--fs", help="the sampling rate in Hz")
    group.add_argument("--start", help="when the ECG began, such as '2024-02-17 23:10'")
    group.add_argument("--timezone", help="the wearer's, such as Europe/Berlin")
    group.add_argument("--unit", help="of glucose: mmol/L or mg/dL")
    group.add_argument("--dayfirst", action=BooleanOptionalAction, help="whether 03/04 is the 3rd of April")
    group.add_argument("--date", help="of the first glucose reading, if the file has clock times alone")
    group.add_argument("--sheet", help="the glucose file's sheet, ZIP member or table: name or number from 1")
    group.add_argument("--series", help="the glucose column (name or number from 1), or its rows' type")
    group.add_argument("--time-column", help="the glucose readings' times: name or number from 1")


def add_night_option(parser: ArgumentParser) -> None:
    hours = "the hours to score, such as 22:00 08:00 (default: the model's)"
    parser.add_argument("--night", nargs=2, metavar=("START", "END"), help=hours)


def reader_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in READER_OPTIONS}
