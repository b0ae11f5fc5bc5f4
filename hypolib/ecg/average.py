"""One representative beat from the many in a window."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import splev, splrep

from hypolib.ecg.cleaning import Stretch
from hypolib.ecg.curves import windows
from hypolib.ecg.impostors import is_heartbeat, like_clockwork
from hypolib.ecg.peaks import find_beats
from hypolib.ecg.quality import MIN_BEAT_COVER, MIN_BEATS, NOISY, TOO_FEW_BEATS, Impostor, Unusable
from hypolib.ecg.ranks import median, quantile
from hypolib.ecg.rhythm import rhythm, variability

BEFORE_S = 0.30  # reaches back past the P wave
AFTER_S = 0.90  # reaches past the end of the longest T wave
PQ_S = (-0.09, -0.07)
BASELINE_STEP_S = 0.3
OWN_MS = (-100, 500)  # noise is judged over the complex and the T wave
QUIET, LOUD, DROWNED = 0.05, 0.18, 0.28  # the spread between beats, as a share of their height
COARSE = 0.01  # one count, as a share of their height
MOST_IRREGULAR = 0.02  # share of the intervals, in loud noise
MIN_WEIGHED = 20  # beats; fewer cannot show which of them are the quiet ones
STRAY_LAG_S = 0.06  # changes over this time are the noise that moves a T wave's end
DOUBTS, DOUBT_MS = 6, 4  # draws of the noise that is left, and their step
MIN_REGULAR = 0.25  # with a smaller share of regular beats, as in bigeminy, the others are used too


@dataclass(frozen=True)
class Average:
    """A window's beats, averaged. Time 0 is the middle of the QRS complex."""

    time_ms: np.ndarray  # in steps of 1 ms, so that a count of samples is a duration
    amplitude: np.ndarray
    error: np.ndarray  # standard error of each amplitude
    doubt: list[np.ndarray]  # draws of noise like that left in `amplitude`; none in a quiet window
    step: float  # one count of the recorder
    beats: int
    rr_ms: float
    rmssd_ms: float
    sdnn_ms: float
    next_beat_ms: float  # lower quartile of the time to the following beat


