import numpy as np
import pytest


def lobe(t, start, peak, end):
    """A smooth wave that is exactly zero outside its start and end."""
    return np.sin(np.pi / 2 * np.interp(t, [start, peak, end], [0, 1, 2])) ** 2


def synthetic(
    seconds=60,
    fs=250,
    *,
    bpm=70,
    qt_ms=400,
    t_height=0.3,
    dip=0.0,
    lobes=(),
    ectopic_every=0,
    noise=0.01,
    seed=0,
):
    """An ECG whose QRS starts 40 ms before R. Its T wave spans half of QT, and TpTe is 22% of QT.

    `dip` adds a trough before the T wave. Every `ectopic_every`-th beat is wide, early and inverted.
    `lobes` adds further waves, each as its height and its start, peak and end in shares of QT.
    """
    rng = np.random.default_rng(seed)
    time_ms = np.arange(round(seconds * fs)) * 1000 / fs
    signal = rng.normal(0, noise, len(time_ms))
    rr_ms = 60_000 / bpm
    count = int(seconds * 1000 / rr_ms) + 2
    onsets = rr_ms * (
        np.arange(count) + 0.4 + 0.03 * np.sin(np.arange(count) * 1.3) + rng.normal(0, 0.005, count)
    )
    for i, onset in enumerate(onsets, start=1):
        near = slice(*np.searchsorted(time_ms, [onset - 500, onset + 800]))
        t = time_ms[near] - onset
        if ectopic_every and i % ectopic_every == 0:
            t = t + 0.35 * rr_ms
            signal[near] += 0.6 * lobe(t, 160, 320, 430) - 1.6 * lobe(t, 0, 70, 160)
            continue
        signal[near] += 0.12 * lobe(t, -125, -85, -45)
        signal[near] += lobe(t, 16, 40, 62) - 0.12 * lobe(t, 0, 14, 28) - 0.25 * lobe(t, 52, 68, 88)
        signal[near] += t_height * lobe(t / qt_ms, 0.5, 0.78, 1) - dip * lobe(t / qt_ms, 0.4, 0.6, 0.75)
        signal[near] += sum(height * lobe(t / qt_ms, *times) for height, *times in lobes)
    return signal


@pytest.fixture(scope="session")
def ecg():
    return synthetic
