"""Mark and measure a T wave that has been turned upright. Indices are milliseconds, and 0 is the PQ level."""

from dataclasses import dataclass

import numpy as np

from hypolib.ecg.curves import argmax, centre, middle_of_top, ramp, smoothed, until_under

ST_MS = 30  # from the end of the complex to the start of the ST segment proper
LIMB_MS = 120  # how far each side of a top its limbs are followed
FALL_MS = 70  # the steepest fall is looked for mainly this near to the top
NEAR_TOP = np.exp(-0.5 * (np.arange(LIMB_MS) / FALL_MS) ** 2)
END_SLOPES = np.geomspace(0.09, 0.6, 9)  # of the steepest fall
LEVELLING_MS = 100  # each of those is waited for so long
TAIL_MS = 85  # from the steepest fall to the end, at most
FLOOR_MS = 350  # the lowest point after the wave is looked for this far from the top
BROAD_MS = (90, 120)  # from half-way up to the steepest fall
USUAL_REST_MS = 13  # what is left of an ordinary wave at its end takes no longer to fall

# When a second lobe or a shoulder belongs to the wave: not at all at the first value, wholly at the second.
LOBE_HEIGHT = (0.4, 0.6)  # of the first lobe's
LOBE_TIME_MS = (530, 490)  # from QRS onset to its fall, at 60 bpm by Fridericia; a U wave falls later
LOBE_GAP_MS = (130, 100)  # from the first lobe's fall to its own
NOTCH_HEIGHT = (0.6, 0.8)  # of the whole wave's; a notch so shallow is no end, however late

CHORD_MS = 200
FOOT_MS = 40  # the chord starts at least this long before the wave is half-way up
TOP = 0.8  # of the height above the chord
ONSET_REACH_MS = 80
FALL_LEVELS = (0.3, 0.8)  # of the height; lower down, the U wave and the baseline have too much say
MOST_OFFSET = 0.4  # of the fall; with more, the lowest of those levels would never be crossed
SHAPE_SMOOTH_MS = 6  # heavier smoothing would lower the wave and even out its limbs
SHAPE_REACH_MS = 28


