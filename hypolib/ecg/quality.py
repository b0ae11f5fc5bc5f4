"""Why a window can be unusable, and the limits on its signal and beats. `waves` has those on its shape."""

import numpy as np

TOO_SHORT = "too short"
MISSING = "missing"
FLAT = "flat"
NOISY = "noisy"
TOO_FEW_BEATS = "too few beats"
NO_T_WAVE = "no T wave"
NOT_A_HEARTBEAT = "not a heartbeat"
FROZEN = "frozen"

REASONS = (TOO_SHORT, MISSING, FLAT, NOISY, TOO_FEW_BEATS, NO_T_WAVE, NOT_A_HEARTBEAT, FROZEN)
"""Every value that `reason` takes in an unusable window."""

MIN_COVER = 0.5  # share of a window that must hold signal
MIN_BEAT_COVER = 0.25  # share of it that beats of the usual shape must fill
MIN_BEATS = 3  # the fewest among which one bad beat is outvoted
MIN_ALIKE = 0.4  # share of the beats that must have the usual shape; bigeminy leaves a half


class Unusable(Exception):
    """Ends the work on one window. Its message is one of `REASONS`."""


class Impostor(Unusable):
    """Something that is no heartbeat repeats at the samples `at`, each `reach` samples from the next."""

    def __init__(self, at: np.ndarray, reach: int) -> None:
        super().__init__(NOT_A_HEARTBEAT)
        self.at, self.reach = at, reach
