"""Pictures of how the methods did on patients and nights that they had not seen."""

from collections.abc import Collection, Mapping
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hypolib.evaluation.results import Evaluation
from hypolib.experiments.labels import FOUR_SYSTEMS, OTHERS, REFERENCE, YOURS, by_paper, group_of, real_name
from hypolib.experiments.trials import CLOCK, LOGISTIC
from hypolib.plots.style import AMBER, GREEN, GREY, LOW, NORMAL, PURPLE, SKY, grid, styled

NARROW = 5.1  # inches: at this width the labels can still be read on a phone
MAIN = (*FOUR_SYSTEMS, "fis-smooth", LOGISTIC, CLOCK, REFERENCE)
LINES = {
    **{
        label: {"color": colour}
        for label, colour in zip(MAIN, (NORMAL, LOW, GREEN, PURPLE, AMBER), strict=False)
    },
    LOGISTIC: {"color": "black"},
    CLOCK: {"color": GREY, "linestyle": ":"},
    REFERENCE: {"color": GREY, "linestyle": "--"},
}


@styled
def against_chance(table: pd.DataFrame) -> Figure:
    """Each method's mean AUC and interval from `side_by_side`, over the range that chance gives."""
    figure, (ax,) = grid(height=1.1 + 0.33 * len(table))
    _aucs(ax, table.loc[by_paper(list(table.index))], 30)
    figure.legend(loc="outside upper center", ncols=2)
    return narrow(figure)


@styled
def headline(table: pd.DataFrame) -> Figure:
    """The four systems, the user's and the baselines: the AUC, and the episodes that ring within the limit."""
    main = table.loc[_main(table.index)]
    figure, (left, right) = grid(1, 2, height=1.3 + 0.38 * len(main), sharey=True)
    y = _aucs(left, main, 21)
    for name, shift, colour, label in [
        ("in_time", 0.19, GREEN, "within 30 minutes"),
        ("caught", -0.19, "#b5e0d3", "at any time"),
    ]:
        right.barh(y + shift, main[name], 0.36, color=colour, label=label)
        right.hlines(y + shift, main[f"{name}_low"], main[f"{name}_high"], colors="#444444", linewidth=0.7)
    chance = np.r_[main["chance_in_time"], main["chance_any_time"]]
    right.plot(chance, np.r_[y + 0.19, y - 0.19], "kD", markersize=3.5, label="episodes by chance")
    right.set(xlabel="episodes that ring", xlim=(0, 1), xticks=[0, 0.5, 1])
    right.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=2)
    return narrow(figure)


@styled
def alarm_curves(results: Mapping[str, Evaluation], false_alarms: float) -> Figure:
    """Episodes that ring in time, and at any time, against false alarms a night, for the main methods."""
    figure, axes = grid(2, height=2.8, sharex=True)
    panels = {"episodes_in_time": "ring within 30 minutes", "episodes_caught": "ring at any time"}
    curves = {label: results[label].curve for label in _main(results)}
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        ax.set_prop_cycle(color=[SKY, "#8c564b", "#004d40"])  # for the user's models
        for label, curve in curves.items():
            style = LINES.get(label, {"linestyle": "-.", "linewidth": 2})
            ax.step(
                "false_alarms_per_night", column, data=curve, where="post", label=real_name(label), **style
            )
        ax.axvline(false_alarms, color="#cccccc", linewidth=6, zorder=0, label="The false-alarm limit")
        ax.set(ylabel=f"episodes that\n{title}", xlim=(0, max(6, 2 * false_alarms)), ylim=(0, 1.02))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    axes[1].set(xlabel="false alarms per 8 hours")
    figure.legend(handles=list(axes[0].lines), loc="outside upper center", ncols=2)
    return narrow(figure)


def narrow(figure: Figure) -> Figure:
    figure.set_figwidth(NARROW)
    return figure


def _main(labels: Collection[str]) -> list[str]:
    return by_paper(
        [label for label in MAIN if label in labels] + [x for x in labels if group_of(x) == YOURS]
    )


def _aucs(ax: Axes, table: pd.DataFrame, characters: int) -> np.ndarray:
    """Draw a row for each method, with a gap between papers, and give the rows' heights."""
    groups = table.index.map(group_of)
    y = -(np.arange(len(table)) + 0.5 * pd.factorize(groups)[0])
    lowest, highest = table["luck_low"], table["luck_high"]
    ax.barh(y, highest - lowest, 0.8, lowest, color="#e2e2e2", label="AUC by chance (95%)")
    ax.axvline(0.5, color=GREY, linestyle="--", linewidth=1)
    for beats, label, colour in [
        (True, "better than chance", NORMAL),
        (False, "not shown to beat chance", GREY),
    ]:
        if (at := (table["beats_chance"] == beats).to_numpy()).any():
            ax.hlines(y[at], table["auc_low"][at], table["auc_high"][at], colors=colour, linewidth=2)
            ax.plot(
                table["auc"][at], y[at], "o", color=colour, fillstyle="full" if beats else "none", label=label
            )
    names = (("" if group_of(x) == OTHERS else f"{group_of(x)}: ") + real_name(x) for x in table.index)
    ax.set_yticks(y, [fill(name, characters) for name in names], linespacing=0.95)
    ax.set(xlabel="AUC, 95% interval", xlim=(min(0.3, table["auc_low"].min() - 0.02), 1))
    return y
