"""What an editor shows of the public names: their types, and examples that run."""

import ast
import doctest
import inspect
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tarma

PACKAGE = Path(tarma.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)
USERS_FILE = """\
import tarma

x = [1.0, 2.0]
reveal_type(tarma.fit_tarma(x).aic)
reveal_type(tarma.find_threshold(x).p_value)
reveal_type(tarma.fit_tarma(x, ar=([1], [1, 2]), seasonal=12).forecast(3).levels)
tarma.fit_tarma(x, seasonl=12)
tarma.slmg_test(x, functional="max")
tarma.fit_arma_garch(x, regimes=2)
tarma.no_such_name
"""


def test_type_checkers_are_shown_the_names_that_load():
    tree = ast.parse((PACKAGE / "__init__.py").read_text("utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    shown = {alias.asname: node.module for node in block.body for alias in node.names}
    assert shown == {name: getattr(tarma, name).__module__ for name in tarma.__all__}


def test_mypy_knows_a_users_types_and_sees_their_mistakes(tmp_path, project):
    (tmp_path / "user.py").write_text(USERS_FILE)
    # From the project, whose cache of the libraries' types it shares with the linter.
    command = [sys.executable, "-m", "mypy", "--no-color-output", str(tmp_path / "user.py")]
    printed = subprocess.run(command, cwd=project, capture_output=True, text=True).stdout
    said = {}
    for line in printed.splitlines():
        if "user.py:" in line:
            number, _, text = line.partition("user.py:")[2].partition(": ")
            said.setdefault(int(number), text.replace("builtins.", ""))
    assert said.keys() == set(range(4, 11)), printed
    assert said[4] == said[5] == 'note: Revealed type is "float"'
    assert said[6] == 'note: Revealed type is "tuple[float, ...]"'
    assert all(said[number].startswith("error") for number in range(7, 11))


@pytest.mark.parametrize("name", tarma.__all__)
def test_every_public_function_has_types_and_an_example(name):
    public = getattr(tarma, name)
    assert public.__doc__ and "{terms}" not in public.__doc__ and "_terms}" not in public.__doc__
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        assert ">>> " in public.__doc__
        assert signature.return_annotation is not signature.empty
        assert all(one.annotation is not one.empty for one in signature.parameters.values())


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(
        __import__(module, fromlist=["_"]),
        extraglobs={"tarma": tarma, "np": np, "pd": pd},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
    )
    plt.close("all")
    assert outcome.attempted and not outcome.failed
