"""numba's `njit`, with a disk cache that cannot outlive the source."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit

from hypolib.sources import digest, reached


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Use `@compiled(**options)` wherever you would write `@njit(cache=True, **options)`.

    numba watches only the file that defines a function, so it would go on using machine code into which it had
    built an older helper or constant from another file. It names its cache files after the function, so the name
    is given a hash of every module that the function's own imports.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        source, name = Path(inspect.getfile(function)).resolve(), function.__qualname__
        function.__qualname__ = f"{name}__{digest(reached([source]))[:12]}"
        kernel = njit(cache=True, **options)(function)
        with suppress(AttributeError, OSError):  # NUMBA_DISABLE_JIT is set, or the folder is another user's
            for file in Path(kernel.stats.cache_path).glob(f"{source.stem}.{name}__*.nb[ic]"):
                if function.__qualname__ not in file.name:
                    file.unlink()
        return kernel

    return decorate
