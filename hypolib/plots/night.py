"""Nights and their alarms, as charts and as files."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from hypolib.cohort.timeline import NIGHT, night_hours, place_in_night, runs, step_min
from hypolib.files import replacing
from hypolib.plots.style import GREY, LOW, NORMAL, WIDTH, grid, png, styled

if TYPE_CHECKING:
    from hypolib.cohort.excerpts import Glimpse

MOST_ALARMS = 12
ALARM, NO_COVER, COVER, INK = "#FBDD9A", "#DDDDDD", "#E3EFF7", "#333333"
TRACES = {
    "hr_bpm": "heart rate\nbpm",
    "qtc_ms": "QTc\nms",
    "score": "detector's\nscore",
    "glucose_mmol_l": "glucose\nmmol/L",
}


@styled
def night_chart(detected: pd.DataFrame, alarms: pd.DataFrame, glimpses: Sequence["Glimpse"] = ()) -> Figure:
    """A table from `detect` over time, with its alarms numbered, their rules beneath and any ECG above."""
    traces = [
        name for name in TRACES if name in detected and (name == "score" or detected[name].notna().any())
    ]
    text = _alarm_notes(alarms, f"{detected.attrs['warning']} {detected.attrs.get('tested', '')}".strip())
    heights = [2.0] * bool(glimpses) + [0.6 + 1.05 * len(traces), 0.15 + 0.135 * (text.count("\n") + 1)]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.3), layout="constrained")
    *top, middle, bottom = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat
    if glimpses:
        _draw_glimpses(top[0], glimpses)
    axes = middle.subplots(len(traces), sharex=True, squeeze=False).ravel()
    step = pd.Timedelta(seconds=detected.attrs["window_s"])
    for ax, name in zip(axes, traces, strict=True):
        _draw_trace(ax, detected, name, step)
    for glimpse, colour in zip(glimpses, (NORMAL, LOW), strict=False):
        for ax, name in zip(axes, traces, strict=True):
            value = detected.loc[detected["time"] == glimpse.time, name].iloc[0]
            ax.plot(glimpse.time + step, value, "o", color=colour, markeredgecolor="white", markersize=8)
    for number, rang in alarms["rang at"].head(MOST_ALARMS).items():
        axes[0].text(rang, 1.03, str(number), transform=axes[0].get_xaxis_transform(), weight="bold")
    middle.legend(handles=_keys(alarm=ALARM, no_cover=NO_COVER), loc="outside upper right", ncols=2)
    middle.align_ylabels(axes)
    bottom.text(0.01, 0.95, text, va="top", fontsize=7.5, linespacing=1.25)
    return figure


@styled
def night_strip(nights: pd.DataFrame, auc: pd.Series, shown: str | None = None) -> Figure:
    """A line for one night of each patient in an evaluation's predictions, in order of their `auc`."""
    order = auc.sort_values(na_position="first", kind="stable")
    pitch = min(0.27, 12 / len(order))
    figure, (ax,) = grid(height=0.5 + pitch * len(order))
    hours = nights.attrs.get("night", NIGHT)
    nights = nights.assign(
        at=place_in_night(nights["time"], hours)[1] + night_hours(hours)[0], step=step_min(nights)
    )
    for patient, rows in nights.groupby("patient", observed=True):
        y, at, step = order.index.get_loc(patient), rows["at"].to_numpy(), rows["step"].iloc[0] / 60
        ax.broken_barh([(at.min(), np.ptp(at) + step)], (y - 0.38, 0.76), facecolor=NO_COVER)
        for flags, delay, colour, height in [
            (rows["score"].notna(), 0, COVER, 0.76),
            (rows["alarm"], step, "#F2B632", 0.76),  # it rings from the window's end
            (rows["hypo"], 0, INK, 0.26),
        ]:
            found = runs(flags.to_numpy(bool, na_value=False), at, step)
            spans = [(at[first] + delay, at[last] - at[first] + step) for first, last in found]
            ax.broken_barh(spans, (y - height / 2, height), facecolor=colour)
    ax.set(ylim=(-0.6, len(order) - 0.4), xmargin=0.005)
    names = [f"▶ {name}" if name == shown else name for name in order.index]
    aucs = ["no AUC" if np.isnan(value) else f"AUC {value:.2f}" for value in order]
    right = ax.secondary_yaxis("right")
    for side, spine, labels in ((ax, "left", names), (right, "right", aucs)):
        side.set_yticks(range(len(order)), labels, size=min(9, 55 * pitch))
        side.tick_params(axis="y", length=0)
        side.spines[spine].set_visible(False)
    ax.xaxis.set_major_formatter(lambda hour, _: f"{int(hour) % 24:02}:{round(60 * hour) % 60:02}")
    keys = _keys(low_glucose=INK, alarm="#F2B632", quiet=COVER, no_cover=NO_COVER)
    figure.legend(handles=keys, loc="outside upper center", ncols=4)
    return figure