def average_beat(stretch: Stretch) -> Average:
    """Level the baseline, and average the regular beats of the usual shape."""
    ms = 1000 / stretch.fs
    before, after = round(BEFORE_S * stretch.fs), round(AFTER_S * stretch.fs)
    sampled_ms = np.arange(-before, after) * ms
    time_ms = np.arange(np.ceil(sampled_ms[0]), sampled_ms[-1])
    places, alike = find_beats(stretch)
    peaks = np.rint(places).astype(int)
    inside = stretch.unbroken(peaks - before, peaks + after)
    _refuse_impostors(stretch, places, alike, inside, sampled_ms)

    rr, timed = np.diff(places), stretch.unbroken(peaks[:-1], peaks[1:])
    whole, pairs = alike & inside, timed & alike[:-1] & alike[1:]
    mean_rr, regular = rhythm(rr, timed, alike)
    if whole.sum() < MIN_BEATS or alike.sum() * mean_rr < MIN_BEAT_COVER * len(stretch.ecg):
        raise Unusable(TOO_FEW_BEATS)
    steady = whole & np.append(regular | ~timed, True) & np.append(True, regular | ~timed)
    used = steady if steady.sum() >= max(MIN_BEATS, MIN_REGULAR * whole.sum()) else whole
    following = np.sort(rr[used[:-1] & timed])

    beats = windows(_levelled(stretch, peaks[alike]), before + after)[peaks[used] - before]
    count, ranked = len(beats), beats.astype(np.float32, order="F")  # this sorts much faster
    ranked.sort(axis=0)
    quarter = (count + 1) // 4
    spread = (ranked[-1 - count // 4] - ranked[count // 4]) / 1.35  # normal quartiles are 1.35 σ apart
    mean = ranked[quarter:-quarter].mean(axis=0).astype(float)
    own = slice(*np.searchsorted(sampled_ms, OWN_MS))
    noise = median(spread[own]) / np.ptp(mean[own])
    doubt = np.zeros((0, len(sampled_ms)))
    if noise > QUIET and count >= MIN_WEIGHED:
        mean, doubt = _weighed(beats, mean, own, round(STRAY_LAG_S * stretch.fs))
    elif stretch.step > COARSE * np.ptp(mean[own]):  # the middle half would stick to whole counts
        mean = beats.clip(ranked[quarter] - stretch.step, ranked[-1 - quarter] + stretch.step).mean(axis=0)
    if noise > DROWNED or (noise > LOUD and regular.sum() < (1 - MOST_IRREGULAR) * pairs.sum()):
        raise Unusable(NOISY)  # in such noise, an odd interval is as likely a false or a missed beat
    return Average(
        time_ms=time_ms,
        amplitude=splev(time_ms, splrep(sampled_ms, mean)),
        doubt=[np.interp(time_ms[::DOUBT_MS], sampled_ms, each) for each in doubt],
        error=np.interp(time_ms, sampled_ms, spread / np.sqrt(count)),
        step=stretch.step,
        beats=count,
        rr_ms=mean_rr * ms,
        **variability(rr * ms, pairs),
        next_beat_ms=float(following[len(following) // 4] if len(following) else mean_rr) * ms,
    )


def _refuse_impostors(
    stretch: Stretch, places: np.ndarray, alike: np.ndarray, inside: np.ndarray, sampled_ms: np.ndarray
) -> None:
    """Judge the finds that come like clockwork, and then those of the usual shape."""
    ms, peaks = 1000 / stretch.fs, np.rint(places).astype(int)
    time_ms, steady = np.arange(np.ceil(sampled_ms[0]), sampled_ms[-1]), like_clockwork(places * ms)
    one_shape = steady & alike if (steady & alike).any() else steady
    for group, judged in ((steady, one_shape), (alike, alike)):
        if len(chosen := peaks[judged & inside]) >= MIN_BEATS:
            rr = np.sort(np.diff(chosen))[len(chosen) // 2 - 1]
            some = chosen[:: 1 + len(chosen) // 40] + round(sampled_ms[0] / ms)
            mean = windows(stretch.ecg, len(sampled_ms))[some].mean(axis=0)
            if not is_heartbeat(time_ms, np.interp(time_ms, sampled_ms, mean), rr * ms, group is steady):
                raise Impostor(peaks[group], round(rr))


def _weighed(beats: np.ndarray, rough: np.ndarray, own: slice, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean with each beat weighed against its own noise, which comes in bursts; and draws of what is left.

    Giving the beats random signs cancels the heart and keeps the noise.
    """
    thin = slice(own.start, own.stop, max(1, lag // 5))
    stray, lag = beats[:, thin] - rough[thin], lag // thin.step
    power = np.mean((stray[:, lag:] - stray[:, :-lag]) ** 2, axis=1)
    weights = 1 / (power + quantile(power, 0.1) + 1e-6 * power.mean())
    weights /= weights.sum()
    signed = weights * _signs(len(beats))
    rows = np.vstack([weights, signed - signed.sum(axis=1, keepdims=True) * weights])
    sums = (rows[:, None] @ beats)[:, 0]  # row by row, or BLAS would wake its threads
    return sums[0], sums[1:]


@lru_cache(maxsize=64)
def _signs(count: int) -> np.ndarray:
    return 2 * np.random.default_rng(0).integers(2, size=(DOUBTS, count)) - 1


def _levelled(stretch: Stretch, peaks: np.ndarray) -> np.ndarray:
    """The signal less a spline through its PQ segments. Unlike a high-pass filter, that leaves the T wave alone."""
    ecg, fs = stretch.ecg, stretch.fs
    segment = np.arange(round(PQ_S[0] * fs), round(PQ_S[1] * fs))
    peaks = peaks[stretch.unbroken(peaks + segment[0], peaks)]
    knots = peaks + segment.mean()
    spline = splrep(knots, ecg[peaks[:, None] + segment].mean(axis=1), k=min(3, len(knots) - 1))
    step = round(BASELINE_STEP_S * fs)  # the spline is smooth, and costly to evaluate at every sample
    coarse = splev(np.arange(-step, len(ecg) + 2 * step, step), spline, ext=3)
    baseline = (windows(coarse, 4).copy() @ _cubic(step)).ravel()[: len(ecg)]
    return np.subtract(ecg, baseline, out=baseline)


@lru_cache(maxsize=8)
def _cubic(step: int) -> np.ndarray:
    """Weights that take a cubic through four points a step apart to each sample between the middle two."""
    return (np.vander(np.arange(step) / step, 4) @ np.linalg.inv(np.vander([-1, 0, 1, 2]))).T.copy()
