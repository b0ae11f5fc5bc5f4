"""Formats that people bring and we do not read, known by their first bytes."""

import re

from hypolib.errors import InputError
from hypolib.readers.archives import File, first_bytes
from hypolib.readers.tables.containers import head_text

INTERVALS = "beat intervals or heart rates, and QT needs the waveform. Export the ECG itself."
_SIGNS = {
    "Apple Health's XML": rb".*<(!DOCTYPE )?HealthData",
    "HL7 aECG": rb".*<(\w+:)?AnnotatedECG",
    "XML or HTML": rb"\W*<(\?xml|!DOCTYPE|html|\w+[^<>]*>\s*<)",
    "Polar HRM or Garmin FIT": rb"\W*\[Params\]|.{8}\.FIT",
    "Kardia's ATC format": rb"ALIVE\0",
    "SCP-ECG or DICOM": rb".{16}SCPECG|.{128}DICM",
    "Biopac's AcqKnowledge format": rb"\0\0([\x1e-\x2d]\0\0\0|\0\0\0[\x3c-\x96]).{0,40}\0{8}",
    "MATLAB, HDF5 or NumPy data": rb"MATLAB \d|\x89HDF|\x93NUMPY",
    "old Excel, SAS, SPSS or SQLite data": rb"\xd0\xcf\x11\xe0|HEADER RECORD\*{7}|\$FL[23]@|SQLite format",
    "a PDF, picture or sound": rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8|RIFF....WAVE",
    "packing other than ZIP": rb"\x1f\x8b|7z\xbc|Rar!|BZh\d1AY|\xfd7zXZ|.{257}ustar",
}
_REMEDIES = {
    "Apple Health's XML": "Export its glucose as CSV. ECGs are read from its folder electrocardiograms.",
    "Polar HRM or Garmin FIT": f"It holds {INTERVALS}",
    "packing other than ZIP": "Unpack it.",
}


def refuse_unread(file: File) -> None:
    """Stop at a file that is no text, JSON, Parquet or ZIP, and say what it is."""
    head = first_bytes(file, 4000)
    if head.startswith((b"PK\3\4", b"PK\5\6", b"PAR1")):
        return
    head = head_text(head).encode() if head.startswith((b"\xff\xfe", b"\xfe\xff")) else head  # UTF-16
    name = next((name for name, sign in _SIGNS.items() if re.match(sign, head, re.DOTALL)), None)
    controls, digits = (len(re.findall(each, head)) for each in (rb"[\x01-\x08\x0e-\x19]", rb"\d"))
    if name or controls > max(4, min(digits / 2, 200)):
        remedy = _REMEDIES.get(name or "", "Export it as CSV or, if it is an ECG, as EDF.")
        raise InputError(f"{file}: {name or 'a binary file without a known header'} is not read. {remedy}")
