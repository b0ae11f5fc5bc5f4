"""`hypolib features`."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from hypolib.cli.options import add_reader_options, reader_options
from hypolib.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

EXAMPLE = "night.edf --output night.csv --review night.html"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        type=Path,
        nargs="+",
        help="ECG files or a folder of them; or one study folder, manifest, public set or table",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("features.parquet"),
        help=".parquet, .csv or .xlsx (default: %(default)s)",
    )
    parser.add_argument(
        "--review", type=Path, metavar="PAGE.html", help="also write a page on which to check each recording"
    )
    parser.add_argument(
        "--store",
        type=Path,
        metavar="FOLDER",
        help="keep measurements here, so that a later run measures only what is new",
    )
    parser.add_argument(
        "--window-s", type=float, help="seconds in a window (default: 300, or all of a shorter recording)"
    )
    parser.add_argument(
        "--correction",
        choices=["bazett", "fridericia", "individual"],
        default="bazett",
        help="of QTc for heart rate, in ECG alone and on the review page (default: %(default)s)",
    )
    parser.add_argument(
        "--tolerance-min",
        type=float,
        default=7.5,
        help="minutes from a window's middle to its glucose, at most (default: %(default)s)",
    )
    parser.add_argument(
        "--keep",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="further numeric columns of a ready table to carry over",
    )
    parser.add_argument(
        "--keep-unusable",
        action="store_true",
        help="keep windows without signal or glucose, marked (ECG alone always does)",
    )
    parser.add_argument(
        "--skip-unreadable", action="store_true", help="go on without a recording that cannot be read"
    )
    parser.add_argument(
        "--workers", type=int, default=1, help="processes; -1 is one for each core (default: 1)"
    )
    parser.add_argument("--scheduler", help="the address of a Dask scheduler to use instead")
    add_reader_options(parser)


def run(arguments: Namespace) -> None:
    """Turn recordings, with or without glucose, into a table with a row for each window."""
    from hypolib.cohort.ecg_only import loose_recordings, measure_alone, with_qtc
    from hypolib.cohort.read import read_cohort
    from hypolib.cohort.recording import advice
    from hypolib.parallel import Jobs
    from hypolib.readers import find_recordings, write_table

    _check_outputs(arguments)
    jobs = Jobs(arguments.workers, arguments.scheduler, progress=True)
    loose = loose_recordings(arguments.source)
    recordings = loose or find_recordings(arguments.source[0])
    if arguments.review and not recordings:
        raise InputError(
            f"{arguments.source[0]}: holds no raw ECG, so there are no beats for --review to show."
        )
    if arguments.keep and loose:
        raise InputError("--keep takes columns from a ready table, and these files are ECG.")
    no_glucose = bool(recordings) and not any(each.glucose for each in recordings)
    keep_unusable = arguments.keep_unusable or no_glucose
    with TemporaryDirectory() as temporary:  # where the beats wait for the page
        store = arguments.store or (Path(temporary) if arguments.review else None)
        measuring = {"window_s": arguments.window_s, "store": store, **reader_options(arguments)}
        running = {
            "skip_unreadable": arguments.skip_unreadable,
            "map_jobs": partial(jobs.map, label="recordings"),
        }
        if loose:
            table = measure_alone(loose, correction=arguments.correction, **measuring, **running)
        else:
            pairing = {"tolerance_min": arguments.tolerance_min, "keep_unusable": keep_unusable}
            table = read_cohort(arguments.source[0], keep=arguments.keep, **pairing, **measuring, **running)
            table = with_qtc(table, arguments.correction) if no_glucose else table
        write_table(table, arguments.output)
        verb = "Marked" if loose else "Marked or dropped" if keep_unusable else "Dropped"
        _report(table, arguments.output, verb)
        if arguments.review:
            from hypolib.pages.ecg_review import review_together

            review_together(recordings, arguments.review, correction=arguments.correction, **measuring)
            print(f"Wrote the review to {arguments.review}.")
    if remedy := advice(table):
        raise InputError(f"No window could be measured ({', '.join(table.reason.unique())}).{remedy}")


def _check_outputs(arguments: Namespace) -> None:
    """Refuse, before the work, to write over anything but an earlier output of the same kind."""
    from hypolib.readers.stored import is_feature_table

    output, page = arguments.output, arguments.review
    sources = [source.resolve() for source in arguments.source]
    if output.resolve() in sources or (output.exists() and not is_feature_table(output)):
        raise InputError(f"{output} exists and may be your own data, so it is kept. Choose another --output.")
    if output.suffix.lower() not in (".parquet", ".csv", ".xlsx"):
        raise InputError(f"--output must end in .parquet, .csv or .xlsx, and {output} does not.")
    if page:
        from hypolib.pages.ecg_review import is_review

        if page.exists() and not is_review(page):
            raise InputError(
                f"{page} exists and may be your own data, so it is kept. Choose another --review."
            )
        if page.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--review must end in .html, and {page} does not.")


def _report(table: "pd.DataFrame", output: Path, verb: str) -> None:
    unit = "patient" if "patient" in table else "recording"
    count, source = table[unit].nunique(), table.attrs["source"]
    origin = "" if source == "unknown" else f" ({source} data)"
    windows = f"{len(table):,} window{'s' * (len(table) != 1)}"
    print(f"Wrote {windows} of {count} {unit}{'s' * (count != 1)} to {output}{origin}.")
    for reason, count in table.attrs["dropped"].items():
        print(f"{verb} {count:,} {reason}")
