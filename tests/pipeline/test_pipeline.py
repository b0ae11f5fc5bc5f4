"""The pipeline's mechanics, in studies whose notebooks are stubs that take no time."""

import json
import os
import re
import shutil
import tarfile
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from ruamel.yaml import YAML

from hypolib import InputError, InputWarning, sources
from hypolib.cli import main
from hypolib.pipeline import execute as kernel
from hypolib.pipeline import fingerprints
from hypolib.pipeline.params import NOTEBOOKS
from hypolib.pipeline.runner import check, run_stage
from hypolib.pipeline.scaffold import init_study, study_files
from hypolib.pipeline.upgrade import Edition

PATIENT_FILES = ["a.bdf", "JANE_DOE.CSV", "entries.json"]
MANIFEST = "patient,ecg,glucose\nJANE,a.bdf,JANE_DOE.CSV\n"
STUB = """
from pathlib import Path
out = Path(out_dir)
for folder in ("figures", "tables") * (out.name == "report") + ("what_it_takes",) * (out.name == "what_it_takes"):
    (out / folder).mkdir()
    (out / folder / "a.csv").write_text("new")
for name in ("README.md", "report.html", "plot.csv", "what_it_takes.md", "what_it_takes.html", "what_it_takes_a.csv"):
    (out / name).write_text("new")
(out / "metrics.json").write_text('{"auc": 0.5}')
(out / "cohort.json").write_text('{"path": null}')
"""


def write_notebooks(study, code=STUB):
    for name in NOTEBOOKS.values():
        parameters = new_code_cell("out_dir = ''", metadata={"tags": ["parameters"]})
        cells = [new_markdown_cell("[next](02_features.ipynb)"), parameters, new_code_cell(code)]
        kernelspec = {"name": "conda-base-py", "display_name": "base", "language": "python"}
        nbformat.write(
            new_notebook(cells=cells, metadata={"kernelspec": kernelspec}), study / f"notebooks/{name}.ipynb"
        )


