"""What the notebooks import: the steps of an experiment, and helpers that show results."""

from hypolib.alarms.detection import list_alarms
from hypolib.alarms.events import find_alarms
from hypolib.alarms.tradeoff import true_alarms
from hypolib.cohort.inputs import INPUTS, available, corrected_ms, relative_to_earlier_nights, with_baseline
from hypolib.ecg import r_peaks, representative_beat
from hypolib.evaluation import splits
from hypolib.evaluation.fitting import fit_on
from hypolib.evaluation.metrics import auc
from hypolib.evaluation.personal import has_enough_nights
from hypolib.evaluation.splits import find_patient, thin
from hypolib.experiments.comparison import (
    entrant,
    evaluate_methods,
    evaluate_personal,
    logistic_rivals,
    on_wider_inputs,
    same_inputs,
    shortened,
    side_by_side,
)
from hypolib.experiments.effect_size import one_study, over_cohorts, quick_figures, with_error
from hypolib.experiments.labels import real_name
from hypolib.experiments.published import FOUR_INPUTS, SIX_INPUTS, TWO_INPUTS, inputs_of, settings_of
from hypolib.experiments.trials import Method, baselines, parts_of, run_trials
from hypolib.notebook import replay, report, sizes, survey, unseen
from hypolib.notebook.paper import Paper
from hypolib.notebook.stage import EQUATIONS, EXAMPLE, Stage
from hypolib.notebook.toy_data import plain_problem
from hypolib.notebook.widgets import sliders
from hypolib.plots.style import origin_of
from hypolib.readers import find_recordings
from hypolib.simulator.calibration import beside_real, response_size
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import draw_ecg, write_study
