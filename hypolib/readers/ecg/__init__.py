"""One lead of ECG from device exports, EDF, WFDB and ISHNE, on disk or in a ZIP archive."""

from hypolib.readers.ecg.files import content_digest, listed_paths, separate_recordings
from hypolib.readers.ecg.joining import MAX_GAPS_S, STRETCH_GAP_S, Ecg, ecg_stretches, read_ecg

__all__ = [
    "MAX_GAPS_S",
    "STRETCH_GAP_S",
    "Ecg",
    "content_digest",
    "ecg_stretches",
    "listed_paths",
    "read_ecg",
    "separate_recordings",
]
