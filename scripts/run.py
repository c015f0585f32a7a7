"""Run `python ARGUMENTS...` in an environment with the locked libraries and this checkout.

The running Python is used if it has them, as it does in the conda environment. Otherwise they are
installed in .venv, once. This file must parse on an old Python, so that it can say what is wrong.
"""

import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

SUPPORTED = ((3, 11), (3, 12), (3, 13))
SCRIPT = Path(__file__).resolve()
PROJECT = SCRIPT.parent.parent
LOCK = PROJECT / "requirements.lock"
VENV = PROJECT / ".venv"
VENV_PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))

READY, INCOMPLETE, UNUSABLE = 0, 3, 4


def state():
    """How the running Python stands."""
    if sys.version_info[:2] not in SUPPORTED:
        return UNUSABLE
    from importlib.metadata import PackageNotFoundError, version

    # Pins with a marker belong to some systems only, and come in with the others.
    pins = re.findall(r"^([\w.-]+)==(\S+)$", LOCK.read_text(encoding="utf-8"), re.MULTILINE)
    try:
        locked = all(version(name) == pinned for name, pinned in pins)
    except PackageNotFoundError:
        return INCOMPLETE
    package = find_spec("tarma")
    here = package and package.origin and PROJECT / "src" in Path(package.origin).resolve().parents
    return READY if locked and here else INCOMPLETE


def venv_state():
    try:
        found = subprocess.call([VENV_PYTHON, str(SCRIPT), "--state"], stderr=subprocess.DEVNULL)
    except OSError:
        return UNUSABLE
    return found if found in (READY, INCOMPLETE) else UNUSABLE


def stop(message):
    print(message, file=sys.stderr)
    sys.exit(2)


def step(command, failure):
    if subprocess.call(command, stdout=sys.stderr):
        stop(failure)


def check_python():
    if sys.version_info[:2] not in SUPPORTED:
        stop(
            f"tarma needs Python 3.11, 3.12 or 3.13, and {sys.executable} is "
            f"{sys.version.split()[0]}. Name another, as in `make replicate PYTHON=python3.12`, "
            "or use conda: `conda env create -f environment.yml && conda activate tarma`."
        )
    if not (find_spec("venv") and find_spec("ensurepip")):
        stop(
            f"{sys.executable} cannot make a virtual environment. Install its venv module "
            "(`apt install python3-venv` on Debian and Ubuntu), or use conda with environment.yml."
        )


def install():
    found = venv_state()
    if found == READY:  # another make got here first
        return
    print("Installing the locked libraries in .venv; this happens once.", file=sys.stderr)
    unwritable = f"Could not make {VENV}. Use a writable folder with 2 GB free."
    if found == UNUSABLE:
        step([sys.executable, "-m", "venv", "--clear", "--without-pip", str(VENV)], unwritable)
    if subprocess.call([VENV_PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL):
        step([VENV_PYTHON, "-m", "ensurepip"], unwritable)
    pip = [VENV_PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    failure = "pip failed, as shown above. Check the network and free space, then run this again."
    step([*pip, "--no-deps", "--requirement", str(LOCK)], failure)
    step([*pip, "--no-deps", "--editable", str(PROJECT)], failure)


def interpreter():
    if state() == READY:
        return sys.executable
    found = venv_state()
    if found == UNUSABLE:
        check_python()
    if found != READY:
        with SCRIPT.open() as guard:
            if os.name == "posix":
                import fcntl

                fcntl.flock(guard, fcntl.LOCK_EX)  # two makes must not install at once
            install()
    return VENV_PYTHON


def main(arguments):
    if arguments == ["--state"]:
        return state()
    command = [interpreter(), *arguments]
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
