"""The command as a process: what it loads, its cache, signals and pipes."""

import os
import signal
import subprocess
import sys

import pytest

TARMA = [sys.executable, "-m", "tarma"]


def loaded(*arguments):
    """The modules that a command imports."""
    command = [sys.executable, "-X", "importtime", *TARMA[1:], *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    names = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    # A package that SciPy loads lazily is not logged, but its modules are.
    return names | {name.rpartition(".")[0] for name in names}


def test_help_loads_no_numerical_library():
    modules = loaded("--help")
    assert "typer" in modules
    assert not modules & {"numpy", "pandas", "numba"}


@pytest.mark.parametrize("command", ["test", "fit"])
def test_a_command_loads_no_library_that_it_does_not_need(project, command):
    modules = loaded(command, project / "tests/reference/null_200.csv")
    assert "numba" in modules
    assert not modules & {"matplotlib", "statsmodels", "arch", "scipy.stats", "openpyxl"}


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is set by XDG_CACHE_HOME")
def test_only_the_first_run_compiles_and_its_cache_is_outside_the_install(tmp_path):
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    first, second = (
        subprocess.run(
            [*TARMA, "simulate", "--ar", "0.5", "--seed", "1"],
            env=env | {"XDG_CACHE_HOME": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1
    assert list((tmp_path / "tarma").rglob("*.nbc"))
    assert (second.stderr, second.stdout) == ("", first.stdout)


def test_a_closed_pipe_ends_it_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*TARMA, "simulate"], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert done.returncode == 141
    assert "Error" not in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_ctrl_c_gets_one_line(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    with (
        subprocess.Popen(
            [*TARMA, "test", pipe],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
        pipe.open("w"),  # returns once the command is reading
    ):
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == "Interrupted.\n"
    assert process.returncode == 130


INTERRUPTED_FIT = """
import signal, sys, time
import numba, numpy as np, tarma, tarma.cli

@numba.njit
def kernel(rounds):
    x = np.ones(2)
    for _ in range(rounds):
        x[0] = np.sin(x[0]) + 1
    return x, x

class Callback:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def in_a_kernel(*args, **kwargs):
    kernel(1)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.01)
    while True:
        kernel(3_000_000)

def in_a_callback(*args, **kwargs):
    Callback()
    for _ in range(3000):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
tarma.fit_tarma_garch = globals()[sys.argv.pop(1)]
tarma.cli.main()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs an alarm")
@pytest.mark.parametrize("where", ["in_a_kernel", "in_a_callback"])
def test_ctrl_c_in_compiled_code_gets_one_line(project, where):
    file = project / "tests/reference/null_200.csv"
    command = [sys.executable, "-c", INTERRUPTED_FIT, where, "fit", file]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 130
    assert done.stderr.endswith("Interrupted.\n") and "Traceback" not in done.stderr
