"""Samples once each and in the order of recording, where Bluetooth or a logger repeated or swapped some.

A packet here is the rows under one timestamp, which may be a single row.
"""

import numpy as np

from hypolib.errors import warn
from hypolib.readers.archives import File

_PAUSE_S, _LONGEST_PAUSE_S = 0.02, 2.5  # between the arrivals of two packets
_UNPACKING_S = 1.1e-3  # a phone spends no longer on a sample


def ordered(path: File, samples: np.ndarray, rows: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, ...]:
    """The samples, and for each packet its first row among them, its time and its first row in the file."""
    if (seconds[1:] > seconds[:-1]).all():
        return samples, rows, seconds, rows
    lengths, seconds = _packets(samples, rows, seconds)
    firsts = rows[0] + np.cumsum(lengths) - lengths
    by_time = np.argsort(seconds, kind="stable")
    sums = np.add.reduceat(np.nan_to_num(samples), firsts)
    tied = np.diff(seconds[by_time]) == 0
    again = by_time[1:][tied & (np.diff(sums[by_time]) == 0) & (np.diff(lengths[by_time]) == 0)]
    # A coarse clock has ties too, but their samples are equal only by chance.
    if len(again) > 0.8 * tied.sum() and sums.min() < sums.max():
        warn(f"{path}: {lengths[again].sum():,} repeated samples were left out.")
        firsts, lengths, seconds = (np.delete(each, again) for each in (firsts, lengths, seconds))
    if (order := _mending_order(lengths, seconds)) is not None:
        warn(f"{path}: time runs back where rows or packets are out of order. They were sorted.")
        firsts, lengths, seconds = firsts[order], lengths[order], seconds[order]
    places = rows[0] + np.cumsum(lengths) - lengths
    if (places != firsts).any() or places[-1] + lengths[-1] < len(samples):
        shifts = np.repeat(np.r_[0, firsts - places], np.r_[rows[0], lengths])
        samples = samples[np.arange(len(shifts)) + shifts]
    changed = np.r_[True, seconds[1:] != seconds[:-1]]
    return samples, places[changed], seconds[changed], firsts[changed]


def arrivals(rows: np.ndarray, seconds: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Where a phone timed samples in bursts as it unpacked them: each burst's first row, and when it was taken."""
    steps_s, counts = np.diff(seconds[:5000]), np.diff(rows[:5000])
    pauses, busy_s = steps_s > _PAUSE_S, np.abs(steps_s[steps_s <= _PAUSE_S]).sum()
    if pauses.sum() < 3 or not 0 < busy_s < _UNPACKING_S * counts[~pauses].sum():
        return None
    if not 3 * busy_s / pauses.sum() < np.median(steps_s[pauses]) < _LONGEST_PAUSE_S:
        return None
    begins = np.flatnonzero(np.r_[True, np.diff(seconds) > _PAUSE_S])
    lengths = np.diff(rows[begins], append=count)
    lengths[-1] = lengths[-2:].max()  # the file may end within its last packet
    return begins, seconds[begins] - (lengths - 1) * np.median(np.diff(seconds[begins]) / lengths[1:])


def _packets(samples: np.ndarray, rows: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each packet's length and time. One of twice the usual length may be two copies, and counts as two."""
    begins = np.r_[True, (seconds[1:] != seconds[:-1]) | (np.diff(rows) > 1)]
    lengths = np.diff(rows[begins], append=len(samples))
    usual = int(np.quantile(lengths, 0.5, method="lower"))
    top = samples[rows[begins][lengths == usual][:50, None] + np.arange(usual)]
    if np.array_equal(top[:, : usual // 2], top[:, usual // 2 :]):  # everything was written twice
        usual //= 2
    copies = np.where(lengths % usual, 1, lengths // usual)
    return np.repeat(lengths // copies, copies), np.repeat(seconds[begins], copies)


def _mending_order(lengths: np.ndarray, seconds: np.ndarray) -> np.ndarray | None:
    """An order in which the packets that came late fill the holes that they left, if there is one.

    Unbroken runs move whole, so that jitter scrambles nothing. A clock that was set back leaves no hole.
    """
    steps_s = np.diff(seconds)
    if not (steps_s < 0).any() or (steps_s < 0).mean() > 0.9 and np.median(lengths) > 1:
        return None
    period_s = np.median(np.diff(np.sort(seconds))) / np.median(lengths)
    before_s = np.abs(steps_s - lengths[:-1] * period_s)
    begins = np.r_[True, before_s > 0.6 * period_s]
    heads_s = seconds[begins][np.cumsum(begins) - 1]
    order = np.argsort(heads_s, kind="stable")
    after_s = np.abs(np.diff(seconds[order]) - lengths[order[:-1]] * period_s)
    is_steady = np.quantile(after_s / lengths[order[:-1]], 0.6) <= period_s / 2
    fills_holes = after_s.sum() < before_s.sum() + steps_s[np.diff(heads_s) < 0].sum()
    is_near = steps_s.min() > -60 or after_s.max() < 1  # or else it may be a wild timestamp
    return order if is_steady and fills_holes and is_near else None
