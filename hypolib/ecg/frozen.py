"""Tell a live signal from a frozen device, which sends the same buffer again and again."""

import numpy as np

PARTS, SHORTEST_PART_S = 10, 2  # a window is searched a tenth at a time
NOISY_TURNS_HZ = 12  # changes of direction; beats drawn without noise have about seven each
PROBES = 16  # samples of a part; far quicker to compare than all of it


def is_frozen(samples: np.ndarray, fs: float) -> bool:
    """Whether a part of the window repeats earlier samples to the last digit, noise and all.

    A paced heart repeats its beats, but never its noise. A flat line, or a drawing, has none to repeat.
    """
    samples = np.asarray(samples, dtype=np.float64)
    bits, size = samples.view(np.uint64), max(len(samples) // PARTS, round(SHORTEST_PART_S * fs))
    for first in range(len(samples) - size, 0, -size):
        part = bits[first : first + size]
        rare = part.argmax()  # few other samples equal an extreme one
        starts = (bits[rare : rare + first] == part[rare]).nonzero()[0]
        for probe in range(0, size, size // PROBES):
            if not len(starts):
                break
            starts = starts[bits[starts + probe] == part[probe]]
        repeats = (np.array_equal(bits[at : at + size], part) for at in starts)
        if len(starts) and _noisy(samples[first : first + size], fs) and any(repeats):
            return True
    return False


def _noisy(part: np.ndarray, fs: float) -> bool:
    rises = (part[1:] > part[:-1])[part[1:] != part[:-1]]
    return int(np.count_nonzero(rises[1:] != rises[:-1])) > NOISY_TURNS_HZ * len(part) / fs