@styled
def threshold_chart(detected: pd.DataFrame, curve: pd.DataFrame, threshold: float) -> Figure:
    """One night at a moved `threshold`, beside what that move gives on an evaluation's `curve`."""
    figure = Figure(figsize=(WIDTH, 3.3), layout="constrained")
    axes = figure.subplot_mosaic([["score", "all"], ["glucose_mmol_l", "all"]], width_ratios=[2, 1])
    moved = detected.assign(score=detected["score"] + threshold)
    for name in ("score", "glucose_mmol_l"):
        _draw_trace(axes[name], moved, name, pd.Timedelta(seconds=detected.attrs["window_s"]), threshold)
    axes["score"].set_title("This night", loc="left")
    axes["score"].tick_params(labelbottom=False)
    ax, here = axes["all"], curve[curve["threshold"] >= threshold].iloc[-1]
    ax.step(curve["false_alarms_per_night"], curve["episodes_in_time"], where="post")
    ax.plot(here["false_alarms_per_night"], here["episodes_in_time"], "o", color=LOW, clip_on=False)
    ax.set(xlabel="false alarms per 8 hours", ylabel="episodes that ring in time", xlim=0, ylim=(0, 1.02))
    ax.set_title("All tested nights", loc="left")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def write_night(detected: pd.DataFrame, alarms: pd.DataFrame, folder: Path) -> None:
    """Write `windows.csv`, `alarms.csv` and `chart.png`."""
    trained_on = detected["model_trained_on"].iloc[0]
    origin = f"The recording as given, scored by a model trained on {trained_on}. Not a medical device."
    files = {
        "windows.csv": detected.to_csv(index=False, float_format="%.6g").encode(),
        "alarms.csv": alarms.assign(model_trained_on=trained_on).to_csv().encode(),
        "chart.png": png(night_chart(detected, alarms), origin),
    }
    for name, content in files.items():
        with replacing(folder / name) as draft:
            draft.write_bytes(content)


def _draw_trace(
    ax: Axes, detected: pd.DataFrame, name: str, step: pd.Timedelta, threshold: float = 0
) -> None:
    ends = detected["time"] + step  # when each window's result is known
    values = detected[name].mask(ends.diff() > 1.5 * step)
    ax.plot(ends, values, color=INK, linewidth=1.1)
    ax.plot(ends, detected[name], ".", color=INK, markersize=2.5)
    for begun, colour in [
        (detected["time"][detected["state"] == "no cover"], NO_COVER),
        (ends[detected["alarm"]], ALARM),
    ]:
        spans = [(start, step) for start in begun]
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), color=colour, zorder=0)
    if name in ("score", "glucose_mmol_l"):
        line = threshold if name == "score" else detected.attrs["threshold_mmol_l"]
        beyond, label = (values >= line, "threshold") if name == "score" else (values < line, "low")
        ax.axhline(line, color=LOW, linestyle="--", linewidth=1)
        ax.fill_between(ends, values, line, where=beyond, interpolate=True, color=LOW, alpha=0.6, linewidth=0)
        ax.text(1.005, line, label, transform=ax.get_yaxis_transform(), color=LOW, va="center", size=8.5)
    ax.set(ylabel=TRACES[name], xlim=(detected["time"].min(), ends.max() + step), ymargin=0.12)
    days = ends.max() - ends.min() > pd.Timedelta(days=1)
    ax.xaxis.set_major_formatter(DateFormatter("%d %b\n%H:%M" if days else "%H:%M", detected["time"].dt.tz))


def _draw_glimpses(figure: SubFigure, glimpses: Sequence["Glimpse"]) -> None:
    *strips, beats = figure.subplots(1, len(glimpses) + 1, gridspec_kw={"wspace": 0.08})
    for i, (ax, glimpse, colour) in enumerate(zip(strips, glimpses, (NORMAL, LOW), strict=False)):
        signal, beat = glimpse.ecg.signal, glimpse.beat
        seconds = np.arange(len(signal)) / glimpse.ecg.fs
        ax.plot(seconds, signal - pd.Series(signal).median(), color=colour, linewidth=0.8)
        ax.set_title(f"● {glimpse.label}, {glimpse.time:%H:%M}", loc="left", color=colour)
        ax.set(xlabel="ECG, seconds", yticks=[], xmargin=0)
        ax.sharey(strips[0])
        onset, end = beat.marks_ms["qrs_onset"], beat.marks_ms["t_end"]
        beats.plot(beat.time_ms - onset, beat.amplitude, color=colour, linewidth=1.2)
        beats.axvline(end - onset, ymax=0.55, color=colour, linewidth=0.8, linestyle=":")
        note = f"QT {end - onset:.0f} ms at {glimpse.hr_bpm:.0f} bpm"
        beats.text(1, 0.98 - 0.14 * i, note, transform=beats.transAxes, color=colour, ha="right", va="top")
    longest = max(each.beat.marks_ms["t_end"] - each.beat.marks_ms["qrs_onset"] for each in glimpses)
    beats.axvline(0, ymax=0.55, color=GREY, linewidth=0.8, linestyle=":")
    beats.set_title("Their averaged beats", loc="left")
    beats.set(xlabel="ms from the QRS onset", yticks=[], xlim=(-60, longest + 80))
    for ax in (*strips, beats):
        ax.spines["left"].set_visible(False)


def _keys(**colours: str) -> list[Patch]:
    return [Patch(color=colour, label=name.replace("_", " ")) for name, colour in colours.items()]


def _alarm_notes(alarms: pd.DataFrame, warning: str) -> str:
    lines = [fill(warning, 135)] if warning else []
    for number, (rang, _, rules) in alarms.head(MOST_ALARMS).iterrows():
        for i, rule in enumerate(rules.split("; ")):
            lead = f"{number}. {rang:%H:%M}  " if i == 0 else " " * 15
            lines.append(fill(rule, 135, initial_indent=lead, subsequent_indent=" " * 20))
    if len(alarms) > MOST_ALARMS:
        lines.append(f"The table has the rules of {len(alarms) - MOST_ALARMS} more alarms.")
    return "\n".join(lines if len(alarms) else [*lines, "No alarm rang."])
