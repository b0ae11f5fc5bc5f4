"""What some code reaches in the library, and numba's cache, which follows it."""

import shutil
import sys

import pytest

from hypolib import sources
from hypolib.sources import PACKAGE, digest, imported


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("import numpy, hypolib.errors", "errors.py"),
        ("from hypolib import load", "models/storage.py"),
        ("from hypolib.models import lanes, Detector", "models/base.py models/lanes.py"),
        ("def later():\n from hypolib.files import replacing", "files.py"),
        ("from hypolib.gone import anything", ""),
    ],
)
def test_a_name_is_traced_to_its_home(code, expected):
    assert imported(code) == {PACKAGE / name for name in expected.split()}


def test_a_package_imported_whole_reaches_all_that_it_lists():
    assert imported("import hypolib") > {PACKAGE / "models/storage.py", PACKAGE / "parallel.py"}


def test_line_endings_do_not_count_and_all_else_does(tmp_path):
    for name, content in {"unix": b"a\nb\n", "windows": b"a\r\nb\r\n", "other": b"a\nc\n"}.items():
        (tmp_path / name).write_bytes(content)
    assert digest([tmp_path / "unix"]) == digest([tmp_path / "windows"]) != digest([tmp_path / "other"])


def test_every_cached_kernel_is_watched():
    cached = {file.name for file in PACKAGE.rglob("*.py") if "cache=True" in file.read_text(encoding="utf-8")}
    assert cached == {"compiled.py"}


def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_changes(run, tmp_path):
    package = tmp_path / "hypolib"
    package.mkdir()
    for name in ("sources.py", "compiled.py", "_version.py", "_moved.py"):
        shutil.copy(sources.PACKAGE / name, package)
    (package / "__init__.py").touch()
    (package / "kernel.py").write_text(
        "from hypolib.compiled import compiled\nfrom hypolib.part import K\n@compiled()\ndef f(x): return K * x"
    )
    script = "from hypolib.kernel import f; print(f(5), len(f.stats.cache_hits))"
    for factor, result_and_hits in [(2, "10 0"), (2, "10 1"), (3, "15 0")]:
        (package / "part.py").write_text(f"K = {factor}")
        assert run(sys.executable, "-Bc", script, cwd=tmp_path).strip() == result_and_hits
    assert len(list(package.rglob("*.nbi"))) == 1
