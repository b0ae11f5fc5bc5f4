"""Putting pages in `reports/`, but never a page about real patients where git would take it."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from hypolib.errors import warn
from hypolib.pipeline.folders import REPORTS, move
from hypolib.pipeline.privacy import taken

PRIVATE = REPORTS / "private"


def publish(pages: Sequence[Path], folder: Path, of_patients: bool) -> None:
    """Copy files and folders into `folder`. A checkout tracks its report, so there one of patients goes aside."""
    exposed = [page for page in pages if of_patients and taken(Path.cwd(), _as_placed(page, folder))]
    for page in pages:
        if page not in exposed:
            copy(page, folder / page.name)
    if exposed:
        aside = PRIVATE / folder.relative_to(REPORTS)
        for page in pages:
            copy(page, aside / page.name)
        warn(
            f"The report names patients, so it is in {aside}. What git tracks in {folder} is left as it was."
        )


def copy(source: Path, target: Path) -> None:
    """Copy a file or a folder, whole or not at all."""
    with TemporaryDirectory(dir=source.parent) as beside:
        draft = Path(beside, source.name)
        if source.is_dir():
            shutil.copytree(source, draft)
        else:
            shutil.copyfile(source, draft)
        move(draft, target)


def _as_placed(page: Path, folder: Path) -> list[Path]:
    return [folder / file.relative_to(page.parent) for file in (page, *page.rglob("*")) if file.is_file()]
