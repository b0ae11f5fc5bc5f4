"""How long a live monitor takes to answer for a window, through a simulated night, against measuring it alone."""

import time

import numpy as np

from hypolib import Monitor, detector, prepare, simulate_table
from hypolib.ecg import Measurer
from hypolib.evaluation.fitting import fit_on
from hypolib.experiments.published import FOUR_INPUTS
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg

TARGET_MS = 100


def cpu_ms(push, windows):
    """For each window but the first, which loads the compiled code."""
    times = []
    for samples in windows:
        began = time.process_time()
        push(samples)
        times.append(1000 * (time.process_time() - began))
    return np.array(times[1:])


def main():
    model = fit_on(detector("fis-smooth"), prepare(simulate_table(effect=8), baseline="median"), FOUR_INPUTS)
    (night,) = simulate_nights(1, effect=8, seed=3)  # a large response, so that alarms have rules to name
    print(f"Simulated data. CPU time for a window of 300 s; the target is {TARGET_MS} ms.")
    for fs in (250, 1000):
        signal = draw_ecg(night, fs)
        windows = np.split(signal, range(300 * fs, len(signal), 300 * fs))
        alone = cpu_ms(Measurer(fs).push, windows)
        whole = cpu_ms(Monitor(model, fs=fs, start=night.start).push, windows)
        print(
            f"{fs:5} Hz: median {np.median(whole):.0f} ms, slowest {whole.max():.0f} ms,"
            f" {(whole > TARGET_MS).sum()} of {len(whole)} over the target;"
            f" {np.median(whole) / np.median(alone):.1f} times the measurement alone"
        )


if __name__ == "__main__":
    main()
