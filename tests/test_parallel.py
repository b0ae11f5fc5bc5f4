import os
import signal
import socket
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

from hypolib import InputError, Jobs, detector, evaluate, prepare, simulate_table, sources
from hypolib import parallel as jobs


def test_an_interrupted_run_resumes_and_nothing_stale_is_reused(tmp_path, monkeypatch):
    log, stop, stored = tmp_path / "log", tmp_path / "stop", Jobs(store=tmp_path / "store")

    def power(x, exponent):
        if x == 3 and stop.exists():
            raise KeyboardInterrupt
        log.write_text(f"{log.read_text()}{x}")
        return x**exponent

    def computed(exponent, items):
        log.write_text("")
        assert stored.map(partial(power, exponent=exponent), items) == [x**exponent for x in items]
        return log.read_text()

    stop.touch()
    with pytest.raises(KeyboardInterrupt):
        computed(2, [1, 2, 3, 4])
    stop.unlink()
    assert computed(2, [1, 2, 3, 4]) == "34"
    assert computed(2, [1, 5]) == "5"
    assert computed(3, [1, 2]) == "12"
    monkeypatch.setattr(jobs, "fingerprint", lambda: "edited")
    assert computed(3, [1, 2]) == "12"


def test_a_notebooks_function_is_known_again_in_a_new_kernel_unless_it_was_edited(tmp_path):
    for kernel, (factor, stored) in enumerate([(2, 1), (2, 1), (3, 2)]):
        cell = {"__name__": "__main__"}
        exec(compile(f"def job(x): return {factor} * x", f"kernel_{kernel}.py", "exec"), cell)
        assert Jobs(store=tmp_path).map(cell["job"], [5]) == [5 * factor]
        assert len(list(tmp_path.iterdir())) == stored


def test_another_process_finds_the_finished_trials(tmp_path):
    script = f"""
from pathlib import Path
from hypolib import *
evaluate(detector("lr"), prepare(simulate_table()), ["hr"], jobs=Jobs(store=Path({str(tmp_path)!r})))
"""
    written = []
    for _ in range(2):
        subprocess.run([sys.executable, "-c", script], check=True)
        written.append({file: file.stat().st_mtime_ns for file in tmp_path.iterdir()})
    assert written[0] == written[1] and len(written[0]) == 5


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as running:
        yield running


def test_a_dask_cluster_gives_the_same_results(cluster):
    rows, model = prepare(simulate_table()), detector("frm", iterations=5)
    on_dask = Jobs(scheduler=cluster.scheduler_address)
    assert os.getpid() not in on_dask.map(lambda _: os.getpid(), range(4))
    pd.testing.assert_frame_equal(
        *(evaluate(model, rows, ["hr", "qtc"], jobs=each).predictions for each in (None, on_dask))
    )
    with pytest.raises(InputError, match="Unknown detector"):
        on_dask.map(detector, ["nonsense"])


def test_a_killed_worker_loses_no_job(cluster, tmp_path):
    def square(x):
        if x == 5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x * x

    assert Jobs(scheduler=cluster.scheduler_address).map(square, range(12)) == [x * x for x in range(12)]
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("package", ["numpy", "sleepecg", "edfio", "wfdb"])
def test_another_version_of_a_library_is_other_code(package, monkeypatch):
    before, installed = sources.fingerprint.__wrapped__(), sources.version
    monkeypatch.setattr(sources, "version", lambda name: "99" if name == package else installed(name))
    assert sources.fingerprint.__wrapped__() != before


def test_a_worker_is_checked_even_after_the_first_job(cluster):
    def turn_into_another_installation(_):
        import hypolib.parallel

        hypolib.parallel.fingerprint = lambda: "other"

    with pytest.raises(InputError, match="Start every worker from this environment"):
        Jobs(scheduler=cluster.scheduler_address).map(turn_into_another_installation, range(3))


def test_a_scheduler_that_does_not_answer_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "CONNECT_S", 1)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            Jobs(scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}").map(abs, [1])
