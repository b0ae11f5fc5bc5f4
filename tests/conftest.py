import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from hypolib.sources import PACKAGE

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=30)
settings.load_profile("seeded")
# Hypothesis mixes in constants from whichever modules are loaded, so examples would depend on the order of tests.
providers._get_local_constants = lambda: providers._local_constants

LONGEST = (
    "test_install.py",
    "test_releases.py",
    "test_workbench.py",
    "test_notebooks.py",
    "test_docs.py",
    "test_platforms.py",
    "test_pipeline.py",
)


def pytest_collection_modifyitems(items):
    """The longest files start first, so that the quick ones fill the other core."""
    items.sort(key=lambda item: (*LONGEST, item.path.name).index(item.path.name))


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("HYPOLIB_SLOW_TESTS"):
        pytest.skip("takes minutes; set HYPOLIB_SLOW_TESTS=1, as .ci/run does")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def run():
    """Run a command as a user would who has activated an environment, by default this one."""

    def run(*command, cwd, code=0, environment=Path(sys.prefix)):
        path = f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}"
        author = {
            f"GIT_{role}_{what}": "test" for role in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")
        }
        done = subprocess.run(
            [shutil.which(str(command[0]), path=path), *map(str, command[1:])],
            cwd=cwd,
            env=os.environ | author | {"PATH": path, "DVC_NO_ANALYTICS": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1800,
        )
        assert done.returncode == code, done.stdout[-4000:]
        return done.stdout

    return run


@pytest.fixture(scope="session")
def edit():
    def edit(path, old, new):
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")

    return edit


@pytest.fixture
def unpack_study(run, tmp_path):
    """A study folder as a release's `hypolib init` made it. Never change a sample."""

    def unpack(release):
        name = {"1055e3f": "study_v1", "49df8f2": "study_v1_49df8f2"}[release]
        with tarfile.open(Path(__file__).parent / f"pipeline/samples/{name}.tar.gz") as sample:
            sample.extractall(folder := tmp_path / release, filter="data")
        if release == "1055e3f":
            (folder / ".hypolib").symlink_to(PACKAGE)
        run("git", "init", cwd=folder)
        return folder

    return unpack


@pytest.fixture
def released_study(unpack_study):
    return unpack_study("1055e3f")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("HYPOLIB_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HYPOLIB_REFERENCE_DATA does not name the folder of public data sets")
    return Path(folder)
