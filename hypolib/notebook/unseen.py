"""Notebook 09's helpers: the user's entrants, captions, and what it keeps for the report."""

import json
from collections.abc import Mapping

import pandas as pd

from hypolib.alarms.tradeoff import DESCRIPTIVE
from hypolib.cohort.description import read_description
from hypolib.cohort.inputs import available, prepare
from hypolib.errors import InputError
from hypolib.evaluation.results import Evaluation
from hypolib.experiments.labels import FOUR_SYSTEMS, REFERENCE, YOURS, group_of
from hypolib.experiments.published import FOUR_INPUTS
from hypolib.experiments.trials import CLOCK, LOGISTIC, Method
from hypolib.experiments.verdicts import answer, lacking, personal_verdict, verdict
from hypolib.notebook.stage import Stage
from hypolib.pages import tables
from hypolib.pipeline.own_models import Own, own_methods
from hypolib.plots import charts, outcomes
from hypolib.simulator.calibration import describe_response
from hypolib.simulator.nights import own_response

Results = Mapping[str, Evaluation]


def with_own(
    entrants: Mapping[str, Method], own: Own, table: pd.DataFrame, max_rows: int | None
) -> dict[str, Method]:
    """The entrants, then the models of `unseen.own`, each with a logistic regression on its inputs as its rival."""
    numbers = table.drop(columns=["glucose_mmol_l", "hypo"]).select_dtypes(["number", "bool"])
    methods = dict(entrants)
    for name, method in own_methods(own, available(numbers, numbers.columns), max_rows).items():
        ranks = table[["glucose_mmol_l", "hypo", *method.inputs]].astype(float).corr("spearman").abs()
        if len(copies := ranks.index[2:][ranks.iloc[2:, :2].max(axis=1) > 0.999]):
            raise InputError(f"unseen.own: {name}: {copies[0]} is a copy of glucose or of the label.")
        rivals = [set(each.inputs) for label, each in methods.items() if label.startswith(LOGISTIC)]
        if set(method.inputs) not in rivals:
            methods[f"{LOGISTIC} on {', '.join(method.inputs)}"] = Method("logistic", method.inputs)
        methods[name] = method
    return methods


def reference(stage: Stage, table: pd.DataFrame) -> pd.Series | None:
    """The simulator's own response for each row, if notebook 01 simulated this cohort with a linear one."""
    simulator = read_description(stage.data_dir / "cohort/cohort.json").simulator
    if not simulator or simulator["response"] != "linear" or table.attrs["source"] != "simulated":
        return None
    bazett = prepare(table, night=table.attrs["night"], baseline=table.attrs["baseline"])
    return own_response(bazett, simulator["variability"])


def show_trap(stage: Stage, found: pd.DataFrame, figure: str, name: str) -> None:
    means = ", and ".join(f"{values.mean():.2f} when {way}" for way, values in found.items())
    origin = (
        f"Simulated data: {len(found)} cohorts of 16 in which the heart does not respond to glucose at all."
    )
    caption = f"With nothing to find, the {figure} averages {means}."
    stage.figure(outcomes.narrow(charts.dots(found, figure, mark=0.5)), caption, f"lesson_{name}", origin)


def show_power(stage: Stage, power: pd.DataFrame) -> None:
    chart = charts.curves(
        {"Share of cohorts that pass the permutation test": power.add_prefix("effect ")}, points=True
    )
    origin = (
        f"Simulated data: {stage.parameters['cohorts']} cohorts for each point, with one night a patient."
    )
    chart.axes[0].set_xticks(list(power.index))
    caption = "How many patients a study needs, for logistic regression. Effect 1 is San's size of response."
    stage.figure(outcomes.narrow(chart), caption, "lesson_power", origin)


def show_verdict(stage: Stage, everything: pd.DataFrame, results: Results, table: pd.DataFrame) -> None:
    """The answer with its chart, then every method against chance."""
    false_alarms, share = stage.parameters.get("false_alarms"), stage.parameters.get("budget", 1)
    *sentences, basis = verdict(everything, results[LOGISTIC].counts)
    notes = [f"The searches had {100 * share:g}% of their papers' iterations."] if share < 1 else []
    if table.attrs["source"] == "simulated" and "rtpc" in table:
        notes.append("Methods with six inputs or the wider set see the T wave, whose response is assumed.")
    own = {name for entry in stage.parameters.get("own", {}).values() for name in entry["inputs"]}
    covered = table.dropna(subset=available(table, FOUR_INPUTS))
    if gaps := sorted(name for name in own if covered[name].isna().any()):
        notes.append(f"Windows without {', '.join(gaps)} are left out for every method alike.")
    short = lacking(table) + answer(everything, false_alarms or 0)
    stage.say(" ".join(short))
    caption = f"The main methods on new patients. {_limit(stage)}"
    stage.figure(outcomes.headline(everything), caption, "headline")
    stage.say(data := " ".join([basis, describe_response(table), *notes]))
    caption = "Every method on patients it has not seen. The grey bands are from the circular-shift permutation test."
    stage.figure(outcomes.against_chance(everything), caption, "chance")
    stage.say(" ".join(sentences), "verdict")
    about = {"origin": stage.origin, "source": table.attrs["source"], "answer": short, "data": data}
    stage.write("verdict.json", about | {"sentences": [*sentences, basis, *notes]})


