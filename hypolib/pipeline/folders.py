"""Where things lie in a study folder or a checkout."""

import os
import shutil
from pathlib import Path
from uuid import uuid4

PARAMS, PIPELINE, SIMULATED = Path("params.yaml"), Path("dvc.yaml"), Path("data/simulated")
DERIVED, REPORTS, SCRATCH = Path("data/derived"), Path("reports"), Path("scratch")


def study_folders() -> list[Path]:
    """The study folder, and then the original if that is a working copy, as under `dvc exp run --temp`."""
    here = Path.cwd()
    return [folder for folder in (here, *here.parents) if (folder / PARAMS).exists()] or [here]


def original(folder: Path) -> Path:
    """The study that `folder` is a working copy of, or else `folder`.

    `dvc exp run --temp` and `--queue` run in a copy that lacks all that git ignores, the recordings included.
    """
    study = Path(os.environ.get("DVC_ROOT", folder)).resolve()
    return study if (study / PARAMS).exists() and folder.resolve().is_relative_to(study) else folder


def move(source: Path, target: Path) -> None:
    """Put a file or folder in another's place. The old one is removed only once the new one is there."""
    target.parent.mkdir(parents=True, exist_ok=True)
    new, old = (target.with_name(f".draft-{uuid4().hex[:8]}-{target.name}") for _ in range(2))
    try:
        shutil.move(source, new)
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        remove(old)
        remove(new)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
