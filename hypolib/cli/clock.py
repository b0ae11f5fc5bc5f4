"""Which window each sample belongs to, when samples carry no time of their own."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

DRIFT = 0.01  # how far a device's clock may be from ours
REPLAY_SPEED = 5  # times life; without `--start`, anything slower may be a wrong `--fs`
BREAK_S = 0.1  # blanked after a stall, so that no beat is timed across it
STALLED = "the input has stalled"
AHEAD = "the input is faster than the clock: a backlog, or --fs is too low"
BEHIND = "the input is slower than the clock: samples are lost, or --fs is too high"


@dataclass
class Arrivals:
    """What has come since the window under way opened."""

    in_step: bool = True  # the window before was complete, so nothing older can still be on its way
    pieces: list[np.ndarray] = field(default_factory=list)
    count: int = 0
    breaks: list[int] = field(default_factory=list)  # the first sample after each stall
    stalled_s: float = 0
    ahead: bool = False


class Clock:
    """Cuts a stream into windows by the clock, so that an outage or a drift never carries into later ones.

    A window holds the samples that came during it, provided that they came at the pace of life. A stream whose first
    window comes much faster is a replay, and from then on its samples are passed on as they are.

    Times are in seconds. The first window opens at `began` or, if `--start` has `dated` it, with its first sample.
    """

    def __init__(self, fs: float, window_s: float, stall_s: float, began: float, dated: bool) -> None:
        self.fs, self.window_s, self.stall_s, self.dated = fs, window_s, stall_s, dated
        self.slack_s = min(stall_s, window_s / 2) + DRIFT * window_s
        self.origin = self.heard = began
        self.replay = False
        self._number, self._window = 0, Arrivals()

    @property
    def heard_s(self) -> float:
        """How far into the recording the latest sample lies."""
        return self._window.count / self.fs if self.replay else self.heard - self.origin

    def take(self, samples: np.ndarray, now: float) -> Iterator[tuple[np.ndarray, str]]:
        """Take what has come by `now`, if anything. Yield samples to measure, or NaN and what was wrong with them."""
        if self.dated and not self._number and not self._window.count:
            if not len(samples):
                return
            # What waited in the pipe while the program loaded is not early.
            self.origin = max(self.origin, now - min(len(samples) / self.fs, self.window_s / 2))
        while not self.replay and now >= self._opened + self.window_s:
            yield self._close(self.window_s)
        self.heard = min(self.heard, now)  # if the clock was set back
        if not len(samples):
            return
        window = self._window
        if now - self.heard > self.stall_s:
            window.breaks.append(window.count)
            window.stalled_s += now - max(self.heard, self._opened)
        self.heard, window.count = now, window.count + len(samples)
        # A rush may make up for a stall only if it cannot hold samples from before this window.
        allowed_s = now - self._opened - (0 if window.in_step else window.stalled_s)
        window.ahead |= window.count / self.fs > allowed_s + self.slack_s
        if not (window.ahead and self._number):
            window.pieces.append(samples)
        if self.replay or (window.count >= self.window_s * self.fs and self._opens_like_a_replay()):
            yield self._pass_on()

    def finish(self, now: float) -> tuple[np.ndarray, str]:
        """The samples of the window in which the input ended."""
        if self.replay or not self._window.count or self._opens_like_a_replay():
            return self._pass_on() if self._window.count else (np.empty(0), "")
        return self._close(max(0, now - self._opened))

    @property
    def _opened(self) -> float:
        return self.origin + self._number * self.window_s

    def _opens_like_a_replay(self) -> bool:
        racing = self._window.count / self.fs > REPLAY_SPEED * (self.heard - self.origin)
        return not self._number and (racing or (self.dated and self._window.ahead))

    def _pass_on(self) -> tuple[np.ndarray, str]:
        self.replay, pieces, self._window.pieces = True, self._window.pieces, []
        return np.concatenate([np.empty(0), *pieces]), ""

    def _close(self, length_s: float) -> tuple[np.ndarray, str]:
        window, full = self._window, self.window_s * self.fs
        short_s = length_s - window.count / self.fs
        faults = {
            STALLED: self._opened + length_s - self.heard > self.stall_s,
            AHEAD: window.ahead,
            BEHIND: short_s - window.stalled_s > self.slack_s,
        }
        fault = next((name for name, found in faults.items() if found), "")
        size = round((self._number + length_s / self.window_s) * full) - round(self._number * full)
        samples = np.concatenate([np.empty(0), *([] if fault else window.pieces)])
        for at in window.breaks:
            samples[at : at + round(BREAK_S * self.fs)] = np.nan
        self._number += 1
        self._window = Arrivals(in_step=not fault and short_s <= self.slack_s)
        return np.r_[np.full(size, np.nan), samples][len(samples) :], fault
