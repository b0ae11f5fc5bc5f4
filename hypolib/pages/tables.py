"""Results as tables of text, with the published figure beside ours."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hypolib.alarms.tradeoff import REAL_EPISODES
from hypolib.evaluation.splits import THREE_PARTS
from hypolib.experiments.labels import by_paper, group_of, real_name
from hypolib.experiments.trials import Trials, miss_of_75

RATES = ("sensitivity", "specificity")
BONUS = "bonus reached"

# For `with_intervals`: each figure's title and format.
RANKING = {
    "auc": ("AUC", ".2f"),
    "over_logistic": ("minus logistic regression", ".2f"),
    "over_clock": ("minus time of night", ".2f"),
}
WINDOWS = {
    "sensitivity": ("sensitivity", ".0%"),
    "specificity": ("specificity", ".0%"),
    "ppv": ("PPV", ".0%"),
    "npv": ("NPV", ".0%"),
    "gamma": ("γ", ".0%"),
    "geometric_mean": ("geometric mean", ".0%"),
}
ALARMS = {
    "episodes_in_time": ("within 30 minutes", ".0%"),
    "episodes_caught": ("at any time", ".0%"),
    "delay_min": ("mean delay, minutes", ".0f"),
    "false_alarms_per_night": ("false alarms per 8 hours", ".1f"),
    "time_in_alarm": ("share of the night ringing", ".0%"),
}
AT_LIMIT = {
    "in_time": ("within 30 minutes", ".0%"),
    "chance_in_time": ("by chance, within 30 minutes", ".0%"),
    "caught": ("at any time", ".0%"),
    "chance_any_time": ("by chance, at any time", ".0%"),
    "in_time_over_logistic": ("within 30 minutes, minus logistic regression", ".0%"),
    **{f"true_at_{name}": (f"true alarms at {name}'s rate of lows", ".0%") for name in REAL_EPISODES},
}
FIGURES = {"ranking": RANKING, "limit": AT_LIMIT, "windows": WINDOWS, "alarms": ALARMS}


def means_beside(results: Trials, paper: pd.DataFrame, also: str | None = None) -> pd.DataFrame:
    """For each method, our mean ± SD over trials on each part, and beneath it the paper's figures.

    Cells read sensitivity / specificity, then the figure named by `also`, in percent.
    """
    figures = [*RATES, also] if also else RATES
    rows = []
    for method, trials in results.scores.groupby("method", sort=False):
        by_part = dict(list(trials.groupby("part")))
        parts = [part for part in THREE_PARTS if part in by_part]
        ours = {part: _spread(by_part[part], figures) for part in parts}
        about = {"inputs": trials["inputs"].iloc[0], "parameters": _whole(trials["parameters"].iloc[0])}
        ours |= {"test AUC": _auc(by_part["test"]), BONUS: _bonus(by_part["test"])}
        rows.append({"method": method, "from": "ours", **about, **ours})
        if method in paper.index:
            quoted = {part: _quoted(paper.loc[method], part, figures) for part in parts}
            rows.append(
                {"from": "paper", "parameters": _whole(paper.loc[method].get("parameters")), **quoted}
            )
    table = pd.DataFrame(rows).fillna("").set_index("method")
    return _quoting(_filled(table), paper)


def best_beside(
    results: Trials, paper: pd.DataFrame, by: str = "balanced", also: str | None = None, near_75: bool = False
) -> pd.DataFrame:
    """For each method, the test figures of the paper's best trial, of ours, of the chosen one, and the mean.

    With `near_75`, our best trial is picked near a sensitivity of 75%, as Lai's is. Since there may be none,
    a further column moves every trial's threshold to that sensitivity on the test rows.
    """
    figures = [*RATES, also] if also else RATES
    scores, chosen = results.scores, results.best(results.choosing_part, by)
    best = results.best_near_75("test") if near_75 else results.best("test", by)
    rows = {}
    for method, tested in scores[scores["part"] == "test"].set_index("trial").groupby("method", sort=False):
        picked = _spread(tested.loc[[best[method]]], figures)
        if near_75 and miss_of_75(tested.loc[best[method], "sensitivity"]):
            picked += " (none near)"
        quoted = _quoted(paper.loc[method], "test", figures) if method in paper.index else ""
        rows[method] = {
            "inputs": tested["inputs"].iloc[0],
            "paper, best on test": quoted,
            "ours, picked on test near 75%" if near_75 else "ours, best on test (flattered)": picked,
            f"ours, chosen on {results.choosing_part}": _spread(tested.loc[[chosen[method]]], figures),
            "ours, mean ± SD": _spread(tested, figures),
            "ours, specificity if cut at 75% on test": _spread(tested, ["specificity_at_75"])
            if near_75
            else "",
            "ours, mean AUC": _auc(tested),
            BONUS: _bonus(tested),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    return _quoting(_filled(table, "paper, best on test"), paper)


def values_beside(ours: pd.DataFrame, values: pd.Series, paper: pd.DataFrame) -> pd.DataFrame:
    """Our table, with the paper's value for each row that it has too."""
    return _quoting(ours.assign(paper=values.map(str)).fillna({"paper": ""}), paper)


