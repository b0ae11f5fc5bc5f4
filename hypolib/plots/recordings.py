"""Pictures of recordings: the ECG, glucose, and the quality of each night."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hypolib.ecg.features import INTERVALS
from hypolib.plots.style import GREY, LOW, NORMAL, grid, styled, wrapped_grid

MOST_PATIENTS = 40
MARKS = {"qrs_onset": "QRS onset", "r": "R", "t_onset": "T onset", "t_peak": "T peak", "t_end": "T end"}
SPANS = {"QT": "qt_ms", "QTp": "qtp_ms", "RTp": "rtp_ms", "ToTe": "tote_ms", "TpTe": "tpte_ms"}


@styled
def ecg_strip(signal: np.ndarray, fs: float, peaks: np.ndarray | None = None) -> Figure:
    """A few seconds of ECG, with its R peaks if given as sample numbers."""
    figure, (ax,) = grid(height=2.0)
    ax.plot(np.arange(len(signal)) / fs, signal, linewidth=0.9)
    if peaks is not None:
        shown = peaks[peaks < len(signal)]
        ax.plot(shown / fs, signal[shown], "o", label="R peak")
        figure.legend(loc="outside right upper")
    ax.set(xlabel="seconds", ylabel="ECG")
    return figure


@styled
def marked_beat(time_ms: np.ndarray, amplitude: np.ndarray, marks_ms: Mapping[str, float]) -> Figure:
    """A representative beat with its five marks, and beneath it the intervals between them."""
    figure, (ax, below) = grid(2, height=2.0, sharex=True, height_ratios=[5, 2])
    ax.plot(time_ms, amplitude)
    for mark, label in MARKS.items():
        at = marks_ms[mark], np.interp(marks_ms[mark], time_ms, amplitude)
        ax.plot(*at, "o", color=LOW)
        above = 7 if mark in ("r", "t_peak") else -15
        ax.annotate(label, at, xytext=(0, above), textcoords="offset points", ha="center", color=LOW)
    for name, column in SPANS.items():
        first, last = INTERVALS[column]
        length_ms = marks_ms[last] - marks_ms[first]
        bar = below.barh(name, length_ms, left=marks_ms[first], height=0.5, color=GREY)
        below.bar_label(bar, [f"{length_ms:.0f} ms"], padding=4)
    ax.set(ylabel="ECG", ymargin=0.15, xlim=(-250, marks_ms["t_end"] + 130))
    below.set(xlabel="milliseconds from the R peak")
    below.invert_yaxis()
    return figure


@styled
def glucose_traces(readings: pd.DataFrame, threshold_mmol_l: float = 3.3) -> Figure:
    """Each patient's glucose in the twelve hours around their lowest reading."""
    patients = list(readings.groupby("patient"))[:MOST_PATIENTS]
    figure, axes = wrapped_grid(len(patients), 4, height=1.35, sharex=True, sharey=True)
    for ax, (patient, rows) in zip(axes, patients, strict=True):
        glucose = rows["glucose_mmol_l"].reset_index(drop=True)
        hours = (rows["time"] - rows["time"].iloc[glucose.idxmin()]).dt.total_seconds().to_numpy() / 3600
        near = abs(hours) <= 6
        ax.scatter(hours[near], glucose[near], s=5, c=np.where(glucose[near] < threshold_mmol_l, LOW, NORMAL))
        ax.axhline(threshold_mmol_l, color=GREY, linestyle="--", linewidth=0.8)
        ax.set_title(str(patient), pad=2)
    figure.suptitle("Glucose in mmol/L against hours from each patient's lowest reading", fontsize=10)
    return figure


@styled
def quality(windows: pd.DataFrame) -> Figure:
    """A strip for each patient, from their first window to their last, coloured by what spoilt each."""
    patients = list(windows["patient"].unique())[:MOST_PATIENTS]
    shown = windows[windows["patient"].isin(patients)]
    hours = (shown["time"] - shown.groupby("patient")["time"].transform("min")).dt.total_seconds() / 3600
    unit, along = ("days", hours / 24) if hours.max() > 72 else ("hours", hours)
    row = shown["patient"].map({patient: i for i, patient in enumerate(patients)})
    reason = shown["reason"].where(~shown["usable"], "usable")
    figure, (ax,) = grid(height=0.9 + 0.22 * len(patients))
    for name in sorted(reason.unique(), key=lambda name: (name != "usable", name)):
        at = reason == name
        ax.scatter(
            along[at], row[at], marker="|", s=110, linewidths=4 if hours.max() < 24 else 0.5, label=name
        )
    ax.set_yticks(range(len(patients)), patients)
    ax.set(xlabel=f"{unit} since the patient's first window", ylim=(len(patients) - 0.4, -0.6))
    for handle in figure.legend(loc="outside upper center", ncols=4).legend_handles:
        handle.set(linewidth=4)  # type: ignore[union-attr]
    return figure


@styled
def measured_against_true(measured: pd.DataFrame, true: pd.DataFrame) -> Figure:
    """A panel for each column of two aligned tables, with the line on which they would agree."""
    figure, axes = wrapped_grid(measured.shape[1], 4, height=2.2)
    for ax, name in zip(axes, measured, strict=True):
        ax.plot(true[name], measured[name], ".", markersize=2)
        ax.axline((true[name].mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
        ax.set(title=name, xlabel="true", ylabel="measured")
    return figure
