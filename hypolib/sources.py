"""Which code a result comes from: the library's files that some code reaches, and the versions installed."""

import ast
import hashlib
import sys
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

from hypolib._moved import MOVED
from hypolib._version import __version__

PACKAGE = Path(__file__).resolve().parent
COMPUTING = ("numpy", "scipy", "pandas", "scikit-learn", "numba", "llvmlite", "sleepecg")
READING = ("edfio", "wfdb", "pyarrow", "openpyxl", "tzdata")


def versions(*others: str) -> dict[str, str]:
    """The versions that can change a result. Python's patch number cannot, so it is left out."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    libraries = {name: version(name) for name in (*COMPUTING, *READING, *others)}
    return {"Python": python, "hypolib": __version__, **libraries}


def digest(files: Iterable[Path]) -> str:
    """A hash of text files, the same wherever they lie and whichever line endings git gave them."""
    each = (hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest() for file in files)
    return hashlib.sha256(b"".join(sorted(each))).hexdigest()


@cache
def fingerprint(module: Path | None = None) -> str:
    """Changes with the installed versions, and with any code that `module` reaches; by default, with any at all."""
    return f"{digest(reached([module.resolve()]) if module else PACKAGE.rglob('*.py'))} {versions()}"


def reached(files: Iterable[Path], stop_at: Collection[Path] = ()) -> set[Path]:
    """These modules and all of the library's that they import, however indirectly, except through `stop_at`."""
    found: set[Path] = set()
    todo = set(files)
    while todo:
        found.add(file := todo.pop())
        if file not in stop_at:
            todo |= imported(file.read_text(encoding="utf-8"), file.parent) - found
    return found


@cache
def imported(code: str, folder: Path = PACKAGE) -> frozenset[Path]:
    """The modules that `code` imports from. A name that a package only passes on is traced to its home."""
    return frozenset(file for _, module, name in _imports(code, folder) for file in _homes(module, name))


@cache
def _imports(code: str, folder: Path) -> list[tuple[str, Path, str]]:
    """Each import from the library: the name that it binds, the module's path, and the name taken or `*`."""
    found = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            found += [("", PACKAGE.parent.joinpath(*alias.name.split(".")), "*") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = (folder, *folder.parents)[node.level - 1] if node.level else PACKAGE.parent
            module = start.joinpath(*(node.module or "").split("."))
            found += [(alias.asname or alias.name, module, alias.name) for alias in node.names]
    return [entry for entry in found if entry[1].is_relative_to(PACKAGE)]


def _homes(module: Path, name: str) -> Iterator[Path]:
    dotted = ".".join(module.relative_to(PACKAGE).parts)
    if new := MOVED.get(dotted) or MOVED.get(f"{dotted}.{name}"):
        yield PACKAGE.joinpath(*new.split(".")).with_suffix(".py")
    elif _is_module(module):
        yield module.with_suffix(".py")
    elif name != "*" and (_is_module(module / name) or _is_package(module / name)):
        yield from _homes(module / name, "*")
    elif _is_package(module):
        listing = "\n".join(file.read_text(encoding="utf-8") for file in sorted(module.glob("__init__.py*")))
        passed_on = [entry[1:] for entry in _imports(listing, module) if name in ("*", entry[0])]
        if name == "*" or not passed_on:
            yield module / "__init__.py"
        for home in passed_on:
            yield from _homes(*home)


def _is_module(path: Path) -> bool:
    return _exists(path.with_suffix(".py"))


def _is_package(path: Path) -> bool:
    return _exists(path) and (path / "__init__.py").exists()


def _exists(path: Path) -> bool:
    """In this very case, so that the class `Stage` is not taken for `stage.py` on Windows or macOS."""
    return path.exists() and path.name in {entry.name for entry in path.parent.iterdir()}
