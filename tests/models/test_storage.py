import hashlib
import json
import random
from datetime import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hypolib import DETECTORS, InputError, InputWarning, detector, load, save
from hypolib.models import storage

# Written by the first release, from invented rows. Never write them again: later releases must read them.
SAMPLES = Path(__file__).parent / "samples" / "v1"
EXPECTED = pd.read_csv(SAMPLES / "scores.csv")
ROWS = EXPECTED[["hr", "qtc", "d_hr"]]


def sample(name):
    return json.loads((SAMPLES / f"{name}.json").read_text())


def signed(document, path):
    """Write a document with the checksum that someone who read the documentation would compute."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    digest = hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    path.write_text(json.dumps({**content, "sha256": digest}))
    return path


def places(value):
    """Every container in a document, with each of its keys; of a list, the first and last."""
    keys = list(value) if isinstance(value, dict) else sorted({0, len(value) - 1}) if value else []
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.fixture
def model():
    return load(SAMPLES / "logistic.json")


@pytest.mark.parametrize("name", DETECTORS)
def test_version_1_files_still_give_their_scores(name):
    scores = load(SAMPLES / f"{name}.json").decision_function(ROWS)
    np.testing.assert_allclose(scores, EXPECTED[name], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", DETECTORS)
def test_a_version_1_file_gains_the_newer_settings_and_saves_as_version_3(name, path):
    model = load(SAMPLES / f"{name}.json")
    newer = model.get_params().keys() - sample(name)["settings"].keys()
    assert all(model.get_params()[key] == detector(name).get_params()[key] for key in newer)
    assert model.context_.get("baseline", "first") == "first"
    save(model, path)
    assert json.loads(path.read_text())["version"] == 3
    np.testing.assert_allclose(load(path).decision_function(ROWS), EXPECTED[name], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", ["fis-io", "vtwnn", "lr"])
def test_version_2_files_keep_their_baseline_operating_point_and_threshold(name):
    folder = SAMPLES.with_name("v2")
    model, expected = load(folder / f"{name}.json"), pd.read_csv(folder / "scores.csv")[name]
    assert model.context_["baseline"] == "median"
    np.testing.assert_allclose(model.decision_function(ROWS), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("name", "fitness"), [("frm", "log-loss"), ("vtwnn", "own function: gap")])
def test_version_3_files_keep_their_fitness_correction_and_test_result(name, fitness):
    folder = SAMPLES.with_name("v3")
    model, expected = load(folder / f"{name}.json"), pd.read_csv(folder / "scores.csv")[name]
    assert (model.fitness, model.context_["correction"]) == (fitness, "individual")
    assert model.context_["tested"] == {"auc": 0.7, "patients": 4, "source": "simulated"}
    np.testing.assert_allclose(model.decision_function(ROWS), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("tested", ["well", {"auc": [0.7, 0.8]}])
def test_a_test_result_must_be_flat(model, path, tested):
    model.context_["tested"] = tested
    with pytest.raises(InputError, match="context.tested must map names"):
        save(model, path)


def test_a_threshold_in_the_context_is_subtracted(model):
    model.context_["threshold"] = 0.25
    np.testing.assert_allclose(model.decision_function(ROWS), EXPECTED["logistic"] - 0.25)


def test_context_travels_with_the_model_and_simulated_training_warns(path):
    table = ROWS.copy()
    night = (time(22), time(8))
    table.attrs = {"source": "simulated", "window_s": np.int64(300), "night": night, "folder": "private"}
    model = detector("lr").fit(table, table["hr"] > table["hr"].median())
    model.context_["ward"] = "Süd"
    save(model, path)
    with pytest.warns(InputWarning, match="simulated data"):
        loaded = load(path)
    assert loaded.context_ == {
        "source": "simulated",
        "window_s": 300,
        "night": ["22:00:00", "08:00:00"],
        "alarm_windows": 2,
        "ward": "Süd",
    }


@pytest.mark.parametrize("labels", [(False, True), (-1, 1), (0.0, 1.0), ("001", "002")])
def test_labels_keep_their_type(labels, path):
    x = np.arange(12.0)[:, None]
    save(detector("logistic", random_state=np.random.default_rng(0)).fit(x, np.repeat(labels, 6)), path)
    np.testing.assert_array_equal(load(path).predict([[-9], [99]]), np.array(labels), strict=True)


def test_other_line_endings_and_indentation_are_no_edit(path, model):
    path.write_text(json.dumps(sample("logistic"), indent=4), encoding="utf-8-sig", newline="\r\n")
    np.testing.assert_array_equal(load(path).weights_, model.weights_)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "[" * 100_000, "not complete JSON"),
        (lambda text: "[1, 2]", "not a hypolib model"),
        (lambda text: text.replace('"alarm_windows": 2', '"alarm_windows": 3'), "edited .* checksum"),
        (lambda text: text.replace('"alarm_windows": 2', '"alarm_windows": NaN'), "NaN is not a finite"),
        (lambda text: text.replace('"version": 1', '"version": 4'), "version 4.*Upgrade"),
    ],
)
def test_damaged_and_newer_files_are_refused(content, message, path):
    path.write_text(content((SAMPLES / "logistic.json").read_text()))
    with pytest.raises(InputError, match=rf"model\.json: .*{message}"):
        load(path)


def test_missing_files_folders_and_huge_files_are_refused(path, monkeypatch):
    for wrong in (path, path.parent):
        with pytest.raises(InputError, match="no such file"):
            load(wrong)
    monkeypatch.setattr(storage, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="too large"):
        load(SAMPLES / "logistic.json")


@pytest.mark.parametrize(
    ("name", "keys", "value", "message"),
    [
        ("logistic", ["detector"], "os.getcwd", "Unknown detector"),
        ("logistic", ["fitted", "predict"], 1, "exactly these entries"),
        ("logistic", ["fitted", "weights_"], [1, 2], "3 entries"),
        ("logistic", ["fitted", "bias_"], "1", "only numbers"),
        ("logistic", ["inputs", "range", 0], 0, "positive"),
        ("logistic", ["inputs", "names", 0], "qtc", "different names"),
        ("logistic", ["classes"], [True, False], "rising order"),
        ("logistic", ["context", "alarm_windows"], 0, "alarm_windows"),
        ("logistic", ["context", "source"], "Simulated", "Did you mean 'simulated'"),
        ("logistic", ["context", "baseline"], "mean", "baseline"),
        ("logistic", ["context", "threshold"], None, "threshold"),
        ("logistic", ["settings", "colour"], 1, "exactly these entries"),
        ("logistic", ["context", "window_s"], "300", "window_s"),
        ("logistic", ["context", "night"], ["22:00"], "night"),
        ("logistic", ["context", "night"], ["22:00", 8], "night"),
        ("boosting", ["fitted", "split_inputs_", 0, 0], 3, "does not have"),
        ("frm", ["fitted", "rule_base_", "widths", 0, 0], 0, "positive"),
        ("frm", ["settings", "n_memberships"], 10**9, "rules"),
        ("ssvm", ["fitted", "dual_"], [1.0], "entries"),
        ("ssvm", ["fitted", "svm_parameters_", "gamma"], -1, "not negative"),
    ],
)
def test_edits_under_a_fresh_checksum_are_still_checked(name, keys, value, message, path):
    holder = document = sample(name)
    for key in keys[:-1]:
        holder = holder[key]
    holder[keys[-1]] = value
    with pytest.raises(InputError, match=message):
        load(signed(document, path))


def test_a_model_that_would_not_load_is_not_saved_and_the_old_file_stays(model, path):
    path.write_text("old")
    with pytest.raises(InputError, match="not been trained"):
        save(detector("lr"), path)
    with pytest.raises(InputError, match="then a path"):
        save(path, model)
    for context in ({"alarm_windows": 0}, {"alarm_windows": 2, "a": np.nan}, {"alarm_windows": 2, "a": path}):
        model.context_ = context
        with pytest.raises(InputError, match="cannot be saved"):
            save(model, path)
    with pytest.raises(InputError, match="changed after training"):
        save(load(SAMPLES / "frm.json").set_params(n_memberships=4), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


ODD_VALUES = [
    None,
    True,
    0,
    -1,
    1,
    7,
    2.5,
    10**6,
    10**400,
    1e49,
    -1e308,
    5e-324,
    "",
    "rbf",
    [],
    [[]],
    [1],
    {},
]


def loads_and_scores(path):
    try:
        model = load(path)
    except InputError:
        return False
    names = getattr(model, "feature_names_in_", None)
    rows = ROWS.to_numpy() if names is None else ROWS.set_axis(names, axis=1)
    assert np.isfinite(model.decision_function(rows)).all() and len(model.predict(rows)) == len(ROWS)
    if hasattr(model, "rules"):
        model.rules()
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DETECTORS)
def test_a_mutated_document_is_refused_or_scores_soundly(name, path):
    rng, accepted = random.Random(name), 0
    for _ in range(150):
        document = sample(name)
        holder, key = rng.choice(list(places(document)))
        if rng.random() < 0.15:
            del holder[key]
        else:
            holder[key] = rng.choice(ODD_VALUES)
        accepted += loads_and_scores(signed(document, path))
    assert 0 < accepted < 75


def test_mutated_bytes_are_refused_or_change_nothing(path):
    rng = random.Random(0)
    for name in DETECTORS * 30:
        content = bytearray((SAMPLES / f"{name}.json").read_bytes())
        start = rng.randrange(len(content))
        content[start : start + rng.choice([0, 1, 1, 20])] = rng.randbytes(rng.choice([0, 1, 1, 5]))
        path.write_bytes(content)
        if loads_and_scores(path):
            np.testing.assert_allclose(load(path).decision_function(ROWS), EXPECTED[name], atol=1e-9)
