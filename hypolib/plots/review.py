"""A self-contained page on which to check a night's measurements.

Each picture is about as wide as a phone, and a wider screen sets them side by side.
"""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from io import BytesIO
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from hypolib.files import replacing
from hypolib.plots.document import STYLE, anchor
from hypolib.plots.recordings import MARKS
from hypolib.plots.style import AMBER, GREEN, GREY, LOW, NORMAL, PURPLE, SETTINGS, SKY
from hypolib.study import measured
from hypolib.study.measured import BEAT_TIMES_MS
from hypolib.study.review import Recording, Review, reviews, titles

MOST_OVERLAID = 200
ORIGINS = {
    "simulated": "Simulated data.",
    "real": "Real data.",
    "unknown": "Your own file: nothing says whether it is real or simulated.",
}
_SIGNATURE = '<!doctype html>\n<html lang="en"><head><meta name="generator" content="hypolib review">'
_LOSSES = (AMBER, PURPLE, SKY, GREEN, GREY, LOW)
_SHAPES = dict(zip(MARKS, ">o^D<", strict=True))
_TICKS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_STYLE = """
.facts, .pair, .odd { display: grid; gap: .8rem 1.5rem; margin: 1rem 0 }  figure, dd { margin: 0 }
.facts { grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)) }  dd b { font-size: 22px; display: block }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)) }
.odd { grid-template-columns: repeat(auto-fill, minmax(min(18rem, 100%), 1fr)) }
figure img { width: 100%; max-width: 34rem }  dt, dd, figcaption { font-size: 14px }  dt { color: #555 }
.notice { background: #fff3d6; padding: .4rem .7rem }  h2 { margin: 1.5rem 0 .4rem }  h3 { margin: 1rem 0 0 }
"""


def review_together(recordings: Sequence[Recording], path: Path, **measuring: Any) -> None:
    """Write one page for all these recordings. `measuring` is as for `study.review.reviews`."""
    _write(dict(zip(titles(recordings), recordings, strict=True)), path, measuring)


def review_apart(recordings: Sequence[Recording], folder: Path, **measuring: Any) -> list[Path]:
    """Write a page for each real recording, and for the first simulated one."""
    example = next((each for each in recordings if each.source == "simulated"), None)
    pages = {
        folder / f"{number:03}-{anchor(title)[1:][:80]}.html": {title: each}
        for number, (title, each) in enumerate(zip(titles(recordings), recordings, strict=True), 1)
        if each.source != "simulated" or each is example
    }
    for earlier in filter(is_review, folder.glob("*.html")):
        earlier.unlink()
    for page, shown in pages.items():
        _write(shown, page, measuring)
    return list(pages)


def _write(recordings: dict[str, Recording], path: Path, measuring: dict[str, Any]) -> None:
    drawn, unread = [], []
    with rc_context(SETTINGS):
        for title, recording in recordings.items():  # so that only one's beats are held at a time
            own = [
                (each.title, _facts(each), _section(each)) for each in reviews(recording, title, **measuring)
            ]
            drawn += own
            unread += [] if own else [_notice(f"{title} could not be read.")]
    body = [
        "<h1>ECG review</h1>",
        *unread,
        _contents({title: facts for title, facts, _ in drawn}) if len(drawn) > 1 else "",
        *(section for *_, section in drawn),
        '<p class="origin">Made by hypolib, a research tool and not a medical device. QTc is by Bazett\'s '
        "formula. Amplitudes are in the file's own unit.</p>",
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>ECG review</title><style>{STYLE}{_STYLE}</style></head><body>"
    )
    with replacing(path) as draft:
        draft.write_text("\n".join([_SIGNATURE, head, *body, "</body></html>\n"]), "utf-8", newline="\n")


