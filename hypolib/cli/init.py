"""`hypolib init`."""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from hypolib.errors import warn

EXAMPLE = "study"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="a new or existing folder")
    parser.add_argument(
        "--update",
        action="store_true",
        help="take this version's files, keeping a copy of any that you edited",
    )


def run(arguments: Namespace) -> None:
    """Make a study folder with the notebooks and pipeline. No file is overwritten unless you ask to update."""
    from hypolib.pipeline.scaffold import init_study, study_files
    from hypolib.pipeline.upgrade import Edition

    folder, files = arguments.folder, study_files()
    updated = Edition(folder, files).outdated() if arguments.update else {}
    if updated:
        aside = Edition(folder, files).update()
        print(f"Updated: {', '.join(updated)}")
        if aside:
            edited = ", ".join(name for name in updated if updated[name])
            print(f"Your edited files are kept in {aside}: {edited}")
            print("The values that you set in params.yaml stay. Copy any other edits across yourself.")
    added, kept = init_study(folder)
    outdated = Edition(folder, files).outdated()
    print(f"Added {len(added)} files to {folder}.")
    if rest := [name for name in kept if name not in outdated and name not in updated]:
        print(f"Left as they were: {', '.join(rest)}")
    if files[".gitignore"] not in (folder / ".gitignore").read_bytes():
        print("Git now ignores every new file here but a study's own. The rules are in .git/info/exclude.")
    if outdated:
        print(f"Out of date: {', '.join(name + ' (edited)' * edited for name, edited in outdated.items())}")
        print(
            "They still work. `hypolib init --update` on this folder takes the newer ones. It keeps the values "
            "that you set in params.yaml, and a copy of each edited file."
        )
    print("Run `dvc repro` there for a report. Its README.md says how to add a cohort of your own.")
    if not (find_spec("dvc") and find_spec("papermill")):
        warn("the pipeline needs DVC and papermill: install hypolib with its extra, notebooks.")
