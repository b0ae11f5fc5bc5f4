"""`hypolib features`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from hypolib.cli.options import add_reader_options, reader_options
from hypolib.errors import InputError

EXAMPLE = "data/raw --output features.csv"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, help="a study folder or manifest, a public set's folder, or a table"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("features.parquet"),
        help=".parquet, .csv or .xlsx (default: %(default)s)",
    )
    parser.add_argument(
        "--window-s", type=float, default=300, help="seconds in a window (default: %(default)s)"
    )
    parser.add_argument(
        "--tolerance-min",
        type=float,
        default=7.5,
        help="minutes from a window's middle to its glucose, at most (default: %(default)s)",
    )
    parser.add_argument(
        "--keep-unusable", action="store_true", help="keep windows without signal or glucose, marked"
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
    """Turn recordings into a table, with a row for each window."""
    from hypolib.readers.stored import is_feature_table, write_table
    from hypolib.study.cohort import read_cohort
    from hypolib.study.jobs import Jobs

    output = arguments.output
    if output.resolve() == arguments.source.resolve() or (output.exists() and not is_feature_table(output)):
        raise InputError(f"{output} exists and may be your own data, so it is kept. Choose another --output.")
    if output.suffix.lower() not in (".parquet", ".csv", ".xlsx"):  # before the work, not after it
        raise InputError(f"--output must end in .parquet, .csv or .xlsx, and {output} does not.")
    jobs = Jobs(arguments.workers, arguments.scheduler, progress=True)
    table = read_cohort(
        arguments.source,
        window_s=arguments.window_s,
        tolerance_min=arguments.tolerance_min,
        keep_unusable=arguments.keep_unusable,
        skip_unreadable=arguments.skip_unreadable,
        map_jobs=lambda function, items: jobs.map(function, items, "recordings"),
        **reader_options(arguments),
    )
    write_table(table, output)
    print(
        f"Wrote {len(table):,} windows of {table['patient'].nunique()} patients to {output}"
        f" ({table.attrs['source']} data)."
    )
    verb = "Marked or dropped" if arguments.keep_unusable else "Dropped"
    for reason, count in table.attrs["dropped"].items():
        print(f"{verb} {count:,} {reason}")
