"""One lead of ECG from device exports, EDF and WFDB."""

from hypolib.readers.ecg.joining import MAX_GAPS_S, STRETCH_GAP_S, Ecg, ecg_stretches, listed_paths, read_ecg

__all__ = ["MAX_GAPS_S", "STRETCH_GAP_S", "Ecg", "ecg_stretches", "listed_paths", "read_ecg"]