def add_patient(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name in PATIENT_FILES:
        (folder / name).write_text("private")
    (folder / "manifest.csv").write_text(MANIFEST)


def stages_run(output):
    return re.findall(r"Running stage '(\w+)'", output)


def read_fingerprints():
    check()
    return {file.stem: file.read_text() for file in Path("data/derived/check").iterdir()}


def stale_after(change):
    before = read_fingerprints()
    change()
    return {stage for stage, fingerprint in read_fingerprints().items() if fingerprint != before[stage]}


@pytest.fixture
def commit(run):
    return lambda folder: [
        run("git", *step, cwd=folder) for step in (["add", "."], ["commit", "-m", "first"])
    ]


@pytest.fixture
def use(edit):
    def use(path):
        add_patient(Path(path))
        edit(Path("params.yaml"), "path: data/simulated", f"path: {path}")

    return use


@pytest.fixture
def study(tmp_path, monkeypatch):
    init_study(folder := tmp_path / "my study")
    write_notebooks(folder)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def old_study(released_study, monkeypatch):
    monkeypatch.chdir(released_study)
    return released_study


@pytest.fixture
def checkout(root, run, tmp_path, monkeypatch):
    """The checkout's own pipeline and ignore rules, around an empty library."""
    folder = tmp_path / "checkout"
    for name in (
        ".gitignore",
        ".gitattributes",
        ".dvcignore",
        ".dvc/config",
        ".dvc/.gitignore",
        "dvc.yaml",
        "params.yaml",
        "constraints.txt",
        "data/simulated/README.md",
        "reports/README.md",
        "hypolib/py.typed",
    ):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(root / name, folder / name)
    (folder / "notebooks").mkdir()
    write_notebooks(folder)
    run("git", "init", cwd=folder)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def no_kernel(monkeypatch):
    """Runs the stub in this process. Whatever is put in the list happens meanwhile."""
    meanwhile = []

    def execute(source, executed, parameters):
        exec(STUB, dict(parameters))
        shutil.copy(source, executed)
        for event in meanwhile:
            event()

    monkeypatch.setattr(kernel, "execute", execute)
    monkeypatch.setattr(kernel, "as_html", lambda _: "")
    return meanwhile


# Patient data never reaches git.


@pytest.mark.parametrize("kind", ["study", "checkout", "old_study"])
def test_git_takes_no_stray_file(kind, request, run):
    folder = request.getfixturevalue(kind)
    if kind == "old_study":
        init_study(folder)
    before = run("git", "status", "--short", "--untracked-files=all", cwd=folder)
    for place in (".", "recordings", "notebooks", "data", "data/simulated", "data/raw/JANE", "reports"):
        add_patient(folder / place)
    for name in ("night.ipynb", "notebooks/night.ipynb", "review.html"):
        (folder / name).write_text("private")
    assert run("git", "status", "--short", "--untracked-files=all", cwd=folder) == before
    assert "params.yaml" in before and "notebooks/01_cohort.ipynb" in before


@pytest.mark.parametrize("where", [[], pytest.param(["--temp"], marks=pytest.mark.slow)])
def test_an_experiment_runs_and_commits_no_patient(study, run, commit, where):
    add_patient(study / "recordings")
    commit(study)
    output = run("dvc", "exp", "run", "cohort", "-S", "cohort.path=recordings", *where, cwd=study)
    assert stages_run(output) == ["check", "cohort"]
    history = run("git", "log", "--all", "--name-only", "--format=", cwd=study)
    assert "dvc.lock" in history and not re.search("recordings|derived", history)
    assert not any(path.is_symlink() for path in study.rglob("*"))
    if not where:
        assert 'href="02_features.html"' in (study / "reports/notebooks/01_cohort.html").read_text("utf-8")


@pytest.mark.slow
def test_experiments_can_be_queued(study, run, commit):
    add_patient(study / "data/raw")
    commit(study)
    run("dvc", "exp", "run", "features", "-S", "cohort.path=data/raw", "--queue", cwd=study)
    run("dvc", "exp", "run", "--run-all", cwd=study)
    assert "Success" in run("dvc", "queue", "status", cwd=study)


def test_a_released_study_stops_before_dvc_stages_its_cohort(old_study, run, commit):
    commit(old_study)
    add_patient(old_study / "recordings")
    refusal = run("dvc", "exp", "run", "cohort", "-S", "cohort.path=recordings", cwd=old_study, code=255)
    assert "git would take 3 of the cohort's files" in refusal and "Traceback" not in refusal
    assert "recordings" not in run("git", "log", "--all", "--name-only", "--format=", cwd=old_study)
    assert "recordings" not in run("git", "ls-files", cwd=old_study)


def test_a_cohort_that_git_already_tracks_is_refused(study, use, run):
    use("data/raw")
    check()
    run("git", "add", "--force", "data/raw/a.bdf", cwd=study)
    with pytest.raises(InputError, match="such as data/raw/a.bdf"):
        check()


def test_a_patient_in_a_tracked_file_is_pointed_out(study, use, edit, monkeypatch):
    use("data/raw")
    edit(study / "params.yaml", "patient: null", "patient: JANE")
    with pytest.warns(InputWarning, match="ID in params.yaml and dvc.lock"):
        check()
    edit(study / "params.yaml", "patient: JANE", "patient: null")
    saved = nbformat.read("notebooks/03_splits.ipynb", 4)
    saved.cells[-1].outputs = [new_output("stream", text="JANE")]
    nbformat.write(saved, "notebooks/03_splits.ipynb")
    with pytest.warns(InputWarning, match="03_splits.ipynb was saved with its outputs"):
        check()
    monkeypatch.setenv("DVC_EXP_NAME", "trial")
    with pytest.raises(InputError, match="saved with its outputs"):
        check()


def test_a_checkouts_report_on_patients_goes_where_git_does_not_look(checkout, use, commit, run, no_kernel):
    use("data/raw")
    commit(checkout)
    with pytest.warns(InputWarning, match="names patients"):
        run_stage("report")
    assert (checkout / "reports/private/README.md").read_text() == "new"
    assert run("git", "status", "--short", cwd=checkout) == ""


def test_a_studys_report_on_patients_stays_in_its_place(study, use, no_kernel):
    use("data/raw")
    run_stage("report")
    assert (study / "reports/README.md").exists() and not (study / "reports/private").exists()


# Stale never passes as current.


@pytest.mark.parametrize("way", ["link", "manifest", "wfdb"])
def test_a_change_to_a_file_outside_the_cohorts_folder_is_seen(study, use, tmp_path, way):
    use("data/raw")
    add_patient(outside := tmp_path / "drive")
    (outside / "r.hea").write_text("r 1 250\nsignal.dat 16\n")
    file = outside / ("signal.dat" if way == "wfdb" else "a.bdf")
    file.write_text("before")
    if way == "link":
        (study / "data/raw/JOHN").symlink_to(outside)
        (outside / "loop").symlink_to(study / "data/raw")
    else:
        listed = outside / "r.hea" if way == "wfdb" else file
        (study / "data/raw/manifest.csv").write_text(f"{MANIFEST}JOHN,{listed},\n")
    assert stale_after(file.touch) == set()

    def replace_keeping_size_and_date():
        then = file.stat()
        file.write_text("after!")
        os.utime(file, ns=(then.st_atime_ns, then.st_mtime_ns))

    assert stale_after(replace_keeping_size_and_date) == {"cohort", "features"}


@pytest.mark.slow
def test_dvc_reruns_only_what_a_fingerprint_says_and_its_lock_holds_no_timing(study, use, run, tmp_path):
    use("data/raw")
    add_patient(tmp_path / "drive")
    (study / "data/raw/JOHN").symlink_to(tmp_path / "drive")
    run("dvc", "repro", "cohort", cwd=study)
    lock = (study / "dvc.lock").read_text()
    assert stages_run(run("dvc", "repro", "cohort", cwd=study)) == ["check"]
    (tmp_path / "drive/a.bdf").write_text("another night")
    assert stages_run(run("dvc", "repro", "cohort", cwd=study)) == ["check", "cohort"]
    outs = [YAML().load(text)["stages"]["cohort"]["outs"] for text in (lock, study / "dvc.lock")]
    assert outs[0] == outs[1] and "JANE" not in lock


@pytest.mark.parametrize("package", ["numpy", "scikit-learn", "sleepecg"])
def test_an_upgraded_library_makes_every_stage_stale(study, monkeypatch, package):
    installed = sources.version

    def upgrade():
        monkeypatch.setattr(sources, "version", lambda name: "99" if name == package else installed(name))

    assert stale_after(upgrade) == set(NOTEBOOKS)


def test_a_fingerprint_follows_the_code_that_its_notebook_imports(study, edit):
    notebook = study / "notebooks/05_fis.ipynb"
    assert stale_after(
        lambda: edit(notebook, "from pathlib import Path", "from hypolib import minimize")
    ) == {"fis"}
    edit(
        notebook,
        "from hypolib import minimize",
        "%time from hypolib import detector\\nfrom hypolib import detector",
    )
    svm = sources.PACKAGE / "models/svm.py"
    assert svm in fingerprints.files_run(notebook, {"method": "ssvm"}) - fingerprints.files_run(
        notebook, {"method": "frm"}
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("data/raw/manifest.csv", "JANE,", "JOHN,", "The cohort"),
        ("params.yaml", "window_s: 300", "window_s: 60", "params.yaml"),
        ("notebooks/02_features.ipynb", "0.5", "0.6", "02_features.ipynb"),
        ("data/derived/cohort/README.md", "new", "newer", "cohort"),
    ],
)
def test_an_input_edited_during_a_stage_stops_it(study, use, edit, no_kernel, file, old, new, named):
    use("data/raw")
    run_stage("cohort")
    no_kernel.append(lambda: edit(study / file, old, new))
    with pytest.raises(InputError, match=f"{named} changed while features ran"):
        run_stage("features")
    assert not (study / "data/derived/features").exists()


