import json
from pathlib import Path

import pandas as pd
import pytest

from hypolib import InputWarning, detect, detector, prepare, simulate_table
from hypolib.alarms.detection import list_alarms
from hypolib.cohort.read import read_night
from hypolib.evaluation.fitting import fit_on
from hypolib.notebook import replay
from hypolib.plots.night import night_chart, night_strip
from hypolib.simulator.nights import simulate_nights
from hypolib.simulator.waveform import write_study


@pytest.mark.parametrize(
    ("aucs", "chosen"), [([0.9, 0.5], 1), ([0.9, None, 0.7, 0.5], 2), ([0.6, 0.9, 0.8, 0.5], 0)]
)
def test_the_median_patient_is_never_the_best(aucs, chosen):
    assert replay.median_patient(pd.DataFrame({"auc": aucs}, dtype=float)) == chosen


def test_each_patient_gives_the_night_with_most_time_low():
    hypo = pd.array([True, None, True, True, False, None], dtype="boolean")
    table = pd.DataFrame({"patient": list("aaaabb"), "night": [1, 1, 2, 2, 1, 2], "hypo": hypo})
    assert replay.lowest_nights(table).index.tolist() == [2, 3, 4]


def test_a_specificity_outranks_the_budget_and_is_never_ignored_in_silence():
    model, rule = replay.with_threshold_rule(detector("logistic"), 1, 0.9)
    assert model.specificity == 0.9 and "specificity of 0.9" in rule
    with pytest.warns(InputWarning, match="takes no specificity"):
        assert "own" in replay.with_threshold_rule(detector("frm"), 1, 0.9)[1]


def test_the_ecg_shown_is_that_of_the_windows_marked(tmp_path):
    write_study(simulate_nights(1, seed=3, nights=2), tmp_path / "recordings", fs=100)
    (described := tmp_path / "cohort.json").write_text(json.dumps({"path": None, "options": {}}))
    night = read_night(*(tmp_path / f"recordings/sim01-2.{kind}" for kind in ("edf", "csv")))[3:].assign(
        patient="sim01"
    )
    detected = detect(fit_on(detector("lr"), prepare(simulate_table(4)), ["hr"]), night)
    found = replay.glimpses(replay.ecg_of(night, described, Path()), detected)
    rows = night.loc[
        [night.hr_bpm.first_valid_index(), night.dropna(subset="hr_bpm").glucose_mmol_l.idxmin()]
    ]
    assert [each.time for each in found] == rows.time.tolist()
    qt_ms = [each.beat.marks_ms["t_end"] - each.beat.marks_ms["qrs_onset"] for each in found]
    assert qt_ms == pytest.approx(rows.qt_ms.tolist())
    assert len(night_chart(detected, list_alarms(detected), found).axes) == 3 + 4
    assert replay.ecg_of(night.assign(patient="nobody"), described, Path()) is None


def test_the_strip_draws_an_alarm_from_the_end_of_its_window():
    time = pd.date_range("2024-01-01 23:00", periods=4, freq="30min")
    rows = pd.DataFrame(
        {"patient": "a", "time": time, "score": 1.0, "alarm": [0, 1, 0, 0], "hypo": [0, 0, 1, 1]}
    )
    *_, alarm, low = night_strip(rows, pd.Series({"a": 0.5})).axes[0].collections
    assert [tuple(bar.get_paths()[0].get_extents().intervalx) for bar in (alarm, low)] == [
        (24, 24.5),
        (24, 25),
    ]
