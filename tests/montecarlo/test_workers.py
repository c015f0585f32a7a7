import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from montecarlo.toys import (
    Logged,
    assert_identical,
    environment_with_toys,
    experiment,
    fatal,
    threads,
    wait_until,
)

from tarma.errors import InputError
from tarma.montecarlo.engine import simulate
from tarma.montecarlo.workers import release_workers, spread
from tarma.replication.replicate import exclusive
from tarma.replication.run import Run

SLOW_RUN = """
import signal, sys, time
from montecarlo.toys import Logged, experiment
from tarma.montecarlo.workers import meanwhile
from tarma.replication.replicate import exclusive
from tarma.replication.run import Run

signal.signal(signal.SIGINT, signal.default_int_handler)
run = Run("tiny", seed=1, root=sys.argv[1], jobs=2, progress=True)
try:
    with exclusive(run), meanwhile(time.sleep, 600):
        run.simulate(experiment(Logged(sys.argv[2], 0.1), replications=200))
except KeyboardInterrupt:
    sys.exit(130)
"""


def test_one_worker_and_many_give_identical_results(tmp_path):
    task = Logged(str(tmp_path / "log"))
    many = simulate(experiment(task), 1, tmp_path / "many", jobs=2)
    assert os.getpid() not in task.calls()
    assert_identical(many, simulate(experiment(task), 1, tmp_path / "one", jobs=1))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_worker_has_one_thread(tmp_path, monkeypatch, jobs):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    found = simulate(experiment(threads), 1, tmp_path, jobs=jobs)
    assert {count for counts in found.values() for count in counts} == {1}


def test_progress_goes_to_standard_error(tmp_path, capsys):
    simulate(experiment(), 1, tmp_path, jobs=1, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "toy" in err


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_killed_worker_gets_a_message(tmp_path):
    with pytest.raises(InputError, match="resume"):
        simulate(experiment(fatal), 1, tmp_path, jobs=2)


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_no_worker_survives_and_the_next_run_resumes(tmp_path, how):
    run = Run("tiny", seed=1, root=tmp_path / "a folder", jobs=2)
    task = Logged(str(tmp_path / "log"), 0.1)
    errors = tmp_path / "errors"
    with errors.open("w") as stream:
        process = subprocess.Popen(
            [sys.executable, "-c", SLOW_RUN, run.root, task.log],
            env=environment_with_toys(),
            stderr=stream,
            start_new_session=True,
        )
    try:
        wait_until(lambda: len(list(run.checkpoints.glob("*/[!.]*"))) >= 30)
        workers = psutil.Process(process.pid).children(recursive=True)
        assert len(workers) >= 3
        with pytest.raises(InputError, match="Another run"), exclusive(run):
            pass
        if how == "Ctrl-C":  # a terminal signals the whole group
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(60) == 130
            assert "Traceback" not in errors.read_text()
        else:
            process.kill()
            process.wait()
        wait_until(lambda: not any(map(alive, workers)), seconds=30)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)

    kept, before = len(list(run.checkpoints.glob("*/[!.]*"))), len(task.calls())
    assert kept < 60
    with exclusive(run):
        resumed = run.simulate(experiment(task, replications=200))
    assert len(task.calls()) - before == 60 - kept
    assert_identical(resumed, simulate(experiment(replications=200), 1, tmp_path / "b", jobs=1))


def test_released_workers_end_and_new_ones_take_over():
    def pids():
        with spread(os.getpid, [()] * 4, jobs=2) as results:
            return set(results)

    release_workers()  # with none running
    first = pids()
    release_workers()
    assert not any(map(psutil.pid_exists, first))
    assert first.isdisjoint(pids())