@pytest.mark.parametrize(
    ("path", "message"), [("data/rwa", "no such file"), ("data", "the pipeline's own outputs")]
)
def test_a_cohort_path_that_cannot_work_is_refused(study, edit, path, message):
    edit(study / "params.yaml", "path: data/simulated", f"path: {path}")
    with pytest.raises(InputError, match=message):
        check()


# A failed run loses nothing.


def test_a_typo_leaves_the_last_report_in_place(study, run, edit, no_kernel):
    for stage in NOTEBOOKS:
        run_stage(stage)
    assert len(list(study.glob("reports/what_it_takes*"))) == 3
    edit(study / "params.yaml", "  title:", "  titel:")
    assert "Did you mean 'title'" in run("dvc", "repro", "-s", "report", cwd=study, code=255)
    assert all((study / "reports" / name).exists() for name in ("README.md", "report.html", "tables/a.csv"))


def test_dvc_deletes_no_output_before_a_run(root):
    for stage in YAML(typ="safe").load(root / "dvc.yaml")["stages"].values():
        for out in stage["outs"] + stage.get("metrics", []):
            assert all(settings["persist"] and "notebooks" not in path for path, settings in out.items())


def test_a_notebook_is_told_the_profile_only_while_it_runs(study, edit, no_kernel):
    edit(study / "params.yaml", "profile: quick", "profile: tiny")
    seen = []
    no_kernel.append(lambda: seen.append(os.environ["HYPOLIB_PROFILE"]))
    run_stage("cohort")
    assert seen == ["tiny"] and "HYPOLIB_PROFILE" not in os.environ


# It runs anywhere.


def test_an_archive_runs_without_git_and_is_then_up_to_date(checkout, run, commit, tmp_path):
    commit(checkout)
    run("git", "archive", "--output", tmp_path / "archive.tar", "HEAD", cwd=checkout)
    with tarfile.open(tmp_path / "archive.tar") as archive:
        archive.extractall(copy := tmp_path / "copy", filter="data")
    run("dvc", "repro", "check", cwd=copy)
    assert json.loads(run("dvc", "status", "check", "--json", cwd=copy)) == {}


