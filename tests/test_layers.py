"""Imports run one way, and importing the package costs nothing."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import tarma

PACKAGE = Path(tarma.__file__).parent
# A module may import from its own layer and from those below. `errors`, `support` and `data` serve
# all the layers.
LAYERS = [
    {"kernels"},
    {"model"},
    {"estimation"},
    {"diagnostics"},
    {"results"},
    {"inference"},
    {"selection"},
    {"montecarlo", "report"},
    {"analysis"},
    {"replication"},
    {"cli", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports(node, function=None):
    """Each imported name, with the function around it. Imports for annotations do not count."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, function) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = "." * node.level + (node.module or "")
        yield from ((f"{base}.{alias.name}", function) for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child, node.name if isinstance(node, ast.FunctionDef) else function)


def faults(layer, source):
    for name, function in imports(ast.parse(source)):
        top, _, rest = name.partition(".")
        target = rest.partition(".")[0]
        drawing = target == "report" and function is not None  # a result's plot() or to_latex()
        if not top:
            yield f"{name} is relative, and so escapes the hash of the code"
        elif top == "numba" and layer != "kernels":
            yield "numba belongs in kernels"
        elif top == "tarma" and RANK.get(target, -1) > RANK.get(layer, -1) and not drawing:
            yield f"{name} is above {layer}"


def test_imports_run_one_way():
    found = [
        f"{path.relative_to(PACKAGE)}: {fault}"
        for path in PACKAGE.rglob("*.py")
        for fault in faults(
            path.relative_to(PACKAGE).with_suffix("").parts[0], path.read_text("utf-8")
        )
    ]
    assert found == []


@pytest.mark.parametrize(
    "source",
    [
        "from tarma.inference.batch import x",
        "from tarma import report",
        "import tarma.report.plots.style",
        "from . import process",
        "import numba",
    ],
)
def test_the_check_catches_a_wrong_import(source):
    assert list(faults("model", source))


def module_imports():
    """Each module, with those of the package that it imports, even inside a function."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }
    found = {}
    for module, path in paths.items():
        names = [name for name, _ in imports(ast.parse(path.read_text("utf-8")))]
        targets = {name if name in paths else name.rpartition(".")[0] for name in names}
        found[module] = targets & paths.keys() - {"tarma", module}
    return found


def test_no_imports_run_in_a_circle():
    found = module_imports()
    assert "tarma.model.structure" in found["tarma.model.data"]
    TopologicalSorter(found).prepare()  # raises, and names the circle


def test_importing_the_package_loads_no_library():
    script = "import sys, tarma; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"IPython", "joblib", "matplotlib", "numba", "numpy", "pandas", "papermill", "scipy"}
    assert heavy.isdisjoint(loaded)


@pytest.mark.parametrize("name", tarma.__all__)
def test_every_public_name_loads(name):
    assert callable(getattr(tarma, name))
