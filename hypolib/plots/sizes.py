"""Notebook 12's results, from `over_cohorts`, as a picture, as tables and in words."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hypolib.plots.outcomes import LINES
from hypolib.plots.style import grid, styled
from hypolib.plots.tables import with_intervals
from hypolib.study.names import FOUR_SYSTEMS, REFERENCE, by_paper, real_name
from hypolib.study.trials import LOGISTIC

PUBLISHED_MS = {5: "night", 12: "San", 30: "injection", 60: "clamp"}
SOURCES = (
    "The marked sizes are quoted: +5 ms, spontaneous lows at night (abstract of Kézdi et al.,"
    " doi:10.3389/fendo.2025.1690371); +12 ms, children at night (San et al.); +30 ms, an insulin injection"
    " (abstract of Christensen et al., doi:10.1016/j.jdiacomp.2014.03.007); +60 ms, a clamp at 2.5 mmol/L"
    " (abstract, Diabetes 52:1469, 2003)."
)
TITLES = {"measured": "Hearts that vary as measured ones do", "published": "With the papers' whole spread"}
FIGURES = {
    "auc": ("the AUC", ".2f"),
    "episodes_caught": ("episodes caught within the budget", ".0%"),
    "over_logistic": ("the AUC minus that of logistic regression", ".2f"),
}
WORKS = 0.8  # the share of episodes that an alarm is asked to catch


@styled
def against_size(table: pd.DataFrame) -> Figure:
    """The AUC and the episodes caught against the size of the response, for each variability."""
    kinds = [kind for kind in TITLES if kind in table.index]
    figure, axes = grid(2, len(kinds), height=3.1, sharex=True, sharey="row")
    for row, name in zip(axes.reshape(2, -1), ("auc", "episodes_caught"), strict=True):
        for ax, kind in zip(row, kinds, strict=True):
            for label, line in _lines(table, kind).items():
                style = LINES.get(label, {"color": "black", "linestyle": "-."} if LOGISTIC in label else {})
                (drawn,) = ax.plot(line["qtc_ms"], line[name], marker=".", label=real_name(label), **style)
                band = line["qtc_ms"], line[f"{name}_low"], line[f"{name}_high"]
                ax.fill_between(*band, color=drawn.get_color(), alpha=0.12, linewidth=0)
            ax.set_xticks(
                [0, *PUBLISHED_MS],
                ["0", *(f"+{ms}\n{what}" for ms, what in PUBLISHED_MS.items())],
                fontsize=8,
            )
            ax.grid(axis="x", color="#dddddd")
            ax.set(title=TITLES[kind]) if name == "auc" else ax.set(xlabel="QTc in a low, ms")
    axes[0].set(ylabel="AUC on unseen patients", ylim=(0.42, 1))
    axes[len(kinds)].set(ylabel="episodes caught within the budget", ylim=(0, 1.02))
    axes[len(kinds)].yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def origin(cohorts: int, patients: int) -> str:
    return f"Simulated data: {cohorts} studies a point, each trained on {patients} patients and tested on {patients} others."


def caption(false_alarms: float, budget: float) -> str:
    return (
        f"Means over studies, with 95% intervals. False alarms allowed: {false_alarms:g} a night, with the threshold"
        f" placed in hindsight. The searches had {100 * budget:g}% of their papers' iterations. {SOURCES}"
    )


def tables(table: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, str]]:
    """Every figure under every variability, with its caption."""
    return {
        f"{kind}_{figure}": (_by_size(table, kind, figure), f"{TITLES[kind]}: {what}, with 95% intervals.")
        for kind in TITLES
        for figure, (what, _) in FIGURES.items()
        if kind in table.index
    }


def in_order(by_method: pd.DataFrame) -> pd.DataFrame:
    """A column for each method, under its real name, to be drawn from the bottom up."""
    return by_method[by_paper(list(by_method))[::-1]].rename(columns=real_name)


def _by_size(table: pd.DataFrame, variability: str, figure: str) -> pd.DataFrame:
    """One figure with its interval: a row for each method, and a column for each size of response."""
    rows = {
        real_name(label): with_intervals(line, {figure: ("", FIGURES[figure][1])})[""].set_axis(
            line["qtc_ms"].map(_ms)
        )
        for label, line in _lines(table, variability).items()
        if line[figure].notna().any()
    }
    return pd.DataFrame(rows).T.rename_axis("method")


def findings(table: pd.DataFrame) -> list[str]:
    """What the curves show, in sentences."""
    sentences = []
    for kind in (kind for kind in TITLES if kind in table.index):
        lines = _lines(table, kind)
        effect = min(lines[LOGISTIC].index, key=lambda effect: abs(effect - 1))
        at = pd.DataFrame({label: line.loc[effect] for label, line in lines.items()}).T
        systems = at.loc[at.index.intersection(FOUR_SYSTEMS)]
        parts = {"the published systems": systems, "logistic regression": at.loc[[LOGISTIC]]}
        parts["the simulator's own response"] = at.loc[[REFERENCE]]
        said = (
            f"{who} {_span(rows['auc'], '.2f')} and {_span(rows['episodes_caught'], '.0%')}"
            for who, rows in parts.items()
            if len(rows)
        )
        size = _ms(at["qtc_ms"].iloc[0])
        sentences.append(f"{TITLES[kind]}, at {size}. The AUC and the episodes caught: {'; '.join(said)}.")
        needed: dict[str, list[str]] = {}
        for label, line in lines.items():
            enough = line.loc[line["episodes_caught"] >= WORKS, "qtc_ms"]
            needed.setdefault(_ms(enough.min()) if len(enough) else "none", []).append(real_name(label))
        listed = "; ".join(f"{size} for {', '.join(names)}" for size, names in needed.items())
        sentences.append(f"The smallest size tried at which {WORKS:.0%} of episodes are caught: {listed}.")
        for word, bound, sign in (("Worse", "high", -1), ("Better", "low", 1)):
            sizes = {
                real_name(label): line.loc[
                    (sign * line[f"over_logistic_{bound}"] > 0) & (line.index > 0), "qtc_ms"
                ]
                for label, line in lines.items()
            }
            found = "; ".join(f"{name} at {', '.join(map(_ms, ms))}" for name, ms in sizes.items() if len(ms))
            sentences[-1] += (
                f" {word} than logistic regression, by the paired interval of AUC: {found or 'none'}."
            )
    return sentences


def _lines(table: pd.DataFrame, variability: str) -> dict[str, pd.DataFrame]:
    own = table.loc[variability]
    return {
        label: own.xs(label, level="method").sort_index()
        for label in by_paper(list(own.index.unique("method")))
    }


def _ms(size: float) -> str:
    return f"{size:+z.0f} ms"


def _span(values: pd.Series, form: str) -> str:
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))
