"""Holter recordings in the ISHNE standard output format (Badilini, 1998).

Bytes 28 to 137 hold the patient's name, ID and date of birth. They go into the checksum and nowhere else.
"""

from binascii import crc_hqx
from struct import unpack_from

import numpy as np

from hypolib.errors import InputError, warn
from hypolib.readers.archives import File, checked_size, first_bytes
from hypolib.readers.ecg.leads import choose_lead
from hypolib.readers.ecg.track import Track, Unread, check_length, header_start, whole_records
from hypolib.readers.options import Options
from hypolib.readers.reporting import reading

MAGIC = b"ISHNE1.0"
_FIXED_BYTES, _MAX_HEADER_BYTES = 522, 10_000_000
_LEAD_FAULT = -32768
_LEADS = dict(enumerate(["X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF"], 2))
_LEADS |= dict(enumerate(["V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"], 11))
_BLOCK_FRAMES = 1 << 20


def read_ishne(path: File, options: Options) -> Track:
    """One lead in mV, NaN where the recorder marked a lead fault."""
    size = checked_size(path)
    header = first_bytes(path, _FIXED_BYTES).ljust(_FIXED_BYTES, b"\0")
    checksum, declared, offset = unpack_from("<H4xi4xi", header, 8)
    count, *codes = unpack_from("<13h", header, 156)
    if not (1 <= count <= 12 and _FIXED_BYTES <= offset <= min(size, _MAX_HEADER_BYTES)):
        raise InputError(
            f"{path}: its ISHNE header is cut short, or gives an impossible number of leads or place of the "
            "samples. Export or copy it again."
        )
    if checksum != crc_hqx(first_bytes(path, offset)[10:], 0xFFFF):
        warn(f"{path}: its header fails its checksum, as it does once edited. Check the start and the rate.")
    held = (size - offset) / (2 * count)
    # Some programs declare the count for all leads together.
    length = whole_records(path, 0 if declared == held * count else declared, held, "samples")
    check_length(length, path)
    labels = [f"ECG {_LEADS.get(code, i)}" for i, code in enumerate(codes[:count])]
    lead = choose_lead(labels, options.channel, path)
    step_nv = unpack_from("<12h", header, 206)[lead]
    if step_nv <= 0:
        warn(f"{path}: the signal has no scale, so its raw counts were used.")

    def read(first: int, end: int) -> np.ndarray:
        samples = np.empty(end - first)
        with reading(path, "ISHNE file"), path.open("rb") as file:
            file.seek(offset + 2 * count * first)
            for block in np.split(samples, range(_BLOCK_FRAMES, len(samples), _BLOCK_FRAMES)):
                counts = np.frombuffer(file.read(2 * count * len(block)), "<i2")[lead::count]
                block[:] = np.where(counts == _LEAD_FAULT, np.nan, counts)
        samples *= step_nv / 1e6 if step_nv > 0 else 1
        return samples

    day, month, year, *clock = unpack_from("<3h6x3h", header, 138)
    start, (fs,) = header_start(year, month, day, *clock), unpack_from("<h", header, 272)
    return Track(path, Unread(length, read), fs if fs > 0 else None, start, odd_date=True)