def is_review(path: Path) -> bool:
    """Whether this file is such a page, so that replacing it loses no original data."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE.encode()
    except OSError:
        return False


def _section(night: Review) -> str:
    start, rows, length = night.stretch.start, night.rows, _length(night.stretch.length_s)
    began = (
        f"From {start:%Y-%m-%d %H:%M %z}".strip().replace("+0000", "UTC")
        if isinstance(start, pd.Timestamp)
        else "No date"
    )
    facts = (
        f"<div><dt>{name}</dt><dd><b>{big}</b>{escape(small)}</dd></div>"
        for name, (big, small) in _facts(night).items()
    )
    parts = [
        f'<h2 id="{anchor(night.title)[1:]}">{escape(night.title)}</h2>',
        f"<p><b>{ORIGINS[night.source]}</b> {began}, {length} at {night.stretch.fs:.4g} Hz.</p>",
        f'<dl class="facts">{"".join(facts)}</dl>',
    ]
    if rows.inverted.any():
        share = f"{rows.inverted.sum()} of {rows.usable.sum()} usable windows"
        parts.append(_notice(f"The lead is inverted (R and T point down) in {share}."))
    trend = _figure(
        _trend(night), "Heart rate and QTc. Shaded time was lost; letters mark the windows below."
    )
    if not night.oddest:
        return "\n".join([*parts, _notice("No window could be measured."), trend])
    overlay = _figure(
        _overlay(night), "The windows' averaged beats with their marks, which should form tight groups."
    )
    odd = (
        _figure(_odd_beat(night, row), _odd_caption(night, row), f"{letter}: {why}.")
        for letter, (row, why) in zip(ascii_uppercase, night.oddest.items(), strict=False)
    )
    return "\n".join(
        [
            *parts,
            f'<div class="pair">{trend}{overlay}</div>',
            "<h3>The oddest windows</h3><p>Do the marks sit where you would put them? The night's median beat "
            f'is in grey.</p><div class="odd">{"".join(odd)}</div>',
        ]
    )


def _facts(night: Review) -> dict[str, tuple[str, str]]:
    """Each headline figure, with its small print."""
    rows, lost = night.rows, night.lost_s

    def level(values: pd.Series, unit: str) -> tuple[str, str]:
        if values.isna().all():
            return "none", ""
        return f"{values.median():.0f} {unit}", f"from {values.min():.0f} to {values.max():.0f}"

    return {
        "Usable": (
            f"{1 - lost.sum() / rows.seconds.sum():.0%}",
            f"{rows.usable.sum()} of {len(rows)} windows",
        ),
        "Lost": (_length(lost.sum()), "; ".join(f"{why}: {_length(s)}" for why, s in lost.items())),
        "Median heart rate": level(rows.hr_bpm, "bpm"),
        "Median QTc": level(rows.qtc_ms, "ms"),
    }


def _contents(nights: dict[str, dict[str, tuple[str, str]]]) -> str:
    header = "".join(f"<th>{name}</th>" for name in ["", *next(iter(nights.values()))])
    rows = (
        f'<tr><td><a href="{anchor(title)}">{escape(title)}</a></td>'
        + "".join(f"<td>{big}</td>" for big, _ in facts.values())
        for title, facts in nights.items()
    )
    return f'<div class="scroll"><table><tr>{header}</tr>{"</tr>".join(rows)}</tr></table></div>'


def _trend(night: Review) -> Figure:
    figure, rows = Figure((4.6, 3.9), layout="constrained"), night.rows
    axes = figure.subplots(2, sharex=True)
    # Minutes from the midnight before, so that ticks fall on round clock times.
    start = night.stretch.start
    zero = (
        start.hour * 60 + start.minute + start.second / 60
        if isinstance(start, pd.Timestamp)
        else start.total_seconds() / 60
    )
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
        axes[1].annotate(letter, at, xytext=(0, 4), textcoords="offset points", ha="center", color=LOW)
    step = next((step for step in _TICKS_MIN if width.sum() / step <= 6), 1440 * np.ceil(width.sum() / 8640))
    axes[1].xaxis.set_major_locator(MultipleLocator(step))
    axes[1].xaxis.set_major_formatter(lambda minutes, _: _clock(night, 60 * (minutes - zero)))
    axes[1].set_xlabel("time" if isinstance(start, pd.Timestamp) else "hours:minutes from the start")
    if len(night.lost_s):
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _overlay(night: Review) -> Figure:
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


def _odd_beat(night: Review, row: int) -> Figure:
    figure = Figure((3.5, 2.2))
    ax = figure.add_axes((0.15, 0.2, 0.83, 0.78))
    ax.plot(BEAT_TIMES_MS, night.typical, color="#bbbbbb", linewidth=2)
    ax.plot(BEAT_TIMES_MS, night.stretch.beats[row], color=NORMAL, linewidth=1.2)
    for mark, label in MARKS.items():
        at = _mark(night, row, mark)
        ax.plot(*at, _SHAPES[mark], color=LOW, markersize=4)
        if mark in ("qrs_onset", "t_end"):
            ax.axvline(at[0], color=LOW, linewidth=0.6, linestyle=":")
            side = "right" if mark == "qrs_onset" else "left"
            ax.text(
                at[0],
                1,
                f" {label} ",
                transform=ax.get_xaxis_transform(),
                ha=side,
                va="top",
                color=LOW,
                size=8,
            )
    _beat_axes(ax, night)
    return figure


def _odd_caption(night: Review, row: int) -> str:
    window = night.rows.loc[row]
    return (
        f"At {_clock(night, window.start_s)}, {window.hr_bpm:.0f} bpm, QT {window.qt_ms:.0f} ms, "
        f"QTc {window.qtc_ms:.0f} ms, {window.beats} beats averaged."
    )


def _beat_axes(ax: Axes, night: Review) -> None:
    ax.set(xlim=(-280, np.nanmax(night.stretch.marks_ms) + 140), xlabel="ms from the R peak")
    ax.locator_params(axis="y", nbins=5)


def _mark(night: Review, row: int, mark: str) -> tuple[float, float]:
    at_ms = night.stretch.marks_ms[row, measured.MARKS.index(mark)]
    return at_ms, float(np.interp(at_ms, BEAT_TIMES_MS, night.stretch.beats[row]))


def _clock(night: Review, seconds: float) -> str:
    """The time so many seconds into a stretch: by the clock, or else from the recording's start."""
    moment = night.stretch.start + pd.Timedelta(seconds=round(seconds, 3) + 0.01)
    if isinstance(moment, pd.Timestamp):
        return moment.strftime("%H:%M" + "\n%d %b" * (night.stretch.length_s > 86_400))
    return "{}:{:02}".format(*divmod(int(moment.total_seconds() // 60), 60))


def _length(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s" if seconds else "none"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def _notice(text: str) -> str:
    return f'<p class="notice">{escape(text)}</p>'


def _figure(figure: Figure, caption: str, lead: str = "") -> str:
    image = BytesIO()
    figure.savefig(image, format="png", dpi=160, metadata={"Software": None})
    return (
        f"<figure><figcaption><b>{lead}</b> {caption}</figcaption>"
        f'<img alt="{caption}" src="data:image/png;base64,{b64encode(image.getvalue()).decode()}"></figure>'
    )
