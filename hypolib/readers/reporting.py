"""Refusals and warnings that say where the trouble is, without repeating what a file says of a person."""

import os
import re
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from traceback import walk_tb
from zipfile import BadZipFile

from hypolib.errors import MOST_LISTED, InputError, InputWarning, holding_warnings, warn

PathLike = str | os.PathLike[str]

_DAMAGE = (BadZipFile, zlib.error, EOFError)  # a checksum or a stated length proves it
_MISTAKES = (TypeError, AttributeError, NameError, AssertionError)
_PARSERS = ("edfio", "wfdb", "openpyxl", "pyarrow.parquet", "pyarrow.pandas_compat", "zipfile")
_PLAIN = re.compile(
    r"(?i)(cgm|[cm]bg|smbg|bg|sgv|egv|e[ck]g|glu[ck]ose|blood|sensor|meter|lab|insulin|bolus|basal|carb|note|"
    r"data|export|sheet|table|tabelle|feuil|hoja|night|day|week|part|visit|patient|subject|reading|record|"
    r"entries|result|summary|left|right|arm|raw|name|and|csv|tsv|txt|jsonl?|xlsx|parquet)s?"
)


class NeedsStart(InputError):
    """An ECG does not say when it began, and no `start` was given."""


class NeedsTimezone(InputError):
    """A file's times are tied to UTC, and no `timezone` was given."""


@contextmanager
def muting_libraries() -> Iterator[None]:
    """Silence a library's warnings, which may quote a header. Our own reach the caller afterwards."""
    try:
        with holding_warnings() as ours, warnings.catch_warnings(action="ignore"):
            yield
    finally:
        for message in ours:
            warn(message)


def refusal(where: object, line: object, cause: str) -> InputError:
    """The error for one line of a file. Line 0 stands for a value that came from no file."""
    return InputError(f"{where}, line {line}: {cause}" if line else f"{where}: {cause}")


def quoted(cell: str) -> str:
    """A cell as a message may show it: its words are masked, since they could be a name."""
    return repr(re.sub(r"[^\W\d_]{2,}", "...", cell[:40]))


def shown(name: str) -> str:
    """The name of a sheet or archive member, with every word masked that could be a person's name."""
    masked = re.sub(r"[^\W\d_]{2,}", lambda word: word[0] if _PLAIN.fullmatch(word[0]) else "...", name[-60:])
    return repr(re.sub(r"\d{4,}|\d+([-./_ ]\d+){2}", "#", masked))  # or their date of birth


def listing(names: Mapping[int, str]) -> str:
    """Numbered sheets or members, as a message may list them."""
    listed = [f"{number} ({shown(name)})" if name else str(number) for number, name in names.items()]
    return ", ".join(listed[:MOST_LISTED]) + (" and others" if len(listed) > MOST_LISTED else "")


def local_path(path: PathLike) -> Path:
    """`path` as a Path, refusing web addresses and what is no path at all."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"Expected the path of a file or folder, not {type(path).__name__} {path!r:.40}.")
    if re.match(r"[A-Za-z][\w+.-]+://", str(path)):
        raise InputError(f"{path}: only local files are read. Download it first.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user)


def local_file(path: PathLike, max_bytes: int) -> Path:
    """The path of an ordinary local file of at most `max_bytes`."""
    file = local_path(path)
    with reading(file, "file"):
        if not file.is_file():
            cause = "is a folder or a device, not a file" if file.exists() else "no such file"
            raise InputError(f"{file}: {cause}. Check the path.")
        check_bytes(file, file.stat().st_size, max_bytes)
    return file


def check_bytes(file: object, size: int, limit: int) -> int:
    """The size of a file or of an unpacked member, if it is within the limit."""
    if size > limit:
        raise InputError(
            f"{file}: {size / 1e6:,.0f} MB is over the limit of {limit / 1e6:,.0f} MB. Split it."
        )
    return size


@contextmanager
def reading(path: object, kind: str) -> Iterator[None]:
    """Turn a failure to parse a file into an InputError, which calls it damaged only if that is known.

    A library's own words are left out, traceback included, because they quote headers that name patients.
    Mistakes in our code and faults of the machine are no matter of input, and pass through.
    """
    try:
        yield
    except (InputError, InputWarning, ImportError, MemoryError):
        raise
    except _DAMAGE:
        raise InputError(f"{path}: this {kind} is damaged or cut short. Export or copy it again.") from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
        modules = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__)]
        parser = next((name for name in _PARSERS if any(m.startswith(name) for m in modules)), None)
        if parser is None and isinstance(error, _MISTAKES):
            raise
        raise InputError(
            f"{path}: not a readable {kind} for {parser or 'hypolib'}, which stopped with "
            f"{type(error).__name__}. The file may be cut short or of another kind. If other programs "
            "open it, the fault is the reader's: please report it."
        ) from None
