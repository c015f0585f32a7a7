"""Run `python ARGUMENTS...` in an environment with the locked libraries and this checkout.

The running Python is used if it has them, as it does in the conda environment. Otherwise they are
installed in .venv, once. A `tarma` command needs only requirements-replicate.lock; anything else
gets all of requirements.lock. This file must parse on an old Python, so that it can say what is
wrong.
"""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

SUPPORTED = ((3, 11), (3, 12), (3, 13), (3, 14))
SCRIPT = Path(__file__).resolve()
PROJECT = SCRIPT.parent.parent
FULL, LEAN = PROJECT / "requirements.lock", PROJECT / "requirements-replicate.lock"
VENV = PROJECT / ".venv"
VENV_PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))

READY, INCOMPLETE, UNUSABLE = 0, 3, 4
DOWNLOADS = 4  # pip fetches one library at a time, so several run at once


def lock_for(arguments):
    on_cluster = any(argument.startswith("--scheduler") for argument in arguments)
    return LEAN if arguments[:2] == ["-m", "tarma"] and not on_cluster else FULL


def pins(lock):
    return [line for line in lock.read_text(encoding="utf-8").splitlines() if line[:1].isalnum()]


def state(lock):
    """How the running Python stands."""
    if sys.version_info[:2] not in SUPPORTED:
        return UNUSABLE
    try:
        from importlib.metadata import version

        from packaging.requirements import Requirement  # itself one of the locked libraries

        locked = all(
            version(pin.name) in pin.specifier
            for pin in map(Requirement, pins(lock))
            if pin.marker is None or pin.marker.evaluate()
        )
    except ImportError:  # also raised for a library that is not installed
        return INCOMPLETE
    package = find_spec("tarma")
    here = package and package.origin and PROJECT / "src" in Path(package.origin).resolve().parents
    return READY if locked and here else INCOMPLETE


def venv_state(lock):
    command = [VENV_PYTHON, str(SCRIPT), "--state", str(lock)]
    try:
        found = subprocess.call(command, stderr=subprocess.DEVNULL)
    except OSError:
        return UNUSABLE
    return found if found in (READY, INCOMPLETE) else UNUSABLE


def stop(message):
    print(message, file=sys.stderr)
    sys.exit(2)


def step(failure, *commands):
    """Run the commands at once, and stop with the message `failure` if any of them fails."""
    running = [subprocess.Popen(command, stdout=sys.stderr) for command in commands]
    statuses = [process.wait() for process in running]
    if any(statuses):
        stop(failure)


def check_python():
    if sys.version_info[:2] not in SUPPORTED:
        stop(
            f"tarma needs Python 3.11 to 3.14, and {sys.executable} is "
            f"{sys.version.split()[0]}. Name another, as in `make replicate PYTHON=python3.12`, "
            "or use conda: `conda env create -f environment.yml && conda activate tarma`."
        )
    if not (find_spec("venv") and find_spec("ensurepip")):
        stop(
            f"{sys.executable} cannot make a virtual environment. Install its venv module "
            "(`apt install python3-venv` on Debian and Ubuntu), or use conda with environment.yml."
        )


def pip(action, *arguments):
    options = ["--quiet", "--disable-pip-version-check", "--no-deps"]
    return [VENV_PYTHON, "-m", "pip", action, *options, *map(str, arguments)]


def install(lock):
    found = venv_state(lock)
    if found == READY:  # another make got here first
        return
    print(f"Installing the libraries of {lock.name} in .venv; this happens once.", file=sys.stderr)
    unwritable = f"Could not make {VENV}. Use a writable folder with 2 GB free."
    if found == UNUSABLE:
        step(unwritable, [sys.executable, "-m", "venv", "--clear", "--without-pip", str(VENV)])
    if subprocess.call([VENV_PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL):
        step(unwritable, [VENV_PYTHON, "-m", "ensurepip"])
    failure = "pip failed, as shown above. Check the network and free space, then run this again."
    with TemporaryDirectory() as wheels:
        shares = [pins(lock)[i::DOWNLOADS] for i in range(DOWNLOADS)]
        fetch = [pip("download", "--only-binary=:all:", "-d", wheels, *share) for share in shares]
        step(failure, pip("install", "--editable", PROJECT), *fetch)
        # Python compiles a module when it is first imported, and most of these never are.
        step(failure, pip("install", "--no-compile", "--no-index", "-f", wheels, "-r", lock))
    if (
        lock == FULL and sys.dont_write_bytecode
    ):  # so that .venv starts quickly without this script too
        compileall = [VENV_PYTHON, "-W", "ignore", "-m", "compileall", "-qq", "-j", "0"]
        subprocess.call([*compileall, "-x", r"site-packages.*\Wtests\W", str(VENV)])


def interpreter(lock):
    if state(lock) == READY:
        return sys.executable
    found = venv_state(lock)
    if found == UNUSABLE:
        check_python()
    if found != READY:
        with SCRIPT.open() as guard:
            if os.name == "posix":
                import fcntl

                fcntl.flock(guard, fcntl.LOCK_EX)  # two makes must not install at once
            install(lock)
    return VENV_PYTHON


def main(arguments):
    if arguments[:1] == ["--state"]:
        return state(Path(arguments[1]))
    # With this set, every process would compile the libraries again, for several seconds.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [interpreter(lock_for(arguments)), *arguments]
    if not arguments:
        return 0
    if os.name == "posix":
        os.execv(command[0], command)  # so that signals reach the command itself
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
