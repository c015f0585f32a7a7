"""The hash that keys compiled kernels and checkpoints."""

from tarma import source


def test_an_edit_to_a_callee_changes_the_hash_and_no_other_does(tmp_path, monkeypatch):
    files = {
        "top": "from tarma.middle import (\n    f,\n)\n",
        "middle": "from tarma import bottom\n",
        "bottom": "x = 1\n",
        "aside": "x = 1\n",
    }
    (tmp_path / "tarma").mkdir()
    monkeypatch.setattr(source, "_ROOT", tmp_path)

    def digest(**edits):
        for name, text in (files | edits).items():
            (tmp_path / "tarma" / f"{name}.py").write_text(text)
        return source.source_digest.__wrapped__("tarma.top")

    assert digest() == digest(aside="x = 2\n") != digest(bottom="x = 2\n")
