"""`hypolib init`."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

EXAMPLE = "study"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="a new or existing folder")


def run(arguments: Namespace) -> None:
    """Make a study folder with the notebooks and pipeline. No file is ever overwritten."""
    from importlib.util import find_spec

    from hypolib.pipeline.scaffold import init_study

    added, kept = init_study(arguments.folder)
    print(f"Added {len(added)} files to {arguments.folder}.")
    if kept:
        print(f"Left as they were: {', '.join(kept)}")
    print("Run `dvc repro` there for a report on a simulated cohort. Its README.md says how to add your own.")
    if not (find_spec("dvc") and find_spec("papermill")):
        warnings.warn(
            "the pipeline needs DVC and papermill: install hypolib with its extra, notebooks.", stacklevel=1
        )