def show_ranking(
    stage: Stage,
    everything: pd.DataFrame,
    results: Results,
    entrants: Mapping[str, Method],
    table: pd.DataFrame,
) -> None:
    inputs = {
        label: ", ".join(each.predictions.attrs.get("inputs", ["not recorded"]))
        for label, each in results.items()
    }
    inputs |= {label: method.describe_inputs(table) for label, method in entrants.items()}
    inputs[REFERENCE] = "hr, qtc"  # all that `own_response` reads
    caption = (
        "Mean AUC and paired differences, with 95% intervals. Each method is held against the logistic regression"
        f" that has its inputs or, if there is none, the one on {inputs[LOGISTIC].removesuffix(' only')}."
    )
    if REFERENCE in results:
        caption += " The simulator's own response is not trained, and its p value is not adjusted."
    stage.table(tables.method_table(everything, "ranking", inputs), caption, "ranking")
    caption = (
        "Window by window, at each method's own threshold. PPV is the share of windows classified as low that"
        " are low; NPV, the same for normal."
    )
    stage.table(tables.method_table(everything, "windows"), caption, "windows")
    blind = everything.loc[LOGISTIC, "time_without_cover"]
    caption = f"The counts behind these figures. For {blind:.1%} of the night there was no usable input."
    stage.table(_counts(results[LOGISTIC]), caption, "counts")


def show_alarms(stage: Stage, everything: pd.DataFrame, results: Results) -> None:
    false_alarms, windows = stage.parameters["false_alarms"], stage.parameters["alarm_windows"]
    rule = f"An alarm rings after {windows} windows in a row are classified as low."
    caption = f"{rule} False alarms are per 8 hours in which one could ring; one that rings on counts every 30 minutes."
    stage.figure(outcomes.alarm_curves(results, false_alarms), caption, "alarm_curves")
    caption = f"Episodes that ring, with 95% intervals. {_limit(stage)}"
    stage.table(tables.method_table(everything, "limit"), caption, "alarms_at_budget")
    caption = (
        "Episodes that ring at each method's own threshold. Ringing all night would catch every one, so read the"
        " false alarms and the share of the night too."
    )
    stage.table(tables.method_table(everything, "alarms"), caption, "alarms")


def show_personal(stage: Stage, personal: pd.DataFrame, results: Results, left_out: pd.DataFrame) -> None:
    caption = (
        "Each person's later nights, on those that every model could score. Logistic regression and the time of"
        " night are also trained on the person's own earlier nights."
    )
    stage.figure(outcomes.against_chance(personal), caption, "personal_chance")
    stage.say(personal_verdict(personal), "personal_verdict")
    stage.table(tables.method_table(personal, "ranking"), "Mean AUC, with 95% intervals.", "personal_ranking")
    stage.table(tables.method_table(personal, "limit"), _limit(stage), "personal_budget")
    stage.table(_counts(results[CLOCK]), "The counts behind these figures.", "personal_counts")
    caption = (
        "What each model could not score, as no earlier night held a low or the night had no usable input."
    )
    stage.table(tables.named(left_out), caption, "personal_left_out")
    stage.write("personal.parquet", personal)
    if (beat := personal["beats_chance"].drop(CLOCK)).any():  # so the first screen must say it too
        saved = json.loads((stage.out_dir / "verdict.json").read_bytes())
        sentence = f"Tested on each person's later nights, {beat.sum()} of {len(beat)} models beat chance."
        stage.write("verdict.json", saved | {"answer": list(dict.fromkeys([*saved["answer"], sentence]))})


def finish(stage: Stage, everything: pd.DataFrame, results: Results) -> None:
    ranked = everything.sort_values("auc", ascending=False)
    ranked.attrs = {key: results[LOGISTIC].predictions.attrs.get(key) for key in ("source", "name", "credit")}
    stage.write("comparison.parquet", ranked)
    per_patient = {label: result.per_patient for label, result in results.items()}
    stage.write("per_patient.parquet", pd.concat(per_patient, names=["method"]))
    stage.plot(ranked[["auc"]])
    first_own = [label for label in results if group_of(label) == YOURS][:1]
    aucs = {"unseen_auc": ranked["auc"].filter(FOUR_SYSTEMS), "own_auc": ranked["auc"].filter(first_own)}
    stage.write("headline.json", {key: values.mean() for key, values in aucs.items() if len(values)})
    stage.finish(ranked[["auc", "sensitivity", "specificity"]].round(4).to_dict(orient="index"))


def _limit(stage: Stage) -> str:
    return f"False alarms allowed: {stage.parameters['false_alarms']:g} per 8 hours. {DESCRIPTIVE}"


def _counts(result: Evaluation) -> pd.DataFrame:
    return result.counts.drop("unverified_alarms").rename(lambda name: name.replace("_", " ")).to_frame().T
