"""The notebooks' door to the steps of a study and their chores. `docs/interface.md` says what each is for."""

from hypolib.ecg import r_peaks, representative_beat
from hypolib.pipeline import report, unseen
from hypolib.pipeline.paper import Paper
from hypolib.pipeline.sliders import sliders
from hypolib.pipeline.stage import EQUATIONS, EXAMPLE, Stage
from hypolib.plots.style import origin_of
from hypolib.readers import find_recordings
from hypolib.study import replay, splits, survey
from hypolib.study.alarms import find_alarms
from hypolib.study.calibration import beside_real
from hypolib.study.comparison import (
    entrant,
    evaluate_methods,
    evaluate_personal,
    logistic_rivals,
    on_wider_inputs,
    same_inputs,
    side_by_side,
)
from hypolib.study.detection import list_alarms
from hypolib.study.fitting import fit_on
from hypolib.study.inputs import INPUTS, available, corrected_ms, relative_to_earlier_nights, with_baseline
from hypolib.study.lessons import plain_problem
from hypolib.study.metrics import auc
from hypolib.study.personal import has_enough_nights
from hypolib.study.published import FOUR_INPUTS, SIX_INPUTS, TWO_INPUTS, inputs_of, settings_of
from hypolib.study.simulate import simulate_nights
from hypolib.study.splits import find_patient, thin
from hypolib.study.sweep import one_study, over_cohorts
from hypolib.study.synthesis import draw_ecg, write_study
from hypolib.study.trials import Method, baselines, parts_of, run_trials

__all__ = [
    "EQUATIONS",
    "EXAMPLE",
    "FOUR_INPUTS",
    "INPUTS",
    "Method",
    "Paper",
    "SIX_INPUTS",
    "Stage",
    "TWO_INPUTS",
    "auc",
    "available",
    "baselines",
    "beside_real",
    "corrected_ms",
    "draw_ecg",
    "entrant",
    "evaluate_methods",
    "evaluate_personal",
    "find_alarms",
    "find_patient",
    "find_recordings",
    "fit_on",
    "has_enough_nights",
    "inputs_of",
    "list_alarms",
    "logistic_rivals",
    "on_wider_inputs",
    "one_study",
    "origin_of",
    "over_cohorts",
    "parts_of",
    "plain_problem",
    "r_peaks",
    "relative_to_earlier_nights",
    "replay",
    "report",
    "representative_beat",
    "run_trials",
    "same_inputs",
    "settings_of",
    "side_by_side",
    "simulate_nights",
    "sliders",
    "splits",
    "survey",
    "thin",
    "unseen",
    "with_baseline",
    "write_study",
]
