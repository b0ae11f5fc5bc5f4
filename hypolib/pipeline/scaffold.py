"""A new study folder, made from the notebooks and pipeline that the package carries."""

import re
import shutil
import subprocess
from pathlib import Path

from hypolib.errors import InputError
from hypolib.files import write_file
from hypolib.pipeline.upgrade import Edition
from hypolib.sources import PACKAGE

TEMPLATE = PACKAGE / "pipeline" / "template"
LINK = ".hypolib"

# A wheel carries these in `project/`; an editable install finds them in the checkout.
PROJECT_FILES = (
    "notebooks/*.ipynb",
    "notebooks/*.md",
    "params.yaml",
    "dvc.yaml",
    ".dvcignore",
    "data/*/README.md",
)
OWN_FILES = {
    "README.md": "README.md",
    ".gitignore": "gitignore",
    ".dvc/.gitignore": "dvc-gitignore",
    ".dvc/config": "dvc-config",
    "data/raw/manifest.csv": "manifest.csv",
}


def init_study(folder: Path) -> tuple[list[str], list[str]]:
    """Add whichever of a study's files `folder` lacks. Returns the names of those added and those left alone."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or existing folder.")
    if (folder / "hypolib/pipeline/scaffold.py").exists():
        raise InputError(f"{folder} is a checkout of hypolib. Give the study a folder of its own.")
    if not shutil.which("git"):
        raise InputError("git is not installed, and a study needs it. Install git and try again.")
    files = study_files()
    kept = [name for name in files if (folder / name).exists() or (folder / name).is_symlink()]
    added = [name for name in files if name not in kept]
    Edition(folder, files).take(added)
    if not (folder / ".git").exists():
        subprocess.run(["git", "init", "--quiet"], cwd=folder, check=True)
    if ".gitignore" in kept:
        _exclude_locally(folder, files[".gitignore"])
    follow_library(folder)
    return added, kept


def follow_library(folder: Path) -> None:
    """A study of the first release depends on a link to the library. Keep that true for as long as it does."""
    link, pipeline = folder / LINK, folder / "dvc.yaml"
    if LINK not in re.findall(r"- (\S+)", pipeline.read_text(encoding="utf-8")):
        if link.is_symlink():
            link.unlink()
    elif link.resolve() != PACKAGE:
        try:
            link.unlink(missing_ok=True)
            link.symlink_to(PACKAGE, target_is_directory=True)
        except OSError as error:
            raise InputError(
                f"{link}: cannot link to the library ({error.strerror}). "
                "After `hypolib init --update .` the study needs no link."
            ) from error


def study_files() -> dict[str, bytes]:
    project = PACKAGE / "project" if (PACKAGE / "project").is_dir() else PACKAGE.parent
    sources = {
        path.relative_to(project).as_posix(): path for each in PROJECT_FILES for path in project.glob(each)
    }
    sources |= {name: TEMPLATE / source for name, source in OWN_FILES.items()}
    files = {name: path.read_bytes().replace(b"\r\n", b"\n") for name, path in sorted(sources.items())}
    return files | {"dvc.yaml": for_a_study(files["dvc.yaml"])}


def for_a_study(pipeline: bytes) -> bytes:
    """A study's library lies outside it, where DVC cannot watch, so there the stage `check` always runs."""
    return re.sub(rb"deps: \[hypolib, .*\]", b"always_changed: true", pipeline)


def _exclude_locally(folder: Path, rules: bytes) -> None:
    """The user's own .gitignore stays as it is, so git learns through its private list what not to commit."""
    asked = subprocess.run(
        ["git", "rev-parse", "--git-path", "info/exclude"], cwd=folder, capture_output=True, text=True
    )
    if asked.returncode:
        raise InputError(f"{folder}: git cannot read this repository: {asked.stderr.strip()}")
    exclude = folder / asked.stdout.strip()
    present = exclude.read_bytes() if exclude.exists() else b""
    if rules not in present and rules not in (folder / ".gitignore").read_bytes():
        write_file(exclude, present + b"\n" + rules)
