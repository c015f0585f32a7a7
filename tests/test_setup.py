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


def read_pins(path):
    lines = path.read_text("utf-8").splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


def applying(requirements, python, platform):
    system, machine = platform.split()
    environment = {"python_version": python, "python_full_version": f"{python}.1"}
    environment |= {"sys_platform": system, "platform_machine": machine}
    return [one for one in requirements if one.marker is None or one.marker.evaluate(environment)]


@pytest.fixture(scope="module")
def pins(project):
    return read_pins(project / "requirements.lock")


@pytest.fixture
def script(project, monkeypatch):
    """The names in the set-up script, which its functions see."""
    monkeypatch.setattr(os, "environ", os.environ.copy())
    return runpy.run_path(str(project / "scripts" / "run.py"))["main"].__globals__


@pytest.mark.parametrize("name", ["requirements.lock", "requirements-replicate.lock"])
def test_a_lock_pins_versions_and_names_no_index(project, name):
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in read_pins(project / name))
    assert not re.search("://|--", (project / name).read_text("utf-8"))


@pytest.mark.parametrize("platform", ["linux x86_64", "darwin x86_64", "win32 AMD64"])
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
def test_the_locks_agree_and_meet_every_requirement(project, settings, python, platform):
    def versions(name):
        pins = applying(read_pins(project / name), python, platform)
        return {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}

    full, lean = versions("requirements.lock"), versions("requirements-replicate.lock")
    assert lean.items() < full.items()
    extras = settings["project"]["optional-dependencies"]
    for locked, groups in (
        (lean, [settings["project"]["dependencies"], extras["replicate"]]),
        (full, [*extras.values(), *settings["dependency-groups"].values()]),
    ):
        requirements = [Requirement(line) for group in groups for line in group]
        for wanted in applying(requirements, python, platform):
            assert locked[canonicalize_name(wanted.name)] in wanted.specifier


def test_every_library_that_the_package_imports_is_locked(project, pins):
    nodes = [
        node
        for path in (project / "src").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported = {name.partition(".")[0] for name in names} - sys.stdlib_module_names
    imported -= {"tarma", "tarma_plain"}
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
    assert "needs Python 3.11 to 3.14" in capsys.readouterr().err


def test_a_python_without_venv_gets_a_message(script, capsys, tmp_path):
    script.update(find_spec=lambda name: None, VENV_PYTHON=str(tmp_path / "python"))
    with pytest.raises(SystemExit, match="2"):
        script["main"]([])
    assert "apt install python3-venv" in capsys.readouterr().err


def test_an_environment_is_ready_only_with_the_locked_versions_and_this_checkout(script, tmp_path):
    lock = tmp_path / "requirements.lock"
    for pin, state in {
        f"pytest=={pytest.__version__}": "READY",
        "pytest==1.0": "INCOMPLETE",
        "not-installed==1.0": "INCOMPLETE",
        "pytest==1.0 ; python_version >= '3'": "INCOMPLETE",
        "pytest==1.0 ; python_version < '3'": "READY",
    }.items():
        lock.write_text(f"# a comment\n{pin}\n")
        assert script["state"](lock) == script[state], pin
    script["PROJECT"] = tmp_path
    assert script["state"](lock) == script["INCOMPLETE"]


@pytest.mark.parametrize(
    ("arguments", "lock"),
    [
        ("-m tarma replicate", "LEAN"),
        ("-m tarma replicate --scheduler=ADDRESS", "FULL"),
        ("-m pytest", "FULL"),
        ("", "FULL"),
    ],
)
def test_only_what_a_command_needs_is_installed(script, arguments, lock):
    assert script["lock_for"](arguments.split()) == script[lock]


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
