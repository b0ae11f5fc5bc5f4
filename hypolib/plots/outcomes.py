"""Pictures of how the methods did on patients and nights that they had not seen."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hypolib.evaluation.results import Evaluation
from hypolib.experiments.labels import FOUR_SYSTEMS, OTHERS, REFERENCE, by_paper, group_of, real_name
from hypolib.experiments.trials import CLOCK, LOGISTIC
from hypolib.plots.style import AMBER, GREEN, GREY, LOW, NORMAL, PURPLE, grid, styled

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
    """Each method's mean AUC and interval from `side_by_side`, over the range that luck alone gives."""
    figure, (ax,) = grid(height=1.1 + 0.27 * len(table))
    _aucs(ax, table.loc[by_paper(list(table.index))])
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def headline(table: pd.DataFrame) -> Figure:
    """The four systems and their baselines: the AUC, and the episodes caught at the budget."""
    main = table.loc[[label for label in MAIN if label in table.index]]
    figure, (left, right) = grid(1, 2, height=0.8 + 0.3 * len(main), sharey=True)
    y = _aucs(left, main)
    right.barh(y, main["caught"], 0.6, color=np.where(main["beats_chance"], NORMAL, GREY), alpha=0.75)
    right.hlines(y, main["caught_low"], main["caught_high"], colors="black", linewidth=1)
    right.set(xlabel="episodes caught within the budget", xlim=(0, 1))
    right.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def alarm_curves(results: Mapping[str, Evaluation], false_alarms: float) -> Figure:
    """Episodes caught against false alarms a night, for the four systems and their baselines."""
    figure, (ax,) = grid(height=3.4)
    for label in (label for label in MAIN if label in results):
        curve = results[label].curve
        ax.step(*curve.iloc[:, 1:].to_numpy().T, where="post", label=real_name(label), **LINES[label])
    ax.axvline(false_alarms, color="#cccccc", linewidth=6, zorder=0, label="the budget")
    ax.set(
        xlabel="false alarms a night",
        ylabel="episodes caught",
        xlim=(0, max(6, 2 * false_alarms)),
        ylim=(0, 1.02),
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right upper")
    return figure


def _aucs(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    """Draw a row for each method, with a gap between papers, and give the rows' heights."""
    groups = table.index.map(group_of)
    y = -(np.arange(len(table)) + 0.5 * pd.factorize(groups)[0])
    ax.barh(
        y,
        table["luck_high"] - table["luck_low"],
        0.8,
        table["luck_low"],
        color="#e2e2e2",
        label="luck alone (95%)",
    )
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
    ax.set_yticks(y, _tick_labels(table.index))
    ax.set(xlabel="AUC: mean and 95% interval", xlim=(min(0.3, table["auc_low"].min() - 0.02), 1))
    return y


def _tick_labels(labels: Iterable[str]) -> list[str]:
    return [
        ("" if group_of(label) == OTHERS else f"{group_of(label)}: ") + real_name(label) for label in labels
    ]