@dataclass(frozen=True)
class TWave:
    """A smoothed beat, and the places on it that are known before the T wave is marked."""

    wave: np.ndarray
    q: int  # the onset of the complex
    st: int  # the start of the ST segment
    top: int  # of the lobe that was chosen
    before_p: int  # the next P wave seldom starts sooner
    rr_ms: float

    def marks(self) -> tuple[float, float, float]:
        """Onset, peak and end."""
        wave, top, st, slope = self.wave, self.top, self.st, np.gradient(self.wave)
        fall, foot = _limb(slope, top)
        high = wave[top:st:-1] > (wave[top] + wave[round(foot)]) / 2
        half_up = top - int(np.append(high, False).argmin())
        end = self._with_tail(slope, half_up, fall, foot)
        if len(later := wave[round(foot) : self.before_p][:LIMB_MS]) > 1:
            second = round(foot) + int(later.argmax())
            last_fall, last_foot = _limb(slope[: self.before_p], second)
            if share := self._belonging(round(foot), second, round(last_foot), fall, last_fall):
                end += share * max(self._with_tail(slope, half_up, last_fall, last_foot) - end, 0)

        # The peak is measured from the chord under the wave, since a sloping ST segment drags the top aside.
        first, last = max(st, min(round(foot) - CHORD_MS, half_up - FOOT_MS)), round(foot)
        chord = np.interp(np.arange(first, last + 1), (first, last), (wave[first], wave[last]))
        above = wave[first : last + 1] - chord
        flat = ramp(fall - half_up, BROAD_MS)
        peak = first + (1 - flat) * argmax(above) + flat * middle_of_top(above, TOP)

        first = max(st, int(peak) - LIMB_MS)
        rise = first + int(slope[first : int(peak) + 1].argmax())
        return rise - _knee(wave[st - ST_MS : rise + 1][::-1]), peak, end

    def mean_fall(self, end: float) -> float:
        """The mean time at which the wave falls for the last time through each of `FALL_LEVELS`.

        `end` only says where the search for the floor starts, so that a deep notch is not taken for it.
        """
        limb = self.wave[self.top : self._lowest_after(end) + 1]
        height = np.maximum.accumulate(limb[::-1]) - limb[-1]  # backwards, so a notch is bridged
        most = MOST_OFFSET * height[-1]
        height += min(max(limb[-1] / 2, -most), most)  # the floor is half-way to the PQ level
        return self.top - 0.5 + float(np.interp(height / (height[-1] or 1), FALL_LEVELS, (0, 1)).sum())

    def _lowest_after(self, end: float) -> int:
        after = self.wave[round(end) : min(self.before_p, self.top + FLOOR_MS)]
        return round(end) + (int(after.argmin()) if len(after) else 0)

    def _with_tail(self, slope: np.ndarray, half_up: int, fall: int, foot: float) -> float:
        """A broad wave that eases off above its floor ends later, by the time that the rest would take to fall."""
        if slope[fall] >= 0:
            return foot
        floor = max(self.wave[self._lowest_after(foot)] / 2, 0)
        rest_ms = (self.wave[round(foot)] - floor) / -slope[fall] - USUAL_REST_MS
        return min(foot + ramp(fall - half_up, BROAD_MS) * max(rest_ms, 0), fall + TAIL_MS)

    def _belonging(self, notch: int, second: int, foot: int, first_fall: int, fall: int) -> float:
        """From 0, if what follows the first limb is a U wave or nothing, to 1 if it is part of the T wave."""
        wave, floor = self.wave, max(self.wave[foot], 0)
        if wave[self.top] <= floor:
            return 0
        tall = ramp((wave[second] - floor) / (wave[self.top] - floor), LOBE_HEIGHT)
        early = ramp((fall - self.q) / (self.rr_ms / 1000) ** (1 / 3), LOBE_TIME_MS)
        shallow = ramp((wave[notch] - floor) / np.ptp(wave[self.st : foot + 1]), NOTCH_HEIGHT)
        return max(tall * max(early, ramp(fall - first_fall, LOBE_GAP_MS)), shallow)


def shape(level: np.ndarray, st: int, peak: int, end: int) -> dict[str, float]:
    """An unsmoothed wave's height, and its area before the top over that after, above the higher of its feet."""
    wave = smoothed(level[st : end + 1], SHAPE_SMOOTH_MS)
    first = max(peak - st - SHAPE_REACH_MS, 0)
    top = first + argmax(wave[first : peak - st + SHAPE_REACH_MS])
    foot = int(wave[: int(top) + 1].argmin())
    hump = np.maximum(wave[foot:] - max(wave[foot], wave[-1]), 0)
    area = np.cumsum(hump) - hump / 2
    before = np.interp(top - foot, np.arange(len(area)), area)
    height = max(wave[round(top)], hump.max())  # from the PQ level, unless a sunken ST segment hides it
    return {
        "t_amplitude": height if height > 0 else np.nan,
        "t_symmetry": before / (area[-1] - before) if 0 < before < area[-1] else np.nan,
    }


def _limb(slope: np.ndarray, top: int) -> tuple[int, float]:
    """Where the limb that follows a top falls most steeply, and where it levels out."""
    falling = np.maximum(-slope[top : top + LIMB_MS], 0)
    # A weighted mean, as the single steepest point would jump about on a straight or two-stepped limb.
    fall = top + round(centre((falling * NEAR_TOP[: len(falling)]) ** 4))
    tail = -slope[fall : fall + LEVELLING_MS]
    # A limb that never levels out, because a U or P wave follows at once, ends where it is gentlest.
    return fall, fall + until_under(tail[: tail.argmin() + 1], END_SLOPES * tail[0])


def _knee(limb: np.ndarray) -> float:
    """Where a limb that starts at its steepest levels out: the corner that gives the largest trapezium.

    The other corners are the limb's start, and two points `ONSET_REACH_MS` on at those two heights.
    """
    limb = limb[:ONSET_REACH_MS]
    return argmax((limb[0] - limb) * (2 * ONSET_REACH_MS - np.arange(len(limb))))
