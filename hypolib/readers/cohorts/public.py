"""The public sets with raw ECG and glucose, unpacked or in their ZIP archives: D1NAMO and PhysioCGM.

Both have <patient>/<device>/<recording>/*_ECG.csv, and glucose under some <patient> folder.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from hypolib.errors import InputError, warn
from hypolib.readers.archives import File, Member, members
from hypolib.readers.tables.table import MAX_TABLE_BYTES


@dataclass(frozen=True)
class _Set:
    name: str
    credit: str
    device: str  # the folder above a person's recordings
    glucose: str  # the name of their glucose file


D1NAMO_CREDIT = "Dubosson et al., doi:10.1016/j.imu.2018.09.003 (CC BY-SA 4.0)"
_SETS = (
    _Set("D1NAMO", D1NAMO_CREDIT, "sensor_data", "glucose.csv"),
    _Set("PhysioCGM", "PhysioCGM, doi:10.6084/m9.figshare.28136294 (CC0)", "zephyr", "cgm.csv"),
)
_THEIR_ARCHIVES = r"(?i)(diabetes|healthy)_subset|^c\ds\d\d|d1namo|physiocgm"
_ZIP = "*.[Zz][Ii][Pp]"


def files_within(folder: Path, pattern: str, depth: int) -> list[Path]:
    """The files matching `pattern` at most `depth` folders down, without those that archivers add."""
    found = (file for level in range(depth + 1) for file in folder.glob("*/" * level + pattern))
    return sorted(file for file in found if not file.name.startswith(".") and "__MACOSX" not in file.parts)


def public_files(place: Path) -> tuple[list[tuple[str, Path, File | None]], str, str]:
    """Each recording's patient, ECG and glucose in a folder or an archive, and the set's name and credit."""
    place = place.absolute()
    is_folder = place.is_dir()
    root = place if is_folder else place.parent
    packed, unread = _packed(files_within(place, _ZIP, 2) if is_folder else [place])
    for known in _SETS:
        pattern = f"{known.device}/*/*_ECG.csv"
        ecgs = {file: file for file in files_within(place, pattern, 4)}
        ecgs |= {at: each.path for at, each in packed.items() if at.match(pattern) and at not in ecgs}
        if not ecgs:
            continue
        for error in unread:
            warn(f"Left out. {error}")
        if not is_folder and "_subset" in place.name:  # D1NAMO's glucose is in an archive of its own
            packed = _packed(files_within(root, f"{place.name.partition('_subset')[0]}_subset{_ZIP}", 0))[0]
        glucose: dict[Path, File] = {at: at for at in files_within(place, known.glucose, 5)}
        for at, each in packed.items():
            if at.name == known.glucose:
                glucose.setdefault(at, replace(each, masked=False, max_bytes=MAX_TABLE_BYTES))
        return _paired(ecgs, glucose, root), known.name, known.credit
    if any(at.suffix == ".zip" and re.search(_THEIR_ARCHIVES, at.name) for at in packed):
        raise InputError(
            f"{place}: the set's archives are inside another archive. Unpack that outer one only."
        )
    return [], "", ""


def _packed(archives: list[Path]) -> tuple[dict[Path, Member], list[InputError]]:
    """The archives' members, by where they would be if each were unpacked to a folder of its name."""
    found: dict[Path, Member] = {}
    unread = []
    for archive in filter(Path.is_file, archives):
        try:
            for each in members(archive):
                found[archive.with_suffix("") / each.path.relative_to(archive)] = each
        except InputError as error:
            if re.search(_THEIR_ARCHIVES, archive.name):
                raise
            unread.append(error)
    return found, unread


def _paired(
    ecgs: dict[Path, Path], glucose: dict[Path, File], root: Path
) -> list[tuple[str, Path, File | None]]:
    """A recording that is there both packed and unpacked is taken once, unpacked."""

    def is_healthy(path: Path) -> bool:  # D1NAMO numbers its healthy volunteers from 001 too
        return any(part.startswith("healthy_subset") for part in path.relative_to(root).parts)

    found: dict[tuple[str, str, str], tuple[str, Path, File | None]] = {}
    for at, ecg in ecgs.items():
        home, healthy = at.parents[2], is_healthy(at)
        named = [file for file in glucose if home.name in (file.parent.name, file.parents[1].name)]
        theirs = [file for file in named if is_healthy(file) == healthy]
        nearest = min(theirs, key=lambda file: home not in file.parents, default=None)
        patient = f"healthy-{home.name}" if healthy else home.name
        found.setdefault((patient, at.parent.name, at.name), (patient, ecg, nearest and glucose[nearest]))
    return [found[each] for each in sorted(found)]
