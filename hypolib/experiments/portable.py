"""Sending a model to workers that cannot import its code."""

import pickle
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle


@dataclass(frozen=True)
class Portable:
    """A model that is pickled with the code of whatever was imported from the working folder or one above it.

    So a worker needs no copy of the user's file, and a stored job is never reused after that file is edited.
    """

    model: Any

    def __reduce__(self) -> tuple[Any, ...]:
        near = {str(folder) for folder in (Path.cwd(), *Path.cwd().parents)}
        passed_over = {"hypolib", "__main__", "__mp_main__", *cloudpickle.list_registry_pickle_by_value()}
        with ExitStack() as undo:
            for name, module in list(sys.modules.items()):
                if "." not in name and _folders(module) & near and module.__name__ not in passed_over:
                    cloudpickle.register_pickle_by_value(module)
                    undo.callback(cloudpickle.unregister_pickle_by_value, module)
            return _unpack, (cloudpickle.dumps(self.model),)


def _unpack(pickled: bytes) -> Portable:
    return Portable(pickle.loads(pickled))


def _folders(module: ModuleType) -> set[str]:
    """Where a top-level module or package was imported from."""
    found = getattr(module, "__dict__", {})
    return {str(Path(place).parent) for place in found.get("__path__") or [found.get("__file__") or ""]}