def test_dvc_is_told_when_git_goes_and_comes(study, run):
    shutil.rmtree(study / ".git")
    check()
    assert "no_scm = true" in (study / ".dvc/config.local").read_text().lower()
    run("git", "init", cwd=study)
    check()
    assert "no_scm = false" in (study / ".dvc/config.local").read_text().lower()


@pytest.mark.parametrize("curve", [True, False])
def test_the_kernel_is_this_python_and_is_encrypted_if_it_can_be(monkeypatch, tmp_path, curve):
    (tmp_path / "kernels/python3").mkdir(parents=True)
    (tmp_path / "kernels/python3/kernel.json").write_text('{"argv": ["another"], "display_name": "another"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setattr("zmq.has", lambda _: curve)
    manager = kernel.ThisPython(kernel_name="python3")
    assert "ipykernel_launcher" in manager.kernel_spec.argv
    assert manager.transport_encryption == ("auto" if curve else "disabled")


@pytest.mark.slow
def test_the_paper_profile_runs_apart(checkout, run, commit):
    kept = ("check", "report")
    text = (checkout / "dvc.yaml").read_text().split("\n\n")
    short = "\n\n".join(part for part in text if any(f"  {name}:\n" in part for name in kept))
    short = re.sub(r" +- data/derived/(?!check).*\n", "", short).replace("*cached", "*uncached")
    (checkout / "dvc.yaml").write_text(short)
    commit(checkout)
    paper = ("python", "-m", "hypolib.pipeline", "--paper")
    assert stages_run(run(*paper, cwd=checkout)) == ["check", "report"]
    assert YAML().load(checkout / "scratch/paper/params.yaml")["profile"] == "paper"
    new = run("git", "status", "--short", "--untracked-files=all", cwd=checkout).split()[1::2]
    assert {"reports/paper/README.md", "reports/paper/figures/a.csv"} <= set(new)
    assert all(name.startswith("reports/paper/") and not name.endswith(".html") for name in new)
    executed = checkout / "reports/paper/notebooks/10_comparison.ipynb"
    assert "reports/paper/notebooks/10_comparison.ipynb" in new and "papermill" not in executed.read_text()

    commit(checkout)
    (checkout / "scratch/paper/data/derived/fis").mkdir()
    (checkout / "scratch/paper/data/derived/fis/contents.json").write_text(
        '{"origin": "Real data: your own."}'
    )
    write_notebooks(checkout, STUB.replace('"new"', '"JANE"'))
    assert "names patients" in run(*paper, "report", cwd=checkout)
    assert run("git", "status", "--short", "reports", cwd=checkout) == ""


# Older studies.


def test_init_says_what_is_out_of_date_and_changes_none_of_it(old_study, edit, capsys):
    edit(old_study / "params.yaml", "window_s: 300", "window_s: 60")
    before = {name: (old_study / name).read_bytes() for name in ("dvc.yaml", "params.yaml", ".gitignore")}
    assert main(["init", "."]) == 0
    said = re.search("Out of date: (.*)\n.*--update", capsys.readouterr().out)[1].split(", ")
    assert {"dvc.yaml", "params.yaml (edited)", ".gitignore"} <= set(said)
    assert before == {name: (old_study / name).read_bytes() for name in before}


def test_an_update_loses_no_edit(old_study, edit):
    edit(old_study / "params.yaml", "window_s: 300", "window_s: 60")
    edit(old_study / "params.yaml", "patient: null", 'patient: "001"')
    edit(old_study / "params.yaml", "{tiny: 10, quick: 500, paper: 5000}", "7")
    edit(old_study / "dvc.yaml", "# A stage", "# Mine. A stage")
    for name in ("README.md", "data/raw/manifest.csv"):
        (old_study / name).write_text("mine")
    assert main(["init", "--update", "."]) == 0

    expected = YAML(typ="safe").load(study_files()["params.yaml"])
    expected["features"]["window_s"], expected["night"]["patient"], expected["fis"]["iterations"] = (
        60,
        "001",
        7,
    )
    assert YAML(typ="safe").load(old_study / "params.yaml") == expected
    assert (old_study / "before-update-1/dvc.yaml").read_text().startswith("# Mine.")
    assert (old_study / "dvc.yaml").read_bytes() == study_files()["dvc.yaml"]
    assert (
        (old_study / "README.md").read_text() == (old_study / "data/raw/manifest.csv").read_text() == "mine"
    )
    assert Edition(old_study, study_files()).outdated() == {} and not (old_study / ".hypolib").exists()


def test_an_edit_alone_does_not_make_a_file_out_of_date(study):
    files = study_files()
    assert Edition(study, files).outdated() == {}
    newer = files | {"notebooks/01_cohort.ipynb": b"newer", "dvc.yaml": b"newer"}
    assert Edition(study, newer).outdated() == {"notebooks/01_cohort.ipynb": True, "dvc.yaml": False}
