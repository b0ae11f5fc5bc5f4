"""Pictures of trained detectors and of the searches that trained them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hypolib.experiments.trials import BASELINES
from hypolib.plots.charts import curves as line_panels
from hypolib.plots.style import GREY, LOW, NORMAL, grid, styled

SCORE = "score (0 or more is low)"


@styled
def memberships(stages: Mapping[str, pd.DataFrame]) -> Figure:
    """A row for each table from `model.memberships()`, and a column for each input."""
    inputs = next(iter(stages.values()))["input"].unique()
    figure, axes = grid(len(stages), len(inputs), height=1.9, sharex="col", sharey=True)
    for row, (stage, table) in zip(axes.reshape(len(stages), -1), stages.items(), strict=True):
        for ax, name in zip(row, inputs, strict=True):
            for term, curve in table[table["input"] == name].groupby("term", sort=False):
                ax.plot(curve["x"], curve["membership"], label=term)
            ax.set(xlabel=name)
        row[0].set(ylabel=stage)
    figure.legend(handles=list(axes[0].lines), loc="outside right upper")
    return figure


@styled
def decision_surface(model: Any, rows: pd.DataFrame) -> Figure:
    """The score of a model with one or two inputs, under the labelled rows."""
    inputs = rows[list(model.feature_names_in_)]
    figure, (ax,) = grid(height=4.0)
    if inputs.shape[1] == 1:
        line = pd.DataFrame(np.linspace(inputs.min(), inputs.max(), 150), columns=inputs.columns)
        ax.plot(line, model.decision_function(line), color="black")
        ax.axhline(0, color=GREY, linestyle="--")
        inputs = inputs.assign(**{SCORE: model.decision_function(inputs)})
    else:
        figure.colorbar(_shade(ax, model.decision_function, inputs), label=SCORE, format="{x:z.1f}")
    _scatter(ax, inputs, rows["hypo"], ("normal glucose", "low glucose"), size=18)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


@styled
def rule_surface(rules: Any, **spans: tuple[float, float]) -> Figure:
    """The output of a `RuleBase` over the spans of its two inputs, with a cross where each rule fires most."""
    figure, (ax,) = grid(height=3.4)
    filled = _shade(ax, lambda mesh: rules.output(mesh.to_numpy()), pd.DataFrame(spans), reach=1)
    figure.colorbar(filled, label=SCORE, format="{x:z.1f}")
    ax.plot(*map(np.ravel, np.meshgrid(*rules.centres)), "k+", markersize=10)
    return figure


@styled
def learning(stages: Mapping[int, Any], points: pd.DataFrame, inside: pd.Series) -> Figure:
    """Each iteration's boundary over a problem with two inputs: of a model, or of a function that scores an array."""
    figure, axes = grid(1, len(stages), height=2.6, sharex=True, sharey=True)
    for ax, (iteration, model) in zip(axes, stages.items(), strict=True):
        score_of = getattr(model, "decision_function", lambda table, f=model: f(table.to_numpy()))
        _shade(ax, score_of, points)
        _scatter(ax, points, inside, ("outside", "inside"), size=12)
        ax.set(title=f"iteration {iteration}: {np.mean((score_of(points) >= 0) == inside):.0%} right")
        ax.label_outer()
    handles = [*axes[0].get_legend_handles_labels()[0], Line2D([], [], color="black", label="the boundary")]
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    return figure


def _shade(ax: Axes, score_of: Callable[[pd.DataFrame], Any], inputs: pd.DataFrame, reach: float = 0) -> Any:
    """Colour the span of two inputs by their score, and draw the line where it is 0."""
    mesh = np.meshgrid(*np.linspace(inputs.min(), inputs.max(), 80).T)
    score = score_of(pd.DataFrame(dict(zip(inputs, map(np.ravel, mesh), strict=True)))).reshape(mesh[0].shape)
    reach = reach or abs(score).max() or 1
    filled = ax.contourf(*mesh, score, np.linspace(-reach, reach, 21), cmap="RdBu_r", alpha=0.6)
    if score.min() < 0 <= score.max():
        ax.contour(*mesh, score, [0], colors="black", linewidths=1.2)
    ax.set(xlabel=inputs.columns[0], ylabel=inputs.columns[1])
    return filled


def _scatter(ax: Axes, points: pd.DataFrame, low: pd.Series, labels: tuple[str, str], size: float) -> None:
    for at, label, colour, marker in zip((~low, low), labels, (NORMAL, LOW), "o^", strict=True):
        x, y = points[at].to_numpy().T
        ax.scatter(x, y, size, colour, marker=marker, edgecolors="white", linewidths=0.4, label=label)
    ax.set(xlabel=points.columns[0], ylabel=points.columns[1])


