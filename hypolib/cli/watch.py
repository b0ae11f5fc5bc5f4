"""`hypolib watch`."""

import errno
import json
import os
import sys
import time
from argparse import ArgumentParser, Namespace
from datetime import datetime
from pathlib import Path

from hypolib.cli.options import add_night_option
from hypolib.errors import InputError, holding_warnings, warn

EXAMPLE = "data/derived/night/model.json --fs 250 --start '2024-02-17 23:10' < samples.txt"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="a saved model")
    parser.add_argument("--fs", required=True, metavar="HZ", help="the sampling rate")
    parser.add_argument("--start", help="when the first sample was taken (default: now)")
    parser.add_argument("--timezone", help="the wearer's, such as Europe/Berlin")
    add_night_option(parser)
    parser.add_argument(
        "--stall",
        type=float,
        default=5,
        metavar="SECONDS",
        help="how long the input may be silent before that is reported as no cover (default: 5)",
    )
    parser.add_argument(
        "--state",
        type=Path,
        metavar="FILE",
        help="keep tonight's windows here, so that a restart keeps the baseline",
    )


def run(arguments: Namespace) -> None:
    """Read one ECG sample a line from standard input, and print a line of JSON as each window ends."""
    began = time.time()  # before the slow imports, during which a live source is already sending
    from hypolib.alarms.detection import SIMULATED, assumed_normal, setting, track_record, trained_on
    from hypolib.alarms.monitor import Monitor
    from hypolib.alarms.state import resume, write_state
    from hypolib.cli.stream import arriving, follow
    from hypolib.models import load
    from hypolib.readers.options import checked

    if not 0 < arguments.stall < float("inf"):
        raise InputError(f"--stall must be a positive number of seconds, not {arguments.stall:g}.")
    if sys.stdin is None:
        raise InputError("Standard input is closed. Pipe the samples in, one a line.")
    options = checked({"fs": arguments.fs, "timezone": arguments.timezone})
    with holding_warnings():  # that it was trained on simulated data, as the notice says
        model = load(arguments.model)
    start = arguments.start or datetime.fromtimestamp(began, options.timezone)
    monitor = Monitor(
        model, fs=options.fs or 0, start=start, timezone=options.timezone, night=arguments.night
    )
    kept, fingerprint = 0, json.loads(arguments.model.read_bytes())["sha256"]
    if arguments.state:
        kept = resume(arguments.state, monitor, fingerprint)
        write_state(arguments.state, monitor, fingerprint)  # to fail now if it cannot be written
    print(
        "hypolib is a research tool, not a medical device. Do not rely on it in the night.",
        SIMULATED
        if setting(model, "source") == "simulated"
        else f"This model was trained on {trained_on(model)}.",
        track_record(model),
        f"Windows of {monitor.window_s:g} s from {monitor.start:%Y-%m-%d %H:%M:%S}, scored between"
        f" {monitor.night[0]} and {monitor.night[1]}.",
        f"Tonight's baseline goes on from {kept} usable windows in {arguments.state}."
        if kept
        else assumed_normal(model)
        + " A restart during a low hides it, unless --state is given." * (not arguments.state),
        sep="\n",
        file=sys.stderr,
        flush=True,
    )
    pieces = arriving(sys.stdin.fileno())
    for record in follow(monitor, pieces, arguments.stall, began, dated=bool(arguments.start)):
        if arguments.state and record["event"] == "window":
            try:
                write_state(arguments.state, monitor, fingerprint)
            except InputError as error:  # a full disk must not silence the alarm
                warn(str(error))
        try:
            print(json.dumps(record, allow_nan=False), flush=True)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python flushes again at exit
            if error.errno in (errno.EPIPE, errno.EINVAL):  # the reader has gone; Windows says the second
                return
            raise InputError(f"Standard output cannot be written ({error.strerror}).") from error
