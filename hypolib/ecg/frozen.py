"""Tell a live signal from a frozen device, which sends the same buffer again and again."""

import numpy as np

PARTS, SHORTEST_PART_S = 10, 2  # a window is searched a tenth at a time
NOISY_TURNS_HZ = 12  # changes of direction; beats drawn without noise have about seven each
OPENING_BYTES = 512  # of a part; far quicker to search for than all of it


def is_frozen(samples: np.ndarray, fs: float) -> bool:
    """Whether a part of the window repeats earlier samples to the last digit, noise and all.

    A paced heart repeats its beats, but never its noise. A flat line, or a drawing, has none to repeat.
    """
    whole, size = samples.tobytes(), max(len(samples) // PARTS, round(SHORTEST_PART_S * fs))
    for first in range(len(samples) - size, 0, -size):
        part, at = samples[first : first + size], first * samples.itemsize
        sought = part.tobytes()
        if whole.find(sought[:OPENING_BYTES]) < at and whole.find(sought) < at:
            rises = (part[1:] > part[:-1])[part[1:] != part[:-1]]
            if np.count_nonzero(rises[1:] != rises[:-1]) > NOISY_TURNS_HZ * size / fs:
                return True
    return False