def with_intervals(table: pd.DataFrame, figures: dict[str, tuple[str, str]]) -> pd.DataFrame:
    """Columns `x`, `x_low` and `x_high` as one, for each `x` that `figures` maps to a title and a format."""

    def cell(row: pd.Series, name: str, form: str) -> str:
        value, low, high = (row.get(name + end) for end in ("", "_low", "_high"))
        if pd.isna(value):
            return "none"
        text = f"{value:z{form}}" + ("" if pd.isna(low) else f" ({low:z{form}} to {high:z{form}})")
        return text.replace("-", "−")

    return pd.DataFrame(
        {title: table.apply(cell, axis=1, args=(name, form)) for name, (title, form) in figures.items()}
    )


def method_table(table: pd.DataFrame, kind: str, inputs: Mapping[str, str] | None = None) -> pd.DataFrame:
    """One of `FIGURES` from `side_by_side`, with intervals, under the methods' real names and by paper."""
    shown = with_intervals(table, FIGURES[kind])
    if kind == "ranking":
        shown["p against chance, adjusted"] = table["p_holm"].map("{:.3f}".format)
    if inputs:
        shown.insert(1, "inputs", [inputs[label] for label in shown.index])
    return named(shown)


def named(table: pd.DataFrame) -> pd.DataFrame:
    """A table whose rows are methods, in the papers' order and under their real names.

    Whose each is comes last, so that a phone shows the first figure without scrolling.
    """
    table = table.loc[by_paper(list(table.index))].rename(columns=lambda name: name.replace("_", " "))
    return table.assign(paper=table.index.map(group_of)).rename(index=real_name).rename_axis("method")


def _quoting(table: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    table.attrs = paper.attrs
    return table


def _filled(table: pd.DataFrame, *kept: str) -> pd.DataFrame:
    return table.loc[:, (table != "").any() | table.columns.isin(kept)]


def _bonus(trials: pd.DataFrame) -> str:
    """In how many trials the search won its fitness's bonus, if it has one."""
    if "bonus" not in trials or trials["bonus"].isna().all():
        return ""
    won = int(trials["bonus"].sum())
    return f"{won} of {len(trials)}" if won else f"never in {len(trials)}"


def _spread(trials: pd.DataFrame, figures: Sequence[str]) -> str:
    percent = 100 * trials[list(figures)]
    if len(trials) == 1:
        return " / ".join(f"{value:.1f}" for value in percent.iloc[0])
    return " / ".join(f"{values.mean():.1f} ± {values.std():.1f}" for _, values in percent.items())


def _quoted(row: pd.Series, part: str, figures: Sequence[str]) -> str:
    return " / ".join(f"{row[f'{part} {figure}']:.2f}" for figure in figures)


def _auc(trials: pd.DataFrame) -> str:
    return f"{trials['auc'].mean():.2f}"


def _whole(count: float | None) -> str:
    return "" if pd.isna(count) else f"{count:.0f}"
