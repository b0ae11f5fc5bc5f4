"""What the papers used and what they reported."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from hypolib.errors import unknown

TWO_INPUTS = ("hr", "qtc")
FOUR_INPUTS = ("hr", "qtc", "d_hr", "d_qtc")
SIX_INPUTS = ("hr", "rtpc", "tptec", "totec", "qtpc", "qtc")

_OPERATING_POINTS: dict[str, dict[str, Any]] = {
    **{name: {"hold_specificity": 0.4} for name in ("fis-io", "fis-wmde", "fis-dwmde", "fis-no-validation")},
    **{name: {"fitness": "san-11", "roc_cut_off": True} for name in ("vtwnn", "wnn")},
    "mr-fis": {"fitness": "san-11"},
    "ffnn": {"fitness": "ling", "n_hidden": 5},  # Ling's FFNN; San's FWNN takes the settings of the WNN
    "lr": {"balanced": True},
}


def inputs_of(name: str) -> tuple[str, ...]:
    """The inputs that a detector has in its paper. Ours take Lai's four."""
    return {"frm": TWO_INPUTS, "ssvm": SIX_INPUTS, "sfissvm": SIX_INPUTS}.get(name, FOUR_INPUTS)


def settings_of(name: str) -> dict[str, Any]:
    """The settings that put a detector at its paper's operating point, as we read it. Empty if its defaults do."""
    return dict(_OPERATING_POINTS.get(name, {}))


def about(paper: str) -> dict[str, Any]:
    """One paper's section of `published.toml`."""
    papers = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    if paper not in papers:
        raise unknown("paper", paper, papers)
    return papers[paper]


def published(paper: str, table: str) -> pd.DataFrame:
    """One table of `published.toml`. Its `attrs["quoted"]` says where it comes from."""
    source = about(paper)
    rows = dict(source[table])
    columns = rows.pop("columns")
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    frame.attrs["quoted"] = (
        f"Figures marked 'paper' are quoted from {source['authors']}, whose cohort of {source['cohort']} is "
        "private. The cohorts differ, so ours neither confirm nor refute them."
    )
    return frame
