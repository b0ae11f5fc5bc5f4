"""The pictures on a review page. Each is about as wide as a phone."""

from string import ascii_uppercase

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MultipleLocator

from hypolib.cohort import ecg_windows
from hypolib.cohort.ecg_windows import BEAT_TIMES_MS
from hypolib.cohort.quality import Review
from hypolib.plots.recordings import MARKS
from hypolib.plots.style import AMBER, GREEN, GREY, LOW, NORMAL, PURPLE, SKY, styled

MOST_OVERLAID = 200
_LOSSES = (AMBER, PURPLE, SKY, GREEN, GREY, LOW)
_SHAPES = dict(zip(MARKS, ">o^D<", strict=True))
_TICKS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


@styled
def trend(night: Review) -> Figure:
    """Heart rate and QTc through a night, with lost time shaded and the oddest windows lettered."""
    figure, rows = Figure((4.6, 3.9), layout="constrained"), night.rows
    axes = figure.subplots(2, sharex=True)
    # Minutes from the midnight before, so that ticks fall on round clock times.
    start = night.stretch.start
    dated = isinstance(start, pd.Timestamp)
    zero = start.hour * 60 + start.minute + start.second / 60 if dated else start.total_seconds() / 60
    left, width = zero + rows.start_s / 60, rows.seconds / 60
    middle = left + width / 2
    for ax, name, label, least in zip(
        axes, ("hr_bpm", "qtc_ms"), ("heart rate, bpm", "QTc, ms"), (20, 40), strict=True
    ):
        ax.plot(middle, rows[name], ".-", markersize=3.5, linewidth=1)
        for i, why in enumerate(night.lost_s.index):
            spans = list(zip(left[rows.reason == why], width[rows.reason == why], strict=True))
            shade = {"color": _LOSSES[i % len(_LOSSES)], "alpha": 0.35, "linewidth": 0, "label": why}
            ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **shade)
        ax.set(ylabel=label, xlim=(zero, zero + width.sum()))
        if night.oddest:  # a steady night must look steady, so the axis has a least span
            low, high = rows[name].min(), rows[name].max()
            room = max(0.15 * (high - low), (least - high + low) / 2)
            ax.set_ylim(low - room, high + room)
        else:
            ax.set_yticks([])
    for letter, row in zip(ascii_uppercase, night.oddest, strict=False):
        at = middle[row], rows.qtc_ms[row]
        axes[1].plot(*at, "o", color=LOW, markersize=4)
        axes[1].annotate(
            letter,
            at,
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            color=LOW,
            path_effects=[withStroke(linewidth=3, foreground="white")],
        )
    step = next((step for step in _TICKS_MIN if width.sum() / step <= 6), 1440 * np.ceil(width.sum() / 8640))
    axes[1].xaxis.set_major_locator(MultipleLocator(step))
    axes[1].xaxis.set_major_formatter(lambda minutes, _: clock(night, 60 * (minutes - zero)))
    axes[1].set_xlabel("time" if dated else "hours:minutes from the start")
    if len(night.lost_s):
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


@styled
def overlay(night: Review) -> Figure:
    """A night's averaged beats on one another, coloured by time, with their marks."""
    figure, stretch = Figure((4.6, 3.9), layout="constrained"), night.stretch
    ax = figure.subplots()
    usable = np.flatnonzero(night.rows.usable)
    shown = np.union1d(usable[:: -(-len(usable) // MOST_OVERLAID)], list(night.oddest))
    lines = LineCollection(
        [np.column_stack([BEAT_TIMES_MS, beat]) for beat in stretch.beats[shown]],
        array=night.rows.start_s[shown],
        clim=(0, stretch.length_s),
        linewidths=0.7,
        alpha=max(0.35, len(shown) ** -0.25),
    )
    ax.add_collection(lines)
    for (mark, label), colour in zip(MARKS.items(), (GREEN, "black", AMBER, PURPLE, LOW), strict=True):
        at = np.array([_mark(night, row, mark) for row in shown])
        ax.plot(*at.T, _SHAPES[mark], color=colour, markersize=3.5, label=label)
    _beat_axes(ax, night)
    bar = figure.colorbar(lines, ax=ax, ticks=[0, stretch.length_s], aspect=35, pad=0.02)
    bar.set_ticklabels(["start", "end"])
    figure.legend(loc="outside upper center", ncols=5, handletextpad=0, columnspacing=0.5, markerscale=1.5)
    return figure


@styled
def strip(night: Review) -> Figure:
    """The signal of a recording that is one window, ten seconds to a line."""
    figure, signal, fs = Figure((4.6, 3.4), layout="constrained"), night.stretch.strip, night.stretch.fs
    seconds, lines = np.arange(len(signal)) / fs, max(1, round(len(signal) / fs / 10))
    axes = figure.subplots(lines, sharey=True, squeeze=False)[:, 0]
    for ax, at in zip(axes, np.array_split(np.arange(len(signal)), lines), strict=True):
        ax.plot(seconds[at], signal[at], linewidth=0.6)
        ax.set(xlim=(seconds[at[0]], (at[-1] + 1) / fs))
    axes[-1].set_xlabel("seconds")
    return figure


@styled
def odd_beat(night: Review, row: int, size: tuple[float, float] = (3.5, 2.2)) -> Figure:
    """One window's averaged beat and marks, over the night's median beat."""
    figure = Figure(size)
    ax = figure.add_axes((0.15, 0.44 / size[1], 0.83, 1 - 0.6 / size[1]))
    ax.plot(BEAT_TIMES_MS, night.typical, color="#bbbbbb", linewidth=2)
    ax.plot(BEAT_TIMES_MS, night.stretch.beats[row], color=NORMAL, linewidth=1.2)
    ax.plot(*_mark(night, row, "qrs_onset", night.rows.repolarisation_ms[row]), "x", color="black")
    for mark, label in MARKS.items():
        at = _mark(night, row, mark)
        ax.plot(*at, _SHAPES[mark], color=LOW, markersize=4)
        if mark in ("qrs_onset", "t_end"):
            ax.axvline(at[0], color=LOW, linewidth=0.6, linestyle=":")
            look = {"ha": "right" if mark == "qrs_onset" else "left", "va": "top", "color": LOW, "size": 8}
            ax.text(at[0], 1, f" {label} ", look, transform=ax.get_xaxis_transform())
    _beat_axes(ax, night)
    return figure


def clock(night: Review, seconds: float) -> str:
    """The time so many seconds into a stretch: by the clock, or else from the recording's start."""
    moment = night.stretch.start + pd.Timedelta(seconds=round(seconds, 3) + 0.01)
    if isinstance(moment, pd.Timestamp):
        return moment.strftime("%H:%M" + "\n%d %b" * (night.stretch.length_s > 86_400))
    return "{}:{:02}".format(*divmod(int(moment.total_seconds() // 60), 60))


def _beat_axes(ax: Axes, night: Review) -> None:
    ax.set(xlim=(-280, np.nanmax(night.stretch.marks_ms) + 140), xlabel="ms from the R peak")
    ax.locator_params(axis="y", nbins=5)
    ax.ticklabel_format(axis="y", scilimits=(-2, 4))


def _mark(night: Review, row: int, mark: str, later_ms: float = 0) -> tuple[float, float]:
    at_ms = night.stretch.marks_ms[row, ecg_windows.MARKS.index(mark)] + later_ms
    return at_ms, float(np.interp(at_ms, BEAT_TIMES_MS, night.stretch.beats[row]))
