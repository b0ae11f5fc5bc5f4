"""One model for each person: trained on their earlier nights, tested on their later ones."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from math import ceil

import pandas as pd

from hypolib.errors import InputError, warn
from hypolib.evaluation.fitting import Fitter, score_rows, set_budget
from hypolib.evaluation.results import Evaluation, summarise
from hypolib.evaluation.splits import complete_rows
from hypolib.parallel import Jobs

FEWEST_ROWS = 3  # of each class, to learn from: a quarter of an hour in five-minute windows
ENOUGH_NIGHTS = 4  # for a person's own model to be worth trying


def by_night(
    fitter: Fitter, rows: pd.DataFrame, start: pd.DataFrame | None, folds: int, jobs: Jobs
) -> pd.DataFrame:
    """`score` and `predicted` for the nights that can be scored. `fold` is the number of nights learnt from.

    With `start`, each person's model is first fitted on the other people in it.
    """
    pool = None if start is None else fitter.needed(start)
    people = [own for _, own in fitter.needed(rows).groupby("patient", observed=True)]
    results = jobs.map(partial(_one_person, fitter=fitter, pool=pool, folds=folds), people, "people")
    answers, refusals = ([each for result in results for each in result[part]] for part in (0, 1))
    if not answers:
        raise InputError(
            refusals[0]
            if refusals
            else f"Nobody has a night that follows at least {FEWEST_ROWS} low and {FEWEST_ROWS} normal windows of"
            ' their own. Add nights, raise threshold_mmol_l, or use by="patient".'
        )
    if refusals:
        message = f"{len(refusals)} personal models could not be fitted, so their nights are not scored."
        warn(f"{message} The first: {refusals[0]}")
    return pd.concat(answers).sort_index()


def unscored(result: Evaluation, rows: pd.DataFrame) -> pd.Series:
    """How many of the people and nights in `rows` have no score in the evaluation."""
    scored = result.predictions.dropna(subset="score")
    counts = {
        "patients_not_scored": rows["patient"].nunique() - scored["patient"].nunique(),
        "nights_not_scored": len(_nights(rows).unique()) - len(_nights(scored).unique()),
    }
    return pd.Series(counts)


def with_unscored(result: Evaluation, rows: pd.DataFrame) -> Evaluation:
    return replace(result, counts=pd.concat([result.counts, unscored(result, rows)]))


def on_shared_nights(
    results: Mapping[str, Evaluation], rows: pd.DataFrame, alarm_windows: int, seed: int
) -> dict[str, Evaluation]:
    """The evaluations again, on just the nights that all of them scored, so that they can be compared."""
    shared = set.intersection(*(set(_nights(result.predictions).unique()) for result in results.values()))
    again = {}
    for label, result in results.items():
        kept = result.predictions[_nights(result.predictions).isin(shared)].reset_index(drop=True)
        again[label] = with_unscored(summarise(kept, alarm_windows, seed), rows)
    return again


def has_enough_nights(table: pd.DataFrame) -> bool:
    """Whether two people have `ENOUGH_NIGHTS` nights, with an episode's worth of lows on two or more."""
    lows = table["hypo"].astype(float).groupby([table["patient"], table["night"]], observed=True).sum()
    people = (lows >= FEWEST_ROWS).groupby(level=0, observed=True)
    return bool(((people.size() >= ENOUGH_NIGHTS) & (people.sum() >= 2)).sum() >= 2)


def _nights(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[["patient", "night"]])


def _one_person(
    rows: pd.DataFrame, *, fitter: Fitter, pool: pd.DataFrame | None, folds: int
) -> tuple[list[pd.DataFrame], list[str]]:
    """The answers for each stretch of nights, and the message of each fit that was refused."""
    features = fitter.features
    start = None if pool is None else fitter.fit(pool[pool["patient"] != rows["patient"].iloc[0]])
    number = pd.Series(pd.factorize(rows["night"])[0], index=rows.index)  # the rows are in order of time
    answers, refusals = [], []
    for first, stop in _stretches(number.max() + 1, folds):
        earlier, tested = rows[number < first], rows[number.between(first, stop - 1)]
        past = complete_rows(earlier, features)
        inputs, lows = tested[features].dropna(), past["hypo"].sum()
        if inputs.empty or (start is None and min(lows, len(past) - lows) < FEWEST_ROWS):
            continue
        try:
            if start is None:
                fitted = replace(fitter, unit="night").fit(earlier)
            else:
                fitted = start.adapt(past[features], past["hypo"], past["night"]) if len(past) else start
                if fitter.false_alarms is not None and len(past):
                    fitted = set_budget(fitted, earlier, fitter.false_alarms)
        except InputError as error:
            refusals.append(str(error))
        else:
            answers.append(pd.DataFrame({"fold": first}, tested.index).join(score_rows(fitted, inputs)))
    return answers, refusals


def _stretches(nights: int, folds: int) -> Iterator[tuple[int, int]]:
    """The nights that each model serves, from 0. Where one ends depends on no later night."""
    first = 0
    while first < nights:
        stop = first + max(1, ceil(first / folds))
        yield first, stop
        first = stop
