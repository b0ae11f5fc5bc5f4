"""Files inside ZIP archives, read where they are. A path may lead into one, as in `study.zip/night/ecg.csv`."""

import io
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from hypolib.errors import InputError
from hypolib.readers.reporting import check_bytes, local_file, reading, shown

TABLES = (".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx")
MAX_BINARY_BYTES = 20_000_000_000
MAX_MEMBERS = 100_000
MAX_MEMBER_BYTES = 2_000_000_000  # unpacked


@dataclass(frozen=True)
class Member:
    """One file of an archive, with as much of `Path`'s interface as the readers use."""

    archive: Path
    inner: str
    size: int
    crc: int
    masked: bool = True  # the user did not write its name, which may be a person's
    max_bytes: int = MAX_MEMBER_BYTES

    @property
    def name(self) -> str:
        """Its name without the folders."""
        return PurePosixPath(self.inner.replace("\\", "/")).name

    @property
    def path(self) -> Path:
        """The path that leads to it through the archive."""
        return self.archive.joinpath(*filter(None, self.inner.replace("\\", "/").split("/")))

    def open(self, mode: Any = "r", *, encoding: Any = None, errors: Any = None) -> IO[Any]:
        """Unpack it as it is read. The stream ends at the declared size, whatever the archive holds."""
        checked_size(self, self.max_bytes)
        with zipfile.ZipFile(self.archive) as archive:
            check_packing(info := archive.getinfo(self.inner), self)
            stream = archive.open(info)
        return stream if "b" in mode else io.TextIOWrapper(stream, encoding, errors)

    def __str__(self) -> str:
        return f"{self.archive}, member {shown(self.inner)}" if self.masked else str(self.path)


File = Path | Member


def members(archive: Path) -> list[Member]:
    """The files in an archive by name, without those that archivers add."""
    with reading(archive, "ZIP archive"), zipfile.ZipFile(archive) as opened:
        infos = opened.infolist()
    if len(infos) > MAX_MEMBERS:
        raise InputError(f"{archive}: holds more than {MAX_MEMBERS:,} files. Unpack those that you need.")
    found = (Member(archive, info.filename, info.file_size, info.CRC) for info in infos if not info.is_dir())
    kept = (each for each in found if not each.name.startswith((".", "~$")) and "__MACOSX" not in each.inner)
    return sorted(kept, key=lambda each: each.inner)


def located(path: Path) -> File | None:
    """The file at a path, on disk or within an archive, if there is one."""
    with reading(path, "file"):
        if path.is_file():
            return path
        archive = next((up for up in path.parents if up.suffix.lower() == ".zip" and up.is_file()), None)
    found = (replace(each, masked=False) for each in members(archive) if each.path == path) if archive else ()
    return next(iter(found), None)


def beside(file: File, name: str) -> File | None:
    """The file of this name in the same folder, if there is one."""
    return located((file.path if isinstance(file, Member) else file).parent / name)


def checked_size(file: File, max_bytes: int = MAX_BINARY_BYTES) -> int:
    """The size of a file that is within the limit."""
    if isinstance(file, Member):
        return check_bytes(file, file.size, max_bytes)
    return local_file(file, max_bytes).stat().st_size


def first_bytes(file: File, count: int) -> bytes:
    """The beginning of a file."""
    with reading(file, "file"), file.open("rb") as stream:
        return stream.read(count)


def check_packing(info: zipfile.ZipInfo, where: object) -> None:
    """Refuse a password, and methods that unpack without bound whatever size the member declares."""
    if info.flag_bits & 1 or info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{where}: has a password or an unusual packing. Unpack it first.")
