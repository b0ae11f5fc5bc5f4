"""`unseen.own`: from an entry in params.yaml to a row of the report."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from sklearn.ensemble import RandomForestClassifier

from hypolib import InputError, Jobs, evaluate, prepare, simulate_table
from hypolib.experiments.comparison import evaluate_methods, same_inputs, shortened
from hypolib.experiments.trials import LOGISTIC, Method, run_trials
from hypolib.notebook import unseen
from hypolib.pipeline.fingerprints import fingerprint_of
from hypolib.pipeline.own_models import own_methods
from hypolib.pipeline.params import checked, read_params
from hypolib.pipeline.privacy import taken
from hypolib.pipeline.runner import check
from hypolib.pipeline.scaffold import init_study

FOREST = {"model": "sklearn.ensemble.RandomForestClassifier", "inputs": ["hr", "qtc"]}
MINE = {"Mine": {"model": "mine.Rising", "inputs": ["qtc"], "settings": {}}}
CLASS = """
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from models.signs import SIGN


class Rising(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_, self.cut_ = np.unique(y), np.median(X)
        return self

    def decision_function(self, X):
        return SIGN * (np.asarray(X)[:, 0] - self.cut_)

    def predict(self, X):
        return self.decision_function(X) >= 0
"""


@pytest.fixture(scope="module")
def table():
    return prepare(simulate_table(6, 4, variability="measured"), baseline="median")


@pytest.fixture
def study(tmp_path, monkeypatch):
    init_study(folder := tmp_path / "study")
    (folder / "mine.py").write_text(CLASS)
    (folder / "models").mkdir()
    (folder / "models/signs.py").write_text("SIGN = 1")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield folder
    for name in ("mine", "models", "models.signs"):
        sys.modules.pop(name, None)


def enter(own):
    params = YAML().load(Path("params.yaml"))
    params["unseen"]["own"] = own
    YAML().dump(params, Path("params.yaml"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model": "sklearn.ensemble.RandomForrestClassifier"}, "Did you mean 'RandomForestClassifier'"),
        ({"model": "sklern.ensemble.RandomForestClassifier"}, "No module named 'sklern'"),
        ({"model": "sklearn.ensemble.RandomForestRegressor"}, "is no scikit-learn classifier"),
        ({"model": "mine.Risin"}, "Did you mean 'Rising'"),
        ({"model": "broken.Model"}, "SyntaxError.*broken.py"),
        ({"model": "frn"}, "Did you mean 'frm'"),
        ({"settings": {"max_dept": 4}}, "Did you mean 'max_depth'"),
        ({"settings": {"max_depth": -4}}, "'max_depth' parameter"),
        ({"model": "frm", "settings": {"n_memberships": 1}}, "n_memberships must be"),
        ({"settings": [4]}, "settings must be"),
        ({"setings": {}}, "Did you mean 'settings'"),
        ({"inputs": ["hr", "eda_us"]}, "Unknown input 'eda_us'.*features.keep"),
        ({"inputs": ["hr", "glucose_mmol_l"]}, "glucose_mmol_l is what the model must predict"),
        ({"inputs": "hypo"}, "hypo is what the model must predict"),
        ({"inputs": []}, "needs a model and its inputs"),
    ],
)
def test_a_mistake_stops_the_first_stage_with_its_cause(study, change, cause):
    (study / "broken.py").write_text("class Model(")
    enter({"Forest": FOREST | change})
    with pytest.raises(InputError, match=f"unseen.own: (?=.*Forest).*{cause}"):
        check()


@pytest.mark.parametrize("name", ["frm", "frm, mine", LOGISTIC, "Smooth FIS", "Time of night"])
def test_a_name_of_ours_is_refused(name):
    with pytest.raises(InputError, match="Choose another"):
        own_methods({name: FOREST | {"settings": {}}}, ["hr", "qtc"])


def test_a_released_notebook_would_ignore_own_so_it_is_refused(unpack_study, monkeypatch):
    monkeypatch.chdir(unpack_study("49df8f2"))
    enter({"Forest": FOREST})
    with pytest.raises(InputError, match="too old for unseen.own"):
        check()


def test_own_is_no_profile_mapping_but_may_hold_one_or_be_one(study):
    enter({"Forest": FOREST | {"settings": {"max_depth": {"tiny": 1, "quick": 2, "paper": 3}}}})
    assert read_params(Path("params.yaml"), "paper")["unseen"]["own"]["Forest"]["settings"] == {
        "max_depth": 3
    }
    enter({"tiny": {}, "quick": MINE, "paper": None})
    assert [read_params(Path("params.yaml"), each)["unseen"]["own"] for each in ("quick", "paper")] == [
        MINE,
        {},
    ]


def test_a_detector_has_the_stages_share_of_iterations_unless_it_is_given_some():
    own = {"A": {}, "B": {"iterations": 40}}
    own = {name: {"model": "frm", "inputs": ["hr"], "settings": settings} for name, settings in own.items()}
    assert [shortened(method, 0.1).iterations for method in own_methods(own, ["hr"]).values()] == [50, 40]


def test_it_gets_the_same_folds_and_a_rival_with_its_inputs(table):
    table = table.assign(eda_us=np.random.default_rng(0).random(len(table)))
    entry = FOREST | {"inputs": ["hr", "eda_us"], "settings": {"n_estimators": 3}}
    own = checked("unseen", {"own": {"Forest": entry}}, "")["own"]
    entrants = unseen.with_own({LOGISTIC: Method("logistic", ["hr", "qtc"])}, own, table, None)
    assert same_inputs(entrants) == {"Forest": f"{LOGISTIC} on hr, eda_us"}
    results = evaluate_methods(entrants, table, budget=1, jobs=Jobs(), folds=2)
    assert results["Forest"].predictions["fold"].equals(results[LOGISTIC].predictions["fold"])
    alone = evaluate(RandomForestClassifier(3), table, ["hr", "eda_us"], folds=2)
    pd.testing.assert_frame_equal(results["Forest"].summary, alone.summary)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (lambda rows: rows["glucose_mmol_l"] * 18, "cgm is a copy of glucose"),
        (lambda rows: 1 - rows["hypo"], "cgm is a copy of glucose or of the label"),
        (np.nan, "Unknown input 'cgm'"),
    ],
)
def test_a_column_that_is_the_answer_or_is_empty_is_refused(table, column, cause):
    own = {"Forest": FOREST | {"inputs": ["hr", "cgm"], "settings": {}}}
    with pytest.raises(InputError, match=cause):
        unseen.with_own({}, own, table.assign(cgm=column), None)


def test_git_takes_the_files_and_an_edit_makes_that_stage_alone_stale(study):
    files = {Path("mine.py"), Path("models/signs.py")}
    assert taken(study, [*files, Path("models/JANE.csv")]) == files
    enter(MINE)
    params = read_params(Path("params.yaml"))

    def stale_after_writing(file):
        before = {stage: fingerprint_of(stage, params) for stage in ("unseen", "frm")}
        with (study / file).open("a") as stream:
            stream.write("\nEDITED = True\n")
        return [stage for stage in before if fingerprint_of(stage, params) != before[stage]]

    assert [stale_after_writing(file) for file in (*files, "other.py")] == [["unseen"], ["unseen"], []]


def test_a_stored_job_is_not_reused_after_an_edit(study, table):
    def auc():
        jobs = Jobs(store=study / "scratch/jobs")
        result = evaluate_methods(own_methods(MINE, ["qtc"]), table, budget=1, jobs=jobs, folds=2)["Mine"]
        return result.summary.loc["auc", "value"]

    before = auc()
    (study / "models/signs.py").write_text("SIGN = -1")
    assert before > 0.7 and auc() == pytest.approx(1 - before)


@pytest.fixture(scope="module", params=["local", "dask"])
def workers(request, tmp_path_factory):
    """Started before the study exists, so they cannot import its files."""
    if request.param == "local":
        Jobs(2).map(abs, range(4))
        yield Jobs(2)
        return
    distributed = pytest.importorskip("distributed")
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **settings) as cluster:
        yield Jobs(scheduler=cluster.scheduler_address)


def test_a_class_in_a_file_of_the_study_reaches_the_workers_as_it_is_now(workers, study, table):
    rows = table.dropna(subset="qtc")
    parts = {"train": rows[rows.patient < "sim04"], "test": rows[rows.patient >= "sim04"]}
    for sign in ("1", "-1"):
        (study / "models/signs.py").write_text(f"SIGN = {sign}")
        methods = own_methods(MINE | {"Again": MINE["Mine"]}, ["qtc"])
        results = evaluate_methods(methods, table, budget=1, jobs=workers, folds=2)
        trials = run_trials(methods, parts, trials=1, seed=0, jobs=workers)
        aucs = [*(each.summary.loc["auc", "value"] for each in results.values()), *trials.scores["auc"]]
        assert all((auc > 0.5) == (sign == "1") for auc in aucs)
        assert len(trials.models[0].predict(rows[["qtc"]])) == len(rows)
