"""The look that all figures share. Nothing here touches pyplot or the user's own settings."""

from collections.abc import Callable, Mapping
from functools import wraps
from io import BytesIO
from textwrap import fill
from typing import Any, ParamSpec

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

P = ParamSpec("P")

# Okabe and Ito's colours, which stay apart under colour blindness.
NORMAL, LOW = "#0072B2", "#D55E00"
GREEN, AMBER, PURPLE, SKY, GREY = "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#777777"
WIDTH = 9.0
SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[NORMAL, LOW, GREEN, AMBER, PURPLE, SKY, GREY, "black"]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9.5,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a patient's ID stays one
}


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(draw)
    def with_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with rc_context(SETTINGS):
            return draw(*args, **kwargs)

    return with_style


def grid(rows: int = 1, columns: int = 1, height: float = 3.0, **shared: Any) -> tuple[Figure, np.ndarray]:
    """A figure whose rows are each `height` inches, and its axes in reading order."""
    figure = Figure(figsize=(WIDTH, rows * height + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared).ravel()


def wrapped_grid(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, np.ndarray]:
    """A `grid` of `count` axes, with at most `columns` in a row."""
    figure, axes = grid(-(-count // columns), min(columns, count), height, **shared)
    for ax in axes[count:]:
        ax.remove()
    return figure, axes[:count]


def png(figure: Figure, origin: str) -> bytes:
    """The picture, with where its data comes from written beneath."""
    image = BytesIO()
    with rc_context(SETTINGS):
        figure.supxlabel(
            fill(origin, int(16.7 * figure.get_figwidth())), x=0.01, ha="left", fontsize=8, color=GREY
        )
        figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()


def origin_of(attrs: Mapping[Any, Any]) -> str:
    """Where a cohort table's data comes from, as a sentence."""
    if attrs.get("source") == "simulated":
        return "Simulated data."
    return f"Real data: {', '.join(filter(None, [attrs.get('name'), attrs.get('credit')])) or 'your own'}."
