"""Signal in, intervals out. `docs/ecg.md` describes the method."""

from hypolib.ecg.features import (
    LOOKAHEAD_S,
    Beat,
    Measurer,
    Window,
    ecg_features,
    r_peaks,
    representative_beat,
)
from hypolib.ecg.quality import REASONS

__all__ = [
    "LOOKAHEAD_S",
    "REASONS",
    "Beat",
    "Measurer",
    "Window",
    "ecg_features",
    "r_peaks",
    "representative_beat",
]
