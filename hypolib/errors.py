"""How hypolib refuses bad input, and how it warns of doubtful input."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from traceback import walk_stack

MOST_LISTED = 30
BAD_INPUT, INTERRUPTED = 1, 130  # exit codes; argparse exits with 2 for a wrong command line
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place, the cause and the remedy.

    Examples
    --------
    >>> import hypolib
    >>> try:
    ...     hypolib.detector("fis_io")
    ... except hypolib.InputError as error:
    ...     print("Did you mean 'fis-io'?" in str(error))
    True
    """


class InputWarning(UserWarning):
    """Input that was used, with something left out or worth a second look.

    Examples
    --------
    To stop at the first doubt:

    >>> import warnings
    >>> warnings.simplefilter("error", InputWarning)
    """


def warn(message: str) -> None:
    """Issue an InputWarning at the line that called hypolib, or hand it to the enclosing `holding_warnings`."""
    if (held := _held.get()) is not None:
        return held.append(message)
    callers = (frame.f_globals.get("__package__") or "" for frame, _ in walk_stack(sys._getframe()))
    level = next((n for n, package in enumerate(callers, 1) if package.split(".")[0] != "hypolib"), 1)
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings, so that a worker can send them home with its result."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def unknown(kind: str, given: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    names = list(valid)
    by_case = {name.lower(): name for name in names}
    nearest = get_close_matches(str(given).lower(), by_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_case[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:MOST_LISTED]) + (" and others" if len(names) > MOST_LISTED else "")
    return InputError(f"Unknown {kind} {given!r}.{hint} Choose from: {listed}.")


def reporting_mistakes(work: Callable[[], object]) -> int:
    """Do the work and return an exit code. A user's mistake is one message, not a traceback."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            work()
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return INTERRUPTED
    return 0
