"""One lead of ECG from device exports, EDF, WFDB and ISHNE, on disk or in a ZIP archive."""

from hypolib.readers.ecg.files import content_digest, listed_paths
from hypolib.readers.ecg.joining import Ecg, ecg_stretches, read_ecg, separate_recordings

__all__ = ["Ecg", "content_digest", "ecg_stretches", "listed_paths", "read_ecg", "separate_recordings"]
