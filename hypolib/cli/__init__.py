"""The `hypolib` command. Each verb imports what it needs as it runs, so that `--help` is instant."""

from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module

from hypolib._version import __version__
from hypolib.errors import reporting_mistakes

# Each a module here, with `EXAMPLE`, `add_arguments` and `run`.
VERBS = ("init", "features", "detect", "watch")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    return reporting_mistakes(lambda: arguments.run(arguments))


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="hypolib",
        description="Detect low blood glucose at night from the ECG. A research tool, not a medical device.",
        epilog="Exit codes: 0 done, 1 bad input, 2 wrong command line, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"hypolib {__version__}")
    verbs = parser.add_subparsers(required=True, metavar="VERB")
    for name in VERBS:
        verb = import_module(f"{__name__}.{name}")
        summary, example = verb.run.__doc__, f"Example: hypolib {name} {verb.EXAMPLE}"
        added = verbs.add_parser(name, help=summary, description=summary, epilog=example)
        added.set_defaults(run=verb.run)
        verb.add_arguments(added)
    return parser