def search_history(history: Mapping[str, np.ndarray]) -> Figure:
    """The `history_` of a FIS that the intelligent optimiser trained."""
    table = pd.DataFrame(history).rename_axis("generation")
    engines = {
        title: table[[f"{key}_1", f"{key}_2"]].set_axis(["engine 1", "engine 2"], axis=1)
        for key, title in {"f": "F", "cr": "Cr", "sigma": "σ of fitness"}.items()
    }
    others = {
        "t between the engines": table[["t"]],
        "Targets": table.filter(like="target_").rename(columns=lambda name: name.removeprefix("target_")),
        "The leader's mean objective": table[["fitness"]],
    }
    return line_panels(engines | others)


@styled
def controller_surfaces(sigma: np.ndarray, t: np.ndarray, outputs: Mapping[str, np.ndarray]) -> Figure:
    """Each of the controller's outputs over a mesh of its two inputs."""
    figure, axes = grid(1, len(outputs), height=3.0)
    for ax, (name, output) in zip(axes, outputs.items(), strict=True):
        filled = ax.contourf(sigma, t, output, np.linspace(0.125, 0.775, 14))
        figure.colorbar(filled, ax=ax, label=name, ticks=np.arange(2, 8) / 10)
        ax.set(xlabel="spread of fitness, σ", ylabel="difference between the engines, t")
    return figure


@styled
def front(found: Mapping[str, np.ndarray]) -> Figure:
    """A Lai model's non-dominated set, `front_`, on the training and the validation rows."""
    figure, axes = grid(1, 2, height=3.0, sharex=True, sharey=True)
    for ax, part, title in zip(axes, ("train", "val"), ("training rows", "validation rows"), strict=True):
        x, y, chosen = found[f"specificity_{part}"], found[f"sensitivity_{part}"], found["chosen"]
        ax.plot(x, y, "o", alpha=0.6, label="non-dominated")
        ax.plot(x[chosen], y[chosen], "*", markersize=15, label="chosen by (35)")
        ax.set(title=title, xlabel="specificity", ylabel="sensitivity", xlim=(0, 1.03), ylim=(0, 1.05))
    figure.legend(handles=list(axes[0].lines), loc="outside right upper")
    return figure


@styled
def roc(curves: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    """ROC curves, each given as its false and true positive rates."""
    figure, (ax,) = grid(height=3.8)
    for label, (false_rate, true_rate) in curves.items():
        ax.plot(false_rate, true_rate, label=label)
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", label="chance")
    ax.set(xlabel="1 − specificity", ylabel="sensitivity", aspect=1)
    ax.legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
    return figure


@styled
def roc_points(tested: pd.DataFrame, paper: pd.DataFrame, data: str) -> Figure:
    """Each method's trials and their mean in ROC space, and the paper's point in the same colour.

    `tested` holds the test rows of `Trials.scores`, and `data` says what they were measured on.
    """
    figure, (ax,) = grid(height=4.4)
    ax.plot([0, 100], [0, 100], color=GREY, linestyle="--", linewidth=1)
    ax.text(52, 47, "chance", color=GREY, rotation=45, rotation_mode="anchor")
    dot: dict[str, Any] = {"marker": "o", "markersize": 3.5, "alpha": 0.45, "markeredgewidth": 0}
    mean: dict[str, Any] = {"marker": "o", "markersize": 9, "markeredgecolor": "white"}
    star: dict[str, Any] = {
        "marker": "*",
        "markersize": 14,
        "markerfacecolor": "none",
        "markeredgewidth": 1.3,
    }
    methods = []
    for k, (method, trials) in enumerate(tested.groupby("method", sort=False)):
        shared = {"color": "black" if method in BASELINES else f"C{k}", "linestyle": "", "clip_on": False}
        x, y = 100 - 100 * trials["specificity"], 100 * trials["sensitivity"]
        ax.plot(x, y, **dot, **shared)
        methods += ax.plot(x.mean(), y.mean(), label=method, zorder=3, **mean, **shared)
        if method in paper.index:
            quoted = paper.loc[method]
            ax.plot(100 - quoted["test specificity"], quoted["test sensitivity"], zorder=4, **star, **shared)
    kinds = {
        f"ours, on {data}: the mean": mean,
        f"ours, on {data}: one trial": dot,
        "quoted from the paper": star,
    }
    key = [Line2D([], [], color=GREY, linestyle="", label=label, **look) for label, look in kinds.items()]
    gap = Line2D([], [], linestyle="", label=" ")
    ax.legend(handles=[*methods, gap, *key], loc="center left", bbox_to_anchor=(1.04, 0.5), labelspacing=0.7)
    ax.set(xlim=(0, 100), ylim=(0, 100), aspect=1)
    ax.set(
        xlabel="normal rows classified as low, % (100 − specificity)",
        ylabel="low rows caught, % (sensitivity)",
    )
    return figure
