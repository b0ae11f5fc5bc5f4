"""Files in, arrays and tables out. Every path is a local file; nothing is ever fetched."""

from hypolib.readers.cohorts.recordings import Recording, find_recordings
from hypolib.readers.ecg import Ecg, read_ecg
from hypolib.readers.glucose import read_glucose
from hypolib.readers.stored import write_table

__all__ = ["Ecg", "Recording", "find_recordings", "read_ecg", "read_glucose", "write_table"]
