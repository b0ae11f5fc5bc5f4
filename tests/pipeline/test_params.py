import pytest

from hypolib import InputError
from hypolib.notebook.stage import Stage
from hypolib.pipeline.params import read_params


@pytest.fixture
def params(root, tmp_path):
    (tmp_path / "params.yaml").write_bytes((root / "params.yaml").read_bytes())
    return tmp_path / "params.yaml"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("profile: quick", "profile: quik", "Did you mean 'quick'"),
        ("profile: quick", "profil: quick", "Did you mean 'profile'"),
        ("sfissvm:", "sfisvm:", "Did you mean 'sfissvm'"),
        ("  kernels:", "  kernel:", "sfissvm.kernel: .*Did you mean 'kernels'"),
        ("[rbf,", "[rfb,", "sfissvm.kernels: .*Did you mean 'rbf'"),
        ("[fis-io,", "[fis_io,", "Did you mean 'fis-io'"),
        ("correction: bazett", "correction: bazet", "Did you mean 'bazett'"),
        ("timezone: null", "timezone: Europe/Berlim", "Did you mean 'Europe/Berlin'"),
        ("paper: 5000", "papr: 5000", "fis.iterations: .*Did you mean 'paper'"),
        ("paper: 5000", "paper: many", "fis.iterations: The value must be a whole number"),
        (", paper: 5000", "", "No value for paper"),
        ("effect: 1.0", "effect: -1", "cohort.effect: The value must be a number from 0"),
        ("threshold_mmol_l: 3.3", "threshold_mmol_l: 60", "from 2.3 to 9.9"),
        ("workers: -1", "workers: 0", "compute.workers"),
        ("skip_unreadable: false", "skip_unreadable: flase", "Did you mean 'false'"),
        ('"22:00"', '"10pm"', "splits.night: .*clock times"),
        ("  effect: 1.0", "  effect: 1.0\n  effect: 2.0", "not valid YAML"),
    ],
)
def test_a_mistake_is_refused_with_the_remedy(params, edit, old, new, message):
    edit(params, old, new)
    with pytest.raises(InputError, match=message):
        read_params(params)


def test_the_paper_profile_has_the_published_budgets(params):
    paper = read_params(params, "paper")
    budgets = {
        name: (paper[name]["population"], paper[name]["iterations"])
        for name in ("fis", "frm", "vtwnn", "sfissvm")
    }
    assert budgets == {"fis": (50, 5000), "frm": (50, 500), "vtwnn": (50, 2000), "sfissvm": (50, 250)}
    assert (paper["fis"]["trials"], paper["vtwnn"]["trials"]) == (50, 20)


def test_unquoted_clock_times_stay_text(params, edit):
    edit(params, '["22:00", "08:00"]', "[23:00, 07:00]")
    assert read_params(params)["splits"]["night"] == ["23:00", "07:00"]


def test_a_notebook_repairs_what_papermill_passes_as_text(tmp_path):
    namespace = {
        "out_dir": tmp_path,
        "memberships_2": "[3, 5]",
        "memberships_4": 4,
        "skip_unreadable": "false",
    }
    Stage("fis", namespace)
    Stage("features", namespace)
    assert [namespace[key] for key in ("memberships_2", "memberships_4", "skip_unreadable")] == [
        [3, 5],
        [4],
        False,
    ]


def test_a_notebook_opened_too_soon_names_the_command(tmp_path):
    with pytest.raises(InputError, match="`dvc repro splits`"):
        Stage("fis", {"data_dir": tmp_path, "out_dir": tmp_path}).read("splits", "rows.parquet")
