"""The evidence that a page names in code type: stored results, settings and tests.

Each name becomes a link to a copy that the site carries.
"""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from tarma.replication.paths import CONFIGS, PROJECT
from tarma.replication.report.page import Page, listing
from tarma.replication.run import Run

TESTS_PAGE = "tests"
_CODE = re.compile(r"<code>([\w/]+\.csv|configs/\w+\.toml|test_\w+)</code>(?!</a>)")


@dataclass
class Citations:
    """What the pages have cited so far: `files` by their name in the site, `tests` as source."""

    run: Run
    files: dict[str, Path] = field(default_factory=dict)
    tests: dict[str, str] = field(default_factory=dict)

    def linked(self, body: str) -> str:
        """`body` with a link on each name that can be opened."""
        return _CODE.sub(self._link, body)

    def tests_page(self) -> Page:
        """The source of the cited tests."""
        body = "<h1>Tests cited as evidence</h1><p>Each runs with <code>pytest -k NAME</code>.</p>"
        for name, source in self.tests.items():
            body += f'<div id="{name}">{listing(source)}</div>'
        return Page(TESTS_PAGE, "Tests cited as evidence", body=body)

    def _link(self, code: re.Match[str]) -> str:
        name = code[1]
        if name.startswith("test_"):
            source = _source_of_test(name, self._test_files)
            if source is None:  # an installed wheel has no tests
                return code[0]
            self.tests[name] = source
            return f'<a href="{TESTS_PAGE}.html#{name}">{code[0]}</a>'
        folder = CONFIGS.parent if name.endswith(".toml") else self.run.results
        if not (folder / name).is_file():
            return code[0]
        self.files[f"results/{name}"] = folder / name
        return f'<a href="results/{name}">{code[0]}</a>'

    @cached_property
    def _test_files(self) -> dict[Path, str]:
        paths = sorted((PROJECT / "tests").rglob("test_*.py"))
        return {path: path.read_text(encoding="utf-8") for path in paths}


def _source_of_test(name: str, files: Mapping[Path, str]) -> str | None:
    """Every test function called `name`, each under the path of its file."""
    found = []
    for path, text in files.items():
        if f"def {name}(" not in text:
            continue
        for node in ast.parse(text).body:
            if isinstance(node, ast.FunctionDef) and node.name == name:
                first_line = min([node.lineno, *(one.lineno for one in node.decorator_list)])
                lines = text.splitlines()[first_line - 1 : node.end_lineno]
                found.append("\n".join([f"# {path.relative_to(PROJECT).as_posix()}", *lines]))
    return "\n\n\n".join(found) or None
