"""CPU time and memory of `ecg_features`, beside NeuroKit2. Run as `python -m benchmarks.ecg_speed`."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import neurokit2 as nk
import numpy as np
from scipy.signal import resample_poly
from sleepecg import get_toy_ecg

from benchmarks.ecg_accuracy import neurokit2_waves
from hypolib import ecg_features

FS = 250
DELINEATORS = ("prominence", "peak", "dwt")


def recording(minutes: int) -> np.ndarray:
    """sleepecg's five minutes of real ECG, repeated."""
    signal, fs = get_toy_ecg()
    return np.resize(resample_poly(signal, FS, int(fs)).astype(np.float32), minutes * 60 * FS)


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    warnings.simplefilter("ignore")
    short, hour = recording(5), recording(60)
    ecg_features(short, FS)  # imports are not timed
    neurokit2_waves(short, FS, DELINEATORS[0])
    fastest = min(DELINEATORS, key=lambda method: cpu_s(partial(neurokit2_waves, short, FS, method)))
    turns = [
        (cpu_s(partial(ecg_features, hour, FS)), cpu_s(partial(neurokit2_waves, hour, FS, fastest)))
        for _ in range(21)
    ]
    ours, theirs = np.median(turns, axis=0)
    print(f"| An hour at {FS} Hz | CPU s | Ratio |\n|---|---|---|")
    print(f"| hypolib | {ours:.3f} | 1 |")
    print(
        f"| NeuroKit2 {nk.__version__}, fastest delineator ({fastest}) | {theirs:.3f} | {theirs / ours:.1f} |"
    )

    print(
        "\n| Hours | Windows usable | CPU s | Signal, MB | Peak working memory, MB |\n|---|---|---|---|---|"
    )
    for hours in (1, 10, 100):
        signal = recording(60 * hours)
        work = partial(ecg_features, signal, FS)
        start = time.process_time()
        usable = work().usable
        spent_s = time.process_time() - start
        print(
            f"| {hours} | {usable.sum()} of {len(usable)} | {spent_s:.2f} "
            f"| {signal.nbytes / 1e6:.0f} | {peak_mb(work):.0f} |"
        )


if __name__ == "__main__":
    main()
