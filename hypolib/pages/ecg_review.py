"""A self-contained page on which to check a night's measurements."""

import re
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from io import BytesIO
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from hypolib.cohort.quality import Recording, Review, reviews, titles
from hypolib.cohort.recording import advice
from hypolib.files import replacing
from hypolib.pages.document import OPENING, anchor, html_page
from hypolib.plots import beats
from hypolib.plots.style import SETTINGS

ORIGINS = {
    "simulated": "Simulated data.",
    "real": "Real data.",
    "unknown": "Not marked as real or simulated.",
}
_CORRECTIONS = {
    "bazett": "Bazett's formula",
    "fridericia": "Fridericia's formula",
    "individual": "the person's own power of RR, learnt as each recording goes on and starting from Fridericia's",
}
_LISTED = ("Usable", "Heart rate", "QTc", "Repolarisation")
_GENERATOR = '<meta name="generator" content="hypolib review">'
_SIGNATURE = OPENING + _GENERATOR
_STYLE = """
.facts, .pair, .odd { display: grid; gap: .8rem 1.5rem; margin: 1rem 0 }  figure, dd { margin: 0 }
.facts { grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)) }  dd b { font-size: 22px; display: block }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)) }
.odd { grid-template-columns: repeat(auto-fill, minmax(min(18rem, 100%), 1fr)) }
figure img { width: 100%; max-width: 34rem }  dt, dd, figcaption { font-size: 14px }  dt { color: #555 }
td, td:first-child { min-width: 0 }  figure { align-self: end }
.notice { background: #fff3d6; padding: .4rem .7rem }  h2 { margin: 1.5rem 0 .4rem }  h3 { margin: 1rem 0 0 }
"""


def review_together(recordings: Sequence[Recording], path: Path, **measuring: Any) -> None:
    """Write one page for all these recordings. `measuring` is as for `cohort.quality.reviews`."""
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
        '<p class="origin">Made by hypolib, a research tool and not a medical device. QTc is by '
        f"{_CORRECTIONS[measuring.get('correction', 'bazett')]}; <code>hypolib features --correction</code> offers "
        f"{', '.join(_CORRECTIONS)}. Repolarisation is the mean time of the T wave's fall from QRS onset, not "
        "corrected for rate. Amplitudes are in the file's own unit.</p>",
    ]
    with replacing(path) as draft:
        draft.write_text(html_page("ECG review", body, _GENERATOR, _STYLE), "utf-8", newline="\n")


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
    lead = "" if night.channel is None else f", channel {escape(str(night.channel))}"
    facts = (
        f"<div><dt>{name}</dt><dd><b>{big}</b>{escape(small)}</dd></div>"
        for name, (big, small) in _facts(night).items()
    )
    parts = [
        f'<h2 id="{anchor(night.title)[1:]}">{escape(night.title)}</h2>',
        f"<p><b>{ORIGINS[night.source]}</b> {began}, {length} at {night.stretch.fs:.4g} Hz{lead}.</p>",
        f'<dl class="facts">{"".join(facts)}</dl>',
    ]
    if rows.inverted.any():
        share = f" in {rows.inverted.sum()} of {rows.usable.sum()} usable windows" * (len(rows) > 1)
        parts.append(_notice(f"The lead is inverted (R and T point down){share}."))
    if not night.oddest:
        parts.append(_notice(f"No window could be measured.{advice(rows)}"))
    if len(rows) == 1:
        shown = [
            _figure(beats.strip(night), f"The first {_length(len(night.stretch.strip) / night.stretch.fs)}.")
        ]
        if night.oddest:
            caption = "The averaged beat; the cross marks repolarisation. Do the marks sit where you would put them?"
            shown.append(_figure(beats.odd_beat(night, 0, (4.6, 3.4)), caption))
        return "\n".join([*parts, f'<div class="pair">{"".join(shown)}</div>'])
    trend = _figure(
        beats.trend(night), "Heart rate and QTc. Shaded time was lost; letters mark the windows below."
    )
    if not night.oddest:
        return "\n".join([*parts, trend])
    overlay = _figure(
        beats.overlay(night),
        "The windows' averaged beats with their marks, each of which should stay with its wave.",
    )
    odd = (
        _figure(beats.odd_beat(night, row), _odd_caption(night, row), f"{letter}: {why}.")
        for letter, (row, why) in zip(ascii_uppercase, night.oddest.items(), strict=False)
    )
    oddest = (
        "<h3>The oddest windows</h3><p>Do the marks sit where you would put them? The night's median beat "
        f'is in grey, and a cross marks repolarisation.</p><div class="odd">{"".join(odd)}</div>'
    )
    return "\n".join([*parts, f'<div class="pair">{trend}{overlay}</div>', oddest])


def _facts(night: Review) -> dict[str, tuple[str, str]]:
    """Each headline figure, with its small print."""
    rows, lost = night.rows, night.lost_s

    def level(values: pd.Series, unit: str) -> tuple[str, str]:
        if values.isna().all():
            return "none", ""
        spread = f"median; from {values.min():.0f} to {values.max():.0f}"
        return f"{values.median():.0f} {unit}", spread * (len(rows) > 1)

    if len(rows) == 1:
        why = rows.reason[0] or f"{rows.beats[0]} beats averaged"
        facts = {"Usable": ("yes" if rows.usable[0] else "no", why), "QT": level(rows.qt_ms, "ms")}
    else:
        share = 1 - lost.sum() / rows.seconds.sum()
        facts = {
            "Usable": (f"{share:.0%}", f"{rows.usable.sum()} of {len(rows)} windows"),
            "Lost": (_length(lost.sum()), "; ".join(f"{why}: {_length(s)}" for why, s in lost.items())),
        }
    return facts | {
        "Heart rate": level(rows.hr_bpm, "bpm"),
        "QTc": level(rows.qtc_ms, "ms"),
        "Repolarisation": level(rows.repolarisation_ms, "ms"),
    }


def _contents(nights: dict[str, dict[str, tuple[str, str]]]) -> str:
    header = "".join(f"<th>{name}</th>" for name in ["", *_LISTED])
    rows = (
        f'<tr><td><a href="{anchor(title)}">{escape(title)}</a></td>'
        + "".join(f"<td>{facts[name][0]}</td>" for name in _LISTED)
        for title, facts in nights.items()
    )
    return f'<div class="scroll"><table><tr>{header}</tr>{"</tr>".join(rows)}</tr></table></div>'


def _odd_caption(night: Review, row: int) -> str:
    window = night.rows.loc[row]
    return (
        f"At {beats.clock(night, window.start_s)}, {window.hr_bpm:.0f} bpm, QT {window.qt_ms:.0f} ms, "
        f"QTc {window.qtc_ms:.0f} ms, repolarisation {window.repolarisation_ms:.0f} ms, {window.beats} beats averaged."
    )


def _length(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s" if seconds else "none"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def _notice(text: str) -> str:
    return f'<p class="notice">{escape(text)}</p>'


def _figure(figure: Figure, caption: str, lead: str = "") -> str:
    image, caption = BytesIO(), re.sub(r"(?<=\d) |(?<=QT) |(?<=QTc) (?=\d)", "&nbsp;", caption)
    figure.savefig(image, format="png", dpi=160, metadata={"Software": None})
    return (
        f"<figure><figcaption><b>{lead}</b> {caption}</figcaption>"
        f'<img alt="{caption}" src="data:image/png;base64,{b64encode(image.getvalue()).decode()}"></figure>'
    )
