"""General charts: curves and histograms."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hypolib.plots.style import GREY, grid, styled, wrapped_grid


@styled
def curves(
    panels: Mapping[str, pd.DataFrame], *, columns: int = 3, log: bool = False, points: bool = False
) -> Figure:
    """A panel for each table, titled by its key, with a line for each column against the index."""
    figure, axes = wrapped_grid(len(panels), columns, height=2.7)
    one_legend = len({tuple(table.columns) for table in panels.values()}) == 1
    for ax, (title, table) in zip(axes, panels.items(), strict=True):
        for name, values in table.items():
            ax.plot(values, label=str(name), linewidth=1.3, marker="o" if points else None)
        ax.set(title=title, xlabel=table.index.name, yscale="log" if log else "linear")
        if log:  # the default labels are mathematical text, which is turned off
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter("")
        if not one_legend and table.shape[1] > 1:
            ax.legend(fontsize=8)
    if one_legend and len(axes[0].lines) > 1:
        figure.legend(handles=list(axes[0].lines), loc="outside right upper")
    return figure


@styled
def histograms(panels: Mapping[str, Mapping[str, pd.Series]]) -> Figure:
    """A panel for each key, with the distribution of each of its samples."""
    figure, axes = wrapped_grid(len(panels), 4, height=2.0)
    for ax, (title, samples) in zip(axes, panels.items(), strict=True):
        values = pd.concat(samples.values()).dropna()
        span = tuple(values.quantile([0.002, 0.998], interpolation="nearest"))
        edges = np.histogram_bin_edges(values, 25, span)
        for name, sample in samples.items():
            ax.hist(sample.dropna(), edges, density=True, alpha=0.55, label=name)
        ax.set(xlabel=title, yticks=[])
        ax.spines["left"].set_visible(False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


@styled
def dots(samples: pd.DataFrame, label: str, mark: float) -> Figure:
    """A row of dots for each column, with a bar at its mean and a dashed line at `mark`."""
    figure, (ax,) = grid(height=0.8 + 0.45 * samples.shape[1])
    for row, (_, values) in enumerate(samples.items()):
        ax.plot(values, row + np.linspace(-0.18, 0.18, len(values)), "o", alpha=0.6)
        ax.vlines(values.mean(), row - 0.32, row + 0.32, color="black")
    ax.axvline(mark, color=GREY, linestyle="--", linewidth=1)
    ax.set_yticks(range(samples.shape[1]), samples.columns)
    ax.set(xlabel=label)
    return figure
