"""The lock file, the conda environment, the Makefile and its set-up script."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import tarma

needs_make = pytest.mark.skipif(shutil.which("make") is None, reason="make is not installed")


@pytest.fixture(scope="module")
def settings(project):
    return tomllib.loads((project / "pyproject.toml").read_text("utf-8"))


@pytest.fixture(scope="module")
def pins(project):
    lines = (project / "requirements.lock").read_text("utf-8").splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


@pytest.fixture
def script(project):
    """The names in the set-up script, which its functions see."""
    return runpy.run_path(str(project / "scripts" / "run.py"))["main"].__globals__


def test_the_lock_pins_versions_and_names_no_index(project, pins):
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in pins)
    assert not re.search("://|--", (project / "requirements.lock").read_text("utf-8"))


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_the_lock_meets_every_requirement(settings, pins, python):
    environment = {"python_version": python, "python_full_version": f"{python}.1"}
    locked = {
        canonicalize_name(pin.name): str(pin.specifier).removeprefix("==")
        for pin in pins
        if pin.marker is None or pin.marker.evaluate(environment)
    }
    groups = [
        settings["project"]["dependencies"],
        *settings["project"]["optional-dependencies"].values(),
        *settings["dependency-groups"].values(),
    ]
    for wanted in (Requirement(line) for group in groups for line in group):
        assert locked[canonicalize_name(wanted.name)] in wanted.specifier


def test_every_library_that_the_package_imports_is_locked(project, pins):
    nodes = [
        node
        for path in (project / "src").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported = {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {"tarma"}
    locked, owners = {canonicalize_name(pin.name) for pin in pins}, packages_distributions()
    assert [name for name in imported if canonicalize_name(owners[name][0]) not in locked] == []


def test_conda_installs_the_lock_on_the_same_pythons(project, settings, script):
    python, *rest = yaml.safe_load((project / "environment.yml").read_text("utf-8"))["dependencies"]
    assert rest == ["make", "pip", {"pip": ["-r requirements.lock", "-e ."]}]
    supported = SpecifierSet(settings["project"]["requires-python"])
    assert SpecifierSet(python.removeprefix("python")) == supported
    assert script["SUPPORTED"] == tuple((3, k) for k in range(30) if f"3.{k}" in supported)


def test_the_version_is_the_same_everywhere(project, settings):
    citation = yaml.safe_load((project / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == settings["project"]["version"] == tarma.__version__


def test_an_unsupported_python_gets_a_message(script, capsys, tmp_path):
    script.update(SUPPORTED=(), VENV_PYTHON=str(tmp_path / "python"))
    with pytest.raises(SystemExit, match="2"):
        script["main"]([])
    assert "needs Python 3.11, 3.12 or 3.13" in capsys.readouterr().err


def test_a_python_without_venv_gets_a_message(script, capsys, tmp_path):
    script.update(find_spec=lambda name: None, VENV_PYTHON=str(tmp_path / "python"))
    with pytest.raises(SystemExit, match="2"):
        script["main"]([])
    assert "apt install python3-venv" in capsys.readouterr().err


def test_an_environment_is_ready_only_with_the_locked_versions_and_this_checkout(script, tmp_path):
    script["LOCK"] = lock = tmp_path / "requirements.lock"
    states = []
    for pin in (f"pytest=={pytest.__version__}", "pytest==1.0", "not-installed==1.0"):
        lock.write_text(f"{pin}\n")
        states.append(script["state"]() == script["READY"])
    assert states == [True, False, False]
    lock.write_text("")
    script["PROJECT"] = tmp_path
    assert script["state"]() == script["INCOMPLETE"]


@pytest.fixture
def make(project, tmp_path):
    """make in a folder with spaces, where the set-up script only logs how it was called."""
    folder = tmp_path / "my project"
    (folder / "scripts").mkdir(parents=True)
    shutil.copy(project / "Makefile", folder)
    (folder / "scripts" / "run.py").write_text(
        "import sys, time\nprint(sys.argv[1:], flush=True)\ntime.sleep(0.1)\nprint('done')\n"
    )

    def call(*arguments):
        command = ["make", f"PYTHON={sys.executable}", *arguments]
        environment = {"PATH": os.environ["PATH"]}
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    return call


@needs_make
def test_make_passes_options_whole_and_runs_targets_in_turn(make):
    done = make("-j4", "replicate", "strikes", "OUT=Ann's runs", "CONFIG=my files/a b.toml")
    assert done.stdout.splitlines() == [
        str(["-m", "tarma", "replicate", "--out", "Ann's runs"]),
        "done",
        str(["-m", "tarma", "analyse", "my files/a b.toml", "--out", "build/strikes/a b"]),
        "done",
    ]


@needs_make
def test_make_help_lists_every_target(make, project):
    targets = re.findall(r"^(\w+):$", (project / "Makefile").read_text("utf-8"), re.MULTILINE)
    assert set(re.findall(r"^make (\w+)", make().stdout, re.MULTILINE)) == set(targets) - {"help"}


@needs_make
def test_make_without_python_gets_a_message(make):
    assert "Python was not found" in make("test", "PYTHON=no-such-python").stderr
