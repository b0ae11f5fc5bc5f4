"""`cohort.json`, in which notebook 01 tells the later stages where the cohort is and how to read it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Description:
    """`own` is false for a simulated cohort, whose `simulator` settings the first release did not record."""

    place: Path
    own: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    simulator: dict[str, Any] | None = None


def read_description(file: Path, root: Path = Path()) -> Description:
    """A relative path starts from `root`. Without the file, the description is of a cohort with no recordings."""
    told = json.loads(file.read_bytes()) if file.exists() else {}
    place = root / told["path"] if told.get("path") else file.parent / "recordings"
    return Description(place, bool(told.get("path")), told.get("options", {}), told.get("simulator"))
