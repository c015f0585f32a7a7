"""A real scheduler and workers, started here on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from montecarlo.toys import Logged, assert_identical, environment_with_toys, experiment, wait_until

from tarma.errors import InputError
from tarma.montecarlo import checkpoints, workers
from tarma.montecarlo.engine import simulate
from tarma.montecarlo.workers import connect

# Every listener is on loopback, on a port that the system picks.
PREAMBLE = """
import asyncio, sys
from distributed import Scheduler, Worker
from distributed.comm.inproc import global_manager

global_manager._ip = "127.0.0.1"  # or dask looks for a route to the internet to name itself
"""
SCHEDULER = """
async def main():
    async with Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
        scheduler_file=sys.argv[1],
    ) as scheduler:
        await scheduler.finished()

asyncio.run(main())
"""
WORKER = """
async def main():
    async with Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False,
        dashboard_address="127.0.0.1:0", local_directory=sys.argv[2],
    ) as worker:
        await worker.finished()

asyncio.run(main())
"""


@contextmanager
def started(folder, workers):
    """Yield the scheduler's address, its process, and the workers' processes."""
    processes = []

    def start(script, *arguments):
        environment = environment_with_toys()
        command = [sys.executable, "-c", PREAMBLE + script, *arguments]
        processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))

    try:
        file = folder / "scheduler.json"
        start(SCHEDULER, file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(workers):
            start(WORKER, address, folder)
        if workers:
            with connect(address) as client:
                client.wait_for_workers(workers, timeout=90)
        yield address, processes[0], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(tmp_path):
    local = simulate(experiment(replications=200), 1, tmp_path / "local", jobs=1)
    with started(tmp_path, workers=2) as (address, _, workers):
        whole = simulate(experiment(replications=200), 1, tmp_path / "whole", scheduler=address)
        assert_identical(whole, local)

        task = Logged(str(tmp_path / "log"), 0.05)
        with ThreadPoolExecutor(1) as pool:
            design = experiment(task, replications=200)
            running = pool.submit(simulate, design, 1, tmp_path / "cut", scheduler=address)
            wait_until(lambda: len(task.calls()) >= 30 and workers[0].pid in task.calls())
            workers[0].kill()
            assert len(task.calls()) < 60
            assert_identical(running.result(90), local)
        assert set(task.calls()) == {worker.pid for worker in workers}


def test_other_code_on_a_worker_and_a_lost_scheduler_get_messages(tmp_path, monkeypatch):
    with started(tmp_path, workers=1) as (address, scheduler, _):
        with monkeypatch.context() as patch:
            patch.setattr(checkpoints, "source_digest", lambda module: "edited here")
            with pytest.raises(InputError, match="another version"):
                simulate(experiment(), 1, tmp_path / "edited", scheduler=address)
        assert not list(tmp_path.glob("edited/*/*"))

        task = Logged(str(tmp_path / "log"), 0.1)
        with ThreadPoolExecutor(1) as pool:
            design = experiment(task, replications=200)
            running = pool.submit(simulate, design, 1, tmp_path / "lost", scheduler=address)
            wait_until(lambda: list(tmp_path.glob("lost/*/[!.]*")))
            scheduler.kill()
            with pytest.raises(InputError, match="Finished blocks are kept"):
                running.result(90)


def test_a_scheduler_with_no_worker_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 1)
    with (
        started(tmp_path, workers=0) as (address, _, _),
        pytest.raises(InputError, match="no worker"),
    ):
        simulate(experiment(), 1, tmp_path, scheduler=address)


def test_an_unreachable_scheduler_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No dask scheduler answers at '{address}'"):
            simulate(experiment(), 1, tmp_path, scheduler=address)


MALFORMED = ["tcp://127.0.0.1:port", "nonsense://127.0.0.1", "", "tcp://:1", "127.0.0.1:99999"]


@pytest.mark.parametrize("address", MALFORMED)
def test_a_malformed_address_gets_a_message_before_a_client_exists(tmp_path, monkeypatch, address):
    monkeypatch.setattr("distributed.Client", None)
    with pytest.raises(InputError, match="tcp://HOST:8786"):
        simulate(experiment(), 1, tmp_path, scheduler=address)
