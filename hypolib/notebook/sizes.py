"""Notebook 12's results, from `over_cohorts`, as a picture and as tables, and in words for the released notebook."""

from math import inf

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hypolib.experiments.labels import FOUR_SYSTEMS, REFERENCE, by_paper, real_name
from hypolib.experiments.trials import LOGISTIC
from hypolib.experiments.verdicts import span
from hypolib.pages.tables import with_intervals
from hypolib.plots.outcomes import LINES
from hypolib.plots.style import GREY, SKY, styled

PUBLISHED_MS = {5: "night", 12: "San", 30: "injection", 60: "clamp"}
SOURCES = (
    "The marked sizes are quoted: +5 ms, spontaneous lows at night (abstract of Kézdi et al.,"
    " doi:10.3389/fendo.2025.1690371); +12 ms, children at night (San et al.); +30 ms, an insulin injection"
    " (abstract of Christensen et al., doi:10.1016/j.jdiacomp.2014.03.007); +60 ms, a clamp at 2.5 mmol/L"
    " (abstract, Diabetes 52:1469, 2003)."
)
TITLES = {"measured": "With measured variability", "published": "With the papers' whole spread"}
FIGURES = {
    "auc": ("the AUC", ".2f"),
    "episodes_in_time": ("episodes that ring within 30 minutes", ".0%"),
    "episodes_caught": ("episodes that ring at any time", ".0%"),
    "over_logistic": ("the AUC minus that of logistic regression", ".2f"),
}
STYLES = LINES | {"Chance": {"color": GREY, "linestyle": ":"}}
WORKS = 0.8  # the share of episodes that an alarm is asked to catch


@styled
def against_size(table: pd.DataFrame) -> Figure:
    """The AUC and the episodes that ring in time against the size of the response. One variability fits a phone."""
    kinds = [kind for kind in TITLES if kind in table.index]
    figure = Figure(figsize=(4.6 * len(kinds), 6.8), layout="constrained")
    axes = figure.subplots(2, len(kinds), sharex=True, sharey="row", squeeze=False)
    for row, name in zip(axes, ("auc", "episodes_in_time"), strict=True):
        for ax, kind in zip(row, kinds, strict=True):
            lines = _lines(table, kind)
            for place, (label, line) in enumerate(lines.items()):
                style = STYLES.get(label, {"color": SKY, "linestyle": "-."} if LOGISTIC in label else {})
                x = line["qtc_ms"] + 0.35 * (place - len(lines) / 2)  # apart, so that the intervals show
                (drawn,) = ax.plot(x, line[name], marker=".", linewidth=1.2, label=real_name(label), **style)
                ax.vlines(
                    x, line[f"{name}_low"], line[f"{name}_high"], drawn.get_color(), linewidth=0.8, alpha=0.6
                )
            ax.set_xticks([0, *PUBLISHED_MS], ["0", *(f"+{ms}\n{what}" for ms, what in PUBLISHED_MS.items())])
            ax.grid(axis="x", color="#e5e5e5")
            ax.set_axisbelow(True)
            ax.set(title=TITLES[kind]) if name == "auc" else ax.set(xlabel="QTc in a low, ms")
    axes[0, 0].set(ylabel="AUC on unseen patients", ylim=(0.42, 1))
    axes[1, 0].set(ylabel="episodes that ring within 30 min", ylim=(0, 1.02))
    axes[1, 0].yaxis.set_major_formatter(PercentFormatter(1))
    keys, names = axes[0, 0].get_legend_handles_labels()
    names = [name.replace(" regression on", ",") for name in names]
    figure.legend(
        keys, names, loc="outside upper center", ncols=2, fontsize=9, columnspacing=0.8, handlelength=1.3
    )
    return figure


def origin(cohorts: int, patients: int) -> str:
    return f"Simulated data: {cohorts} pairs of cohorts a point, of {patients} patients to train and as many to test."


def caption(false_alarms: float, budget: float) -> str:
    return (
        f"Means over cohorts, with 95% intervals. False alarms allowed: {false_alarms:g} in eight hours, with the"
        f" threshold placed in hindsight. The searches had {100 * budget:g}% of their papers' iterations. The SVM is"
        f" held against the logistic regression with its six inputs. {SOURCES}"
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
            f"{who} {span(rows['auc'], '.2f')} and {span(rows['episodes_caught'], '.0%')}"
            for who, rows in parts.items()
            if len(rows)
        )
        size = _ms(at["qtc_ms"].iloc[0])
        found = [f"at {size}, the AUC and the episodes caught are, for {'; for '.join(said)}."]
        needed: dict[float, list[str]] = {}
        for label, line in lines.items():
            enough = line.loc[line["episodes_caught"] >= WORKS, "qtc_ms"]
            needed.setdefault(enough.min() if len(enough) else inf, []).append(real_name(label))
        listed = (f"{_ms(ms) if ms < inf else 'none'} for {', '.join(needed[ms])}" for ms in sorted(needed))
        found.append(f"the smallest size tried that catches {WORKS:.0%} of episodes is {'; '.join(listed)}.")
        worse, better = (_against_logistic(lines, word) for word in ("worse", "better"))
        found.append(f"these are clearly worse than logistic regression: {worse}. Clearly better: {better}.")
        sentences += [f"{TITLES[kind]}: {sentence}" for sentence in found]
    return sentences


def _against_logistic(lines: dict[str, pd.DataFrame], word: str) -> str:
    """Who is clearly worse, or better, by the paired interval of AUC, at the sizes above zero."""
    found = []
    for label, line in lines.items():
        clear = line["over_logistic_high"] < 0 if word == "worse" else line["over_logistic_low"] > 0
        if len(sizes := line.loc[clear & (line.index > 0), "qtc_ms"]):
            found.append(f"{real_name(label)} at {', '.join(map(_ms, sizes))}")
    return "; ".join(found) or "none"


def _lines(table: pd.DataFrame, variability: str) -> dict[str, pd.DataFrame]:
    own = table.loc[variability]
    return {
        label: own.xs(label, level="method").sort_index()
        for label in by_paper(list(own.index.unique("method")))
    }


def _ms(size: float) -> str:
    return f"{size:+z.0f} ms"
