"""The pins have wheels on the systems that students have, and the declared lower bounds work."""

import re
import sys

import pytest

pytestmark = pytest.mark.slow
SYSTEMS = ["x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin", "x86_64-manylinux_2_28"]


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_pins_have_wheels_for_every_python_that_conda_may_choose(root, run, system, monkeypatch):
    monkeypatch.setenv("MACOSX_DEPLOYMENT_TARGET", "14.0")
    first, beyond = re.search(r"python>=3\.(\d+),<3\.(\d+)", (root / "environment.yml").read_text()).groups()
    wanted = "pyproject.toml --extra notebooks --extra dask --extra test --constraint constraints.txt"
    wheels = "--only-binary :all: --no-binary antlr4-python3-runtime"  # which is pure Python
    for minor in range(int(first), int(beyond)):
        target = f"--python-platform {system} --python-version 3.{minor}.0"
        assert "\nnumba==" in run(*f"uv pip compile {wanted} {wheels} {target}".split(), cwd=root)


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest versions have no wheels for this Python")
def test_a_study_reaches_its_report_on_the_lowest_versions(root, run, edit, tmp_path):
    lowest, study = tmp_path / "lowest", tmp_path / "study"
    run("uv", "venv", "--python", sys.executable, lowest, cwd=tmp_path)
    install = ("uv", "pip", "install", "--compile-bytecode", "--python", lowest)
    extras = ("--extra", "notebooks", "--extra", "dask")
    run(*install, "--resolution", "lowest-direct", "--requirements", "pyproject.toml", *extras, cwd=root)
    run(*install, "--no-deps", ".", cwd=root)
    edfio = re.search(r'"edfio>=([\d.]+)"', (root / "pyproject.toml").read_text())[1]
    assert f"edfio=={edfio}\n" in run("uv", "pip", "freeze", "--python", lowest, cwd=tmp_path)

    run("hypolib", "init", study, cwd=tmp_path, environment=lowest)
    edit(study / "params.yaml", "profile: quick", "profile: tiny")
    run("dvc", "repro", cwd=study, environment=lowest)
    assert "simulated" in (study / "reports/README.md").read_text(encoding="utf-8")
