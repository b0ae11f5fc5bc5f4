"""Mark the waves of an averaged beat. It has a sample each millisecond, so indices are times."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from hypolib.ecg.average import DOUBT_MS, Average
from hypolib.ecg.curves import middle_of_top, smoothed, until_under, windows
from hypolib.ecg.quality import NO_T_WAVE, NOISY, Unusable
from hypolib.ecg.ranks import median
from hypolib.ecg.t_wave import LIMB_MS, ST_MS, TWave, shape

SPIKE_MS = 13  # a median over this time removes a pacing spike, but not a Q wave
QRS_SMOOTH_MS = 4
QRS_SEARCH_MS = (-80, 100)  # around the middle of the complex
WIDE_MS = 60  # more, for a very wide complex
STEEP = 0.3  # of the steepest slope: surely inside the complex
ONSET_SLOPES = np.geomspace(0.01, 0.08, 9)  # of the steepest slope: still outside it
OFFSET_SLOPE = 0.1
NOISE_MARGIN = 4
ST_T_MS = 300  # noise is judged over this time after the complex
TIP = 0.9  # of the R wave's height
QUIET_MS = 10  # longer than the turn at the bottom of a Q wave
LEAD_IN_MS = 40  # a Q wave or a slurred start
LEAD_OUT_MS = 60
PQ_MS = 15  # the level over this time before the onset is zero

T_SMOOTH_MS = 14
MIN_QTP_MS = 150
MIN_PR_MS = 110
LONG_PR_MS = 200  # at 60 bpm
EDGE_MS = 20  # no top is taken this near to either end of the search
USUAL_QTP_MS = 335  # at 60 bpm
QTP_SPREAD = 0.25  # of its logarithm

LOYALTY = 3  # how many times better another T wave must score to displace the one being followed
SAME_WAVE = 0.15  # of the rate-corrected time to its peak
R_LOYALTY = 1.5

MIN_QRS_STEEPNESS = 4  # times the beat's median slope; a sine wave reaches 1.4
MIN_T_TO_QRS = 0.025  # height of the T wave against that of the QRS complex
MIN_T_COUNTS = 1.5  # against one count of the recorder
MIN_T_TO_ERROR = 6  # and against the standard error of the averaged beat
MOST_DOUBT = 0.105  # slope of the noise left in the averaged beat, against that of the T wave's fall


@dataclass(frozen=True)
class Choice:
    """Which deflections were taken as R and T, so that the next window can follow the same ones."""

    r_sign: int
    t_sign: int
    qtpc_ms: float


def mark_waves(beat: Average, previous: Choice | None) -> tuple[dict[str, float], dict[str, float], Choice]:
    """The times of the five marks on the beat's own axis, the T wave's shape, and which waves were taken."""
    onset, offset = _qrs_bounds(beat)
    q = round(onset)
    level = beat.amplitude - beat.amplitude[q - PQ_MS : q].mean()
    qrs = level[q:offset]
    favour = R_LOYALTY**previous.r_sign if previous else 1
    r_sign = 1 if favour * qrs.max() >= -qrs.min() else -1
    r = q + middle_of_top(r_sign * qrs, TIP)

    # The complex and the next P wave are blanked before smoothing, or they would leak into the T wave.
    st = offset + ST_MS
    next_p = min(q + round(beat.next_beat_ms) - MIN_PR_MS, len(level))
    if next_p <= st:  # no heart beats so fast
        raise Unusable(NOISY)
    kept = level[st:next_p]
    blanked = np.concatenate([np.full(st, kept[:10].mean()), kept, np.full(LIMB_MS, kept[-10:].mean())])
    smooth = smoothed(blanked, T_SMOOTH_MS)
    top, t_sign, height = _choose_t_wave(smooth[:next_p], q, st, beat.rr_ms, previous)
    too_flat = max(MIN_T_TO_QRS * np.ptp(qrs), MIN_T_COUNTS * beat.step)
    in_noise = MIN_T_TO_ERROR * median(beat.error[st : st + ST_T_MS])
    if height <= max(too_flat, in_noise):
        raise Unusable(NOISY if in_noise > too_flat else NO_T_WAVE)

    before_p = min(q + round(beat.next_beat_ms - LONG_PR_MS * (beat.rr_ms / 1000) ** 0.5), next_p)
    t_wave = TWave(t_sign * smooth, q, st, top, before_p, beat.rr_ms)
    t_onset, t_peak, t_end = t_wave.marks()
    fall = smooth[int(t_peak) : int(t_end) + 2]
    if beat.doubt and _doubt(beat, st, next_p) > MOST_DOUBT * np.abs(np.diff(fall)).max(initial=0):
        raise Unusable(NOISY)
    marks = {"qrs_onset": onset, "r": r, "t_onset": t_onset, "t_peak": t_peak, "t_end": t_end}
    choice = Choice(r_sign, t_sign, _corrected(top - q, beat.rr_ms))
    signs = shape(t_sign * blanked, st, round(t_peak), round(t_end))
    signs |= {"repolarisation_ms": t_wave.mean_fall(t_end) - onset, "inverted": r_sign < 0 and t_sign < 0}
    return {name: float(at + beat.time_ms[0]) for name, at in marks.items()}, signs, choice


def _doubt(beat: Average, first: int, last: int) -> float:
    """The root mean square slope of the noise that is left in the averaged beat, smoothed as the T wave is."""
    span = slice(first // DOUBT_MS, last // DOUBT_MS + 2)
    slopes = np.concatenate([smoothed(each[span], T_SMOOTH_MS / DOUBT_MS, slope=True) for each in beat.doubt])
    return np.sqrt(slopes @ slopes / len(slopes)) / DOUBT_MS


def _qrs_bounds(beat: Average) -> tuple[float, int]:
    """Walk outwards from the steep part of the complex until the slope dies away."""
    slope = smoothed(median_filter(beat.amplitude, SPIKE_MS), QRS_SMOOTH_MS, slope=True)
    first, last = np.searchsorted(beat.time_ms, QRS_SEARCH_MS)
    height = np.abs(beat.amplitude - median(beat.amplitude))
    if height[first] > height[first:last].max() / 2:  # so wide a complex that it is already under way
        first -= WIDE_MS
    ripple = slope - smoothed(slope, T_SMOOTH_MS)
    ripple -= smoothed(ripple, T_SMOOTH_MS)  # one pass leaves some of a tall T wave
    noise = 1.48 * median(np.abs(ripple[last : last + ST_T_MS]))  # σ from the median deviation
    slope = np.abs(slope)
    steepest = slope[first:last].max()
    if steepest <= MIN_QRS_STEEPNESS * median(slope):
        raise Unusable(NOISY)

    steep = first + np.flatnonzero(slope[first:last] > STEEP * steepest)
    limits = np.maximum(ONSET_SLOPES * steepest, NOISE_MARGIN * noise)
    onset = steep[0] - _until_quiet(slope[steep[0] :: -1], limits, LEAD_IN_MS)
    offset = steep[-1] + _until_quiet(slope[steep[-1] :], np.array([OFFSET_SLOPE * steepest]), LEAD_OUT_MS)
    return onset, round(offset) + 1


def _until_quiet(slope: np.ndarray, limits: np.ndarray, longest_ms: int) -> float:
    """Time until the slope goes under the limits and stays there."""
    return until_under(windows(slope[: longest_ms + QUIET_MS], QUIET_MS).max(axis=1), limits)


def _choose_t_wave(
    smooth: np.ndarray, q: int, st: int, rr_ms: float, previous: Choice | None
) -> tuple[int, int, float]:
    """Top, sign and height of the hump or trough that is largest and nearest to where a T wave belongs."""
    first = max(q + MIN_QTP_MS, st + EDGE_MS)
    candidates = []
    for sign in (1, -1):
        wave = sign * smooth
        for top in first + find_peaks(wave[first:-EDGE_MS])[0]:
            rise, fall = _drop(wave[st : top + 1][::-1]), _drop(wave[top:])
            height = np.sqrt(rise * fall) + max(wave[top], 0) / 2
            qtpc_ms = _corrected(top - q, rr_ms)
            score = height * np.exp(-0.5 * (np.log(qtpc_ms / USUAL_QTP_MS) / QTP_SPREAD) ** 2)
            if previous and sign == previous.t_sign and abs(qtpc_ms / previous.qtpc_ms - 1) < SAME_WAVE:
                score *= LOYALTY
            candidates.append((score, int(top), sign, float(height)))
    return max(candidates, default=(0.0, 0, 1, 0.0))[1:]


def _drop(limb: np.ndarray) -> float:
    """How far a limb falls from its first sample before it climbs higher than that."""
    limb = limb[:LIMB_MS]
    return limb[0] - limb[np.maximum.accumulate(limb) <= limb[0]].min()


def _corrected(interval_ms: float, rr_ms: float) -> float:
    return interval_ms / (rr_ms / 1000) ** 0.5
