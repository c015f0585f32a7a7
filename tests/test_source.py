"""The hash that keys compiled kernels and checkpoints."""

import importlib

from tarma.support import source


def test_an_edit_to_a_callee_changes_the_hash_and_no_other_does(tmp_path, monkeypatch):
    files = {
        "top": "from tarma.middle import (\n    f,\n)\n",
        "middle": "from tarma import bottom\n",
        "bottom": "x = 1\n",
        "aside": "x = 1\n",
    }
    (tmp_path / "tarma").mkdir()
    monkeypatch.setattr(source, "_SOURCE", tmp_path)

    def digest(**edits):
        for name, text in (files | edits).items():
            (tmp_path / "tarma" / f"{name}.py").write_text(text)
        return source.source_digest.__wrapped__("tarma.top")

    assert digest() == digest(aside="x = 2\n") != digest(bottom="x = 2\n")


def test_a_study_outside_the_package_is_followed_through_its_own_modules(tmp_path, monkeypatch):
    folder = tmp_path / "my_study"
    folder.mkdir()
    (folder / "__init__.py").write_text("")
    (folder / "task.py").write_text("import math\nimport my_study.designs\n")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("my_study")

    def digest(designs):
        (folder / "designs.py").write_text(designs)
        return source.source_digest.__wrapped__("my_study.task")

    assert digest("n = 1\n") != digest("n = 2\n")
