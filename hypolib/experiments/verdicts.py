"""What a table from `side_by_side` supports, in sentences. None of them is written in advance."""

from collections.abc import Mapping

import pandas as pd

from hypolib.cohort.inputs import available
from hypolib.experiments.labels import FOUR_SYSTEMS, REFERENCE, YOURS, group_of, real_name
from hypolib.experiments.trials import BASELINES, CLOCK

MEASURED_BY = {
    "qtc": "QT",
    "rtpc": "T-wave intervals",
    "t_amp": "T-wave amplitude",
    "t_sym": "T-wave symmetry",
    "rmssd": "heart-rate variability",
}


def lacking(table: pd.DataFrame) -> list[str]:
    """A sentence on what a prepared cohort lacks, if anything, and on what that means for the published systems."""
    missing = [name for column, name in MEASURED_BY.items() if not available(table, [column])]
    if not missing:
        return []
    sentence = f"This cohort has no {' or '.join(filter(None, [', '.join(missing[:-1]), missing[-1]]))}."
    if "QT" in missing:
        sentence += (
            " The published systems were built for QT and had none, so this is no test of them as published."
        )
    elif "T-wave intervals" in missing:
        sentence += " Nuryani's SVMs ran without some of their inputs."
    return [sentence]


def verdict(table: pd.DataFrame, counts: Mapping[str, int]) -> list[str]:
    """What `side_by_side` supports, in plain sentences, the answer first."""
    table = table.drop(index=REFERENCE, errors="ignore").rename(index=real_name)
    heart = table.drop(index=CLOCK)
    detectors = table[~table.index.str.startswith(BASELINES)]
    informative = heart.index[heart["beats_chance"]]
    name = heart["auc"].idxmax()
    top = heart.loc[name]
    if informative.empty:
        sentences = ["No method is shown to be better than chance on patients it has not seen."]
    else:
        sentences = [f"Better than chance on unseen patients: {len(informative)} of {len(heart)} methods."]
        rest = heart.index.drop(informative)
        others = f"Not shown to be better than chance: {_listed(rest)}."
        sentences.append(others if 0 < len(rest) < len(informative) else f"They are: {_listed(informative)}.")
    sentences += [
        f"The highest mean AUC is {top.auc:.2f} (95% interval {top.auc_low:.2f} to {top.auc_high:.2f}), for"
        f" {name}. Chance is 0.50, and the highest of {len(heart)} is a little flattered by being picked.",
        _against(detectors, "over_logistic", "logistic regression with at least the same inputs"),
        _against(detectors, "over_clock", f"the time of night alone (AUC {table.loc[CLOCK, 'auc']:.2f})"),
    ]
    if counts["episodes"] and "caught" not in table:
        sentences.append(
            f"As an alarm, {name} catches {top.episodes_caught:.0%} of episodes, with"
            f" {top.false_alarms_per_night:.1f} false alarms a night, and rings for {top.time_in_alarm:.0%}"
            " of the night."
        )
    basis = (
        f"This rests on {counts['patients']} patients ({counts['patients_without_low']} without a low),"
        f" {counts['nights']:,} nights, {counts['episodes']:,} episodes and {counts['rows']:,} windows."
    )
    if counts["patients"] - counts["patients_without_low"] < 5:
        basis += " With fewer than five patients who have lows, even the intervals are unreliable."
    return [*sentences, basis]


def answer(table: pd.DataFrame, false_alarms: float) -> list[str]:
    """The verdict for someone who has not met the methods: ranking, alarms, simpler ways, and their own models."""
    systems = table.loc[table.index.intersection(FOUR_SYSTEMS)]
    called = "published systems"
    if systems.empty:
        systems, called = table[~table.index.str.startswith((*BASELINES, REFERENCE))], "methods"

    def some(which: pd.Series) -> str:
        return {0: "none", len(which): "all"}.get(which.sum(), str(which.sum()))

    ranking = (
        f"On patients they had not met, the {len(systems)} {called} told low glucose from normal with an AUC of"
        f" {span(systems['auc'], '.2f')} (0.5 is guessing, 1 is perfect), and {some(systems['beats_chance'])} of"
        " them clearly beat chance."
    )
    others = table["beats_chance"].drop([*systems.index, REFERENCE], errors="ignore")
    if others.any() and not systems["beats_chance"].any():
        ranking += f" Of the {len(others)} other methods, {some(others)} did."
    alarms = "No low lasted 15 minutes, so alarms cannot be judged."
    if systems["caught"].notna().any():
        shares = {name: span(values, ".0%") for name, values in systems.items()}
        alarms = (
            f"Allowed {false_alarms:g} false alarm{'s' * (false_alarms != 1)} a night, they rang within 30 minutes"
            f" for {shares['in_time']} of the episodes of low glucose (chance: {shares['chance_in_time']}), and at"
            f" any time for {shares['caught']} (chance: {shares['chance_any_time']}). At real cohorts' rates of"
            f" lows, {span(systems.filter(like='true_at_').stack(), '.0%')} of their alarms would be true."
        )
    better = (systems["over_logistic_low"] > 0) & systems["beats_chance"]
    worse, logistic = systems["over_logistic_high"] < 0, systems["auc"] - systems["over_logistic"]
    simpler = (
        f"Logistic regression with at least the same inputs reached an AUC of {span(logistic, '.2f')}, and"
        f" {some(better)} of them clearly beat it"
        + (f"; {some(worse)} did clearly worse." if worse.any() else ".")
    )
    own = [
        f"Your model {name} reached an AUC of {row.auc:.2f} (95% interval {row.auc_low:.2f} to {row.auc_high:.2f}),"
        f" and {'clearly beat' if row.beats_chance else 'did not clearly beat'} chance."
        for name, row in table[table.index.map(group_of) == YOURS].iterrows()
    ]
    return [ranking, alarms, simpler, *own]


def personal_verdict(table: pd.DataFrame) -> str:
    """What `side_by_side` of `evaluate_personal` supports."""
    heart, clock = table.drop(index=CLOCK).rename(index=real_name), table.loc[CLOCK, "auc"]
    informative = heart["beats_chance"]
    return (
        f"On each person's later nights the heart's AUC is {heart['auc'].min():.2f} to {heart['auc'].max():.2f}."
        f" Shown to be better than chance: {_listed(heart.index[informative]) or 'none'}. "
        + _against(heart, "over_clock", f"each person's own clock (AUC {clock:.2f})")
    )


def span(values: pd.Series, form: str) -> str:
    """The least and the greatest, or one figure if they read the same."""
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))


def _against(table: pd.DataFrame, difference: str, baseline: str) -> str:
    # Beating a baseline that happens to lie below chance is no merit.
    better = table.index[(table[f"{difference}_low"] > 0) & table["beats_chance"]]
    if better.empty:
        return f"No detector is shown to be better than {baseline}."
    return f"Better than {baseline}, by a paired interval that excludes zero: {_listed(better)}."


def _listed(names: pd.Index) -> str:
    return "; ".join(names)
