"""What someone checking a night needs to know: how much of it was lost, and which windows are odd."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hypolib.cohort.ecg_only import with_qtc
from hypolib.cohort.ecg_windows import BEAT_TIMES_MS, MARKS, Measured, measure
from hypolib.errors import InputError, holding_warnings
from hypolib.readers.cohorts.recordings import Recording
from hypolib.readers.options import checked

ODDEST = 6
NEIGHBOURS = 7  # windows, the middle one included, whose median a jump is measured from


@dataclass(frozen=True, eq=False)
class Review:
    """One stretch of a recording, ready to be drawn. Its `title` holds nothing from the ECG file or its name.

    Attributes
    ----------
    rows : those of `stretch`, with `qtc_ms` and each window's length in `seconds`.
    typical : the median of the averaged beats.
    oddest : why each of the oddest usable windows is among them, by row.
    """

    title: str
    source: str
    channel: str | int | None
    stretch: Measured
    rows: pd.DataFrame
    typical: np.ndarray
    oddest: dict[int, str]

    @property
    def lost_s(self) -> pd.Series:
        """Seconds without a measurement, by reason, the most first."""
        return self.rows[~self.rows.usable].groupby("reason").seconds.sum().sort_values(ascending=False)


def titles(recordings: Sequence[Recording]) -> list[str]:
    """'Recording 2' for a loose file, and 'Patient P01, recording 2' in a study folder."""
    seen: Counter[str] = Counter()
    named = []
    for each in recordings:
        seen[each.patient] += 1
        whose = f"Patient {each.patient}, recording" if each.patient else "Recording"
        named.append(f"{whose} {seen[each.patient]}")
    return named


def reviews(
    recording: Recording,
    title: str,
    window_s: float | None = 300,
    store: Path | None = None,
    correction: str = "bazett",
    **options: Any,
) -> Iterator[Review]:
    """A review of each stretch; none if the recording cannot be read, which making its table reports.

    With the `store` that the table was made with, nothing is measured again.
    """
    given = recording.options.over(checked(options))
    try:
        with holding_warnings():
            stretches = measure(recording.ecg, given, window_s, store, undated=not recording.patient)
    except InputError:
        return
    for part, each in enumerate(stretches, 1):
        named = title + f", part {part}" * (len(stretches) > 1)
        yield review(each, named, recording.source, given.channel, correction)


def review(
    stretch: Measured, title: str, source: str, channel: str | int | None = None, correction: str = "bazett"
) -> Review:
    """Find the typical beat and the oddest windows of one stretch."""
    seconds = np.diff([*stretch.rows.start_s, stretch.length_s])
    rows = with_qtc(stretch.rows, correction).assign(seconds=seconds)
    beats = pd.DataFrame(stretch.beats)[rows.usable]
    typical = beats.median()
    t_end_ms = pd.Series(stretch.marks_ms[:, MARKS.index("t_end")]).median()
    within = (BEAT_TIMES_MS > -100) & (t_end_ms + 50 > BEAT_TIMES_MS)
    unlike = ((beats - typical).loc[:, within] ** 2).mean(axis=1)
    oddest = _oddest(rows[rows.usable], unlike)
    return Review(title, source, channel, stretch, rows, typical.to_numpy(), oddest)


def _oddest(usable: pd.DataFrame, unlike: pd.Series) -> dict[int, str]:
    """The extreme of each kind, then the least typical shapes until there are enough."""
    if usable.empty:
        return {}

    def jump(values: pd.Series) -> pd.Series:
        return (values - values.rolling(NEIGHBOURS, center=True, min_periods=1).median()).abs()

    kinds = {
        "longest QTc": usable.qtc_ms,
        "shortest QTc": -usable.qtc_ms,
        "largest QTc jump": jump(usable.qtc_ms),
        "largest HR jump": jump(usable.hr_bpm),
        "oddest shape": unlike,
    }
    chosen: dict[int, list[str]] = {}
    for why, score in kinds.items():
        chosen.setdefault(score.idxmax(), []).append(why)
    while len(chosen) < min(ODDEST, len(usable)):  # a neighbour of one already shown would tell little more
        rest = unlike.drop(list(chosen))
        apart = rest[[min(abs(row - shown) for shown in chosen) > NEIGHBOURS // 2 for row in rest.index]]
        chosen[(apart if len(apart) else rest).idxmax()] = ["odd shape"]
    return {row: ", ".join(chosen[row]) for row in sorted(chosen)}
