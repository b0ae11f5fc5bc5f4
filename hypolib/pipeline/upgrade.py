"""Telling a study's edited files from its outdated ones, and taking newer ones without losing an edit."""

import hashlib
import json
from collections.abc import Iterable
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any

from hypolib.errors import InputError
from hypolib.files import write_file

RECORD = ".hypolib.json"
RECORD_FORMAT = 1
FIRST_RELEASE = Path(__file__).parent / "template" / "first-release.json"  # whose studies have no record
PARAMS = "params.yaml"
THE_USERS_ONCE_EDITED = ("README.md", ".gitignore", "data/raw/manifest.csv")
_NULL = "tag:yaml.org,2002:null"


class Edition:
    """A study beside today's `files`. Its record has a hash of each file as given, and the parameters' text."""

    def __init__(self, folder: Path, files: dict[str, bytes]) -> None:
        self.folder, self.files = folder, files
        self.record: dict[str, Any] = {"format": RECORD_FORMAT, "files": {}, "params": []}
        if (folder / RECORD).exists():
            self.record = _read_record(folder / RECORD)
        elif (folder / "dvc.yaml").is_file() and b"hypolib.pipeline" in (folder / "dvc.yaml").read_bytes():
            self.record = _read_record(FIRST_RELEASE)

    def outdated(self) -> dict[str, bool]:
        """The files of which there is a newer version, and whether each was edited here."""
        found = {}
        for name, given in self.record["files"].items():
            if name in self.files and (self.folder / name).is_file():
                here, newest = _hash((self.folder / name).read_bytes()), _hash(self.files[name])
                if newest not in (given, here) and (here == given or name not in THE_USERS_ONCE_EDITED):
                    found[name] = here != given
        return found

    def update(self) -> Path | None:
        """Take every newer file. Returns the folder that keeps the edited ones as they were, if there were any."""
        outdated = self.outdated()
        edited = [name for name in outdated if outdated[name]]
        merged = {PARAMS: self._merged_params()} if PARAMS in edited else {}
        aside = next(path for n in count(1) if not (path := self.folder / f"before-update-{n}").exists())
        for name in edited:
            write_file(aside / name, (self.folder / name).read_bytes())
        self.take(list(outdated), merged)
        return aside if edited else None

    def take(self, names: Iterable[str], instead: dict[str, bytes] | None = None) -> None:
        """Write these files, and note which version of each the study now has."""
        for name in (names := list(names)):
            write_file(self.folder / name, (instead or {}).get(name, self.files[name]))
            self.record["files"][name] = _hash(self.files[name])
        if PARAMS in names:
            self.record["params"] = self.files[PARAMS].decode().splitlines()
        if names:
            write_file(self.folder / RECORD, self.record)

    def _merged_params(self) -> bytes:
        """The newer file, with every value that the user changed."""
        try:
            from ruamel.yaml import YAML, YAMLError
        except ImportError as error:
            raise InputError("Updating a study needs hypolib's extra named notebooks. Install it.") from error
        yaml, merged = YAML(), BytesIO()
        yaml.preserve_quotes, yaml.width = True, 120
        newer, given = yaml.load(self.files[PARAMS]), yaml.load("\n".join(self.record["params"]))
        try:
            _carry_over(yaml.load(self.folder / PARAMS), given, newer)
        except (YAMLError, AttributeError) as error:
            raise InputError(f"{self.folder / PARAMS} is not valid. Mend it, then update: {error}") from error
        yaml.representer.add_representer(type(None), lambda writer, _: writer.represent_scalar(_NULL, "null"))
        yaml.dump(newer, merged)
        return merged.getvalue()


def _carry_over(users: dict[str, Any], given: dict[str, Any], newer: dict[str, Any]) -> None:
    for key, value in users.items():
        if all(isinstance(each, dict) for each in (value, given.get(key), newer.get(key))):
            _carry_over(value, given[key], newer[key])
        elif key not in given or value != given[key]:
            newer[key] = value


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        if record["format"] != RECORD_FORMAT:
            raise InputError(f"{path} is from a newer hypolib. Upgrade hypolib.")
        return {"format": RECORD_FORMAT, "files": dict(record["files"]), "params": list(record["params"])}
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged. Restore it from git.") from error


def _hash(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
