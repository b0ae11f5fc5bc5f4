"""Run independent jobs on this machine's cores or on a Dask cluster, and resume them after an interruption."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from hypolib.checks import check_count
from hypolib.errors import InputError
from hypolib.files import write_file
from hypolib.sources import fingerprint, versions

CONNECT_S = 10
WAIT_FOR_WORKER_S = 600


@dataclass(frozen=True)
class Jobs:
    """Where jobs run. Every job carries its own seed and has one thread, so results never depend on this.

    Parameters
    ----------
    workers : int
        Processes on this machine; -1 is one for each core.
    scheduler : str, optional
        The address of a running Dask scheduler, to use its workers instead.
    store : Path, optional
        A folder that keeps each finished job's result. A result is reused only for the same function,
        arguments and library code. The files are pickles, so never point this at another person's folder.
    progress : bool
        Show a progress bar.

    Examples
    --------
    Pass one as `evaluate(..., jobs=)`, or map with it yourself:

    >>> Jobs(workers=1).map(abs, [-2, 3])
    [2, 3]
    """

    workers: int = 1
    scheduler: str | None = None
    store: Path | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        check_count("workers", self.workers, every=True)

    def afresh(self) -> "Jobs":
        """The same without a store, for jobs whose results depend on files as well as on their arguments."""
        return replace(self, store=None)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any], label: str = "jobs") -> list[Any]:
        """`[function(item) for item in items]`."""
        todo = dict(enumerate(items))
        files = {i: self.store / _key(function, item) for i, item in todo.items()} if self.store else {}
        results = {i: pickle.loads(file.read_bytes()) for i, file in files.items() if file.exists()}
        left = {i: item for i, item in todo.items() if i not in results}
        run = self._on_dask if self.scheduler else self._locally
        with self.bar(label, len(todo), done=len(results)) as bar:
            for i, result in run(function, left):
                results[i] = result
                if files:
                    write_file(files[i], cloudpickle.dumps(result))
                bar.update()
        return [results[i] for i in todo]

    def bar(self, label: str, total: int, done: int = 0) -> tqdm:
        """A progress bar, silent unless `progress` is set."""
        in_jupyter = "JPY_SESSION_NAME" in os.environ
        stream = sys.stdout if in_jupyter else sys.stderr  # JupyterLab paints stderr red
        return tqdm(
            desc=label, total=total, initial=done, file=stream, disable=not self.progress, mininterval=1
        )

    def _locally(self, function: Callable[[Any], Any], items: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        workers = self.workers if len(items) > 1 else 1
        parallel = Parallel(workers, return_as="generator_unordered", max_nbytes=None)
        return parallel(delayed(_one_job)(function, i, item) for i, item in items.items())

    def _on_dask(self, function: Callable[[Any], Any], items: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        # Not joblib's Dask backend: it scatters large arguments, which are lost with the worker that holds them.
        try:
            from distributed import Client, as_completed
        except ImportError as error:
            raise InputError("A scheduler needs Dask: install hypolib's extra named dask.") from error
        try:
            client = Client(self.scheduler, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self.scheduler}. Start one, or unset it."
            ) from error
        with client:
            try:
                client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_S)
            except TimeoutError as error:
                raise InputError(
                    f"No worker joined the scheduler at {self.scheduler}. Start some."
                ) from error
            futures = [
                client.submit(_one_job_with_code, fingerprint(), function, i, item, pure=False)
                for i, item in items.items()
            ]
            for future in as_completed(futures, loop=client.loop):
                yield future.result()


def _one_job(function: Callable[[Any], Any], index: int, item: Any) -> tuple[int, Any]:
    with threadpool_limits(1):
        return index, function(item)


def _one_job_with_code(code: str, function: Callable[[Any], Any], index: int, item: Any) -> tuple[int, Any]:
    """Every job checks its worker, since one may join at any time, as under SLURM."""
    if fingerprint() != code:
        theirs = ", ".join(f"{name} {version}" for name, version in versions().items())
        raise InputError(
            f"A Dask worker runs another copy of hypolib or other versions of its libraries ({theirs}). "
            "Start every worker from this environment."
        )
    return _one_job(function, index, item)


class _Fingerprinter(cloudpickle.Pickler):
    """Takes a notebook's functions by what they do. Their file name changes with every kernel."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return tuple, (
                (obj.co_code, obj.co_consts, obj.co_names, obj.co_varnames, obj.co_exceptiontable),
            )
        return super().reducer_override(obj)


def _key(function: Callable[[Any], Any], item: Any) -> str:
    pickled = BytesIO()
    _Fingerprinter(pickled).dump((fingerprint(), function, item))
    return hashlib.sha256(pickled.getvalue()).hexdigest()
