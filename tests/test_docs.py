"""The manual's examples run and print what it shows, and its references are complete.

Each page runs top to bottom in a folder that holds a simulated `strikes.csv`, with `tarma` and that
series, `x`, defined. A block below the comment `<!-- not run: why -->` is only parsed.
"""

import ast
import dataclasses
import inspect
import io
import json
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import tarma
from tarma.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run.*?-->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
CALL = re.compile(r"`(\w+)\((.*?)\)`")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
COMMANDS = {
    name: command
    for name, command in typer.main.get_command(app).commands.items()
    if not command.hidden
}
# These take from seconds to an hour, and have tests of their own: only their flags are checked.
SLOW = ("analyse", "replicate", "verify")


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def flags_of(command):
    return {flag for option in command.params for flag in option.opts if flag.startswith("--")}


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][-a-z\d]*", text))


def run_shell(code, skipped):
    """What the block's last `tarma` command prints."""
    printed = None
    for line in code.replace("\\\n", " ").splitlines():
        if not re.match(r"(\S*/)?tarma [a-z]", line):
            continue
        _, name, *arguments = shlex.split(line, comments=True)
        assert flags_in(" ".join(arguments)) <= flags_of(COMMANDS[name]) | {"--help"}, line
        if not skipped and name not in SLOW:
            result = CliRunner().invoke(app, [name, *arguments], catch_exceptions=False)
            assert result.exit_code == 0, f"{line}\n{result.output}"
            printed = result.stdout
    return printed


def assert_shows(shown, printed):
    """Each line shown is printed, in order. Numbers may move a little between processors."""

    def parts(line):
        return NUMBER.sub("#", line).split(), [float(n) for n in NUMBER.findall(line)]

    rest = map(parts, printed.splitlines())
    for line in shown.splitlines():
        if line.strip() not in ("", "..."):
            words, numbers = parts(line)
            near = pytest.approx(numbers, rel=0.005, abs=0.002)
            assert (words, near) in rest, f"{line!r} is not in:\n{printed}"


@pytest.fixture
def x(tmp_path, monkeypatch):
    process = tarma.Process(
        tarma.Regime(1.0, 0.5), tarma.Regime(0.6, 0.8, -0.3), 2.3, 1, tarma.Garch(0.03, 0.1, 0.7)
    )
    months = pd.period_range("1949-01", "2009-12", freq="M", name="month")
    logs = tarma.simulate(process, len(months), seed=1).set_axis(months).rename("hours")
    monkeypatch.chdir(tmp_path)
    (10**logs).to_csv("strikes.csv")
    yield logs
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, x):
    names, printed = {"tarma": tarma, "x": x}, None
    for skipped, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            program = compile(code, str(page), "exec")
            if not skipped:
                exec(program, names)
        if language == "text" and printed:
            assert_shows(code, printed)
        printed = run_shell(code, skipped) if language == "sh" else None


def test_a_wrong_number_in_shown_output_is_caught():
    assert_shows("Statistic 10.36\n...\nn 7", "Statistic   10.37\nother\nn 7")
    with pytest.raises(AssertionError):
        assert_shows("Statistic 10.36", "Statistic 11.36")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor and target.suffix == ".md":
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^-\w ]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{path}#{anchor}"


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("notebooks/*.ipynb")], ids=lambda p: p.name)
def test_formulas_survive_a_git_hosts_markdown(page):
    """It drops a backslash before punctuation, so that a thin space becomes a comma."""
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    formulas = re.findall(r"\$\$.*?\$\$|\$[^$\n]+\$", text, re.DOTALL)
    assert [formula for formula in formulas if re.search(r"\\[,;:!{}|]", formula)] == []


def entries():
    """Each function in the API reference's lists, with its arguments and the rest of its item."""
    items = re.findall(r"^- (`\w+\(.*(?:\n  .*)*)", text_of("api.md"), re.MULTILINE)
    return {name: (arguments, item) for item in items for name, arguments in CALL.findall(item)}


def wrong_arguments(written, function):
    """Those that `function` lacks, or that are written with another default than it has."""
    real = inspect.signature(function).parameters
    arguments = ast.parse(f"def f({written}): ...").body[0].args
    defaults = [ast.literal_eval(default) for default in arguments.defaults]
    names = [argument.arg for argument in arguments.args]
    shown = dict(zip(reversed(names), reversed(defaults), strict=False))
    names += [arguments.kwarg.arg] if arguments.kwarg else []
    return [
        name
        for name in names
        if name not in real or real[name].default != shown.get(name, inspect.Parameter.empty)
    ]


def assert_has_attributes(result, prose):
    for name, arguments in re.findall(r"`\.(\w+)(?:\((.*?)\))?`", prose):
        assert name in [*dir(result), *(field.name for field in dataclasses.fields(result))]
        if arguments:
            assert wrong_arguments(arguments, getattr(result, name)) == []


def test_the_api_reference_has_every_public_name():
    page = text_of("api.md")
    in_prose = {"Fit", "InputError", "FitError", "Terms", "RegimeTerms"}
    assert {*entries(), *in_prose} == set(tarma.__all__)
    assert [name for name in in_prose if f"`{name}`" not in page] == []
    assert [name for name in tarma.RegimeTerms.__annotations__ if f"`{name}=" not in page] == []


@pytest.mark.parametrize("name", entries())
def test_the_api_reference_has_real_arguments_and_help_has_the_rest(name):
    (written, prose), function = entries()[name], getattr(tarma, name)
    assert wrong_arguments(written, function) == []
    real = inspect.signature(function)
    assert set(real.parameters) <= set(re.findall(r"\w+", function.__doc__ + written))
    assert_has_attributes(real.return_annotation, prose)


def test_the_api_reference_has_a_fits_real_attributes():
    table = re.search(r"Attributes of a fit(.*?)\n\n", text_of("api.md"), re.DOTALL)[1]
    assert_has_attributes(tarma.Fit, table)


def test_a_wrong_argument_in_the_api_reference_is_caught():
    assert wrong_arguments("x, lags, robust=True", tarma.ljung_box) == []
    assert wrong_arguments("x, lag, robust=False", tarma.ljung_box) == ["lag", "robust"]


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_reference_has_every_flag_and_no_other(name):
    shared, *rest = text_of("commands.md").split("\n## tarma ")
    sections = {section.split()[0]: flags_in(section) for section in rest}
    borrowed = sections["fit"] if name == "forecast" else set()
    assert flags_of(COMMANDS[name]) <= sections[name] | flags_in(shared) | borrowed
    assert sections[name] <= flags_of(COMMANDS[name]) | {"--diff"}


def test_the_files_page_has_every_argument_of_the_reader():
    arguments = list(inspect.signature(tarma.read_series).parameters)[1:]
    assert [name for name in arguments if f"`{name}" not in text_of("commands.md")] == []


def test_the_r_page_names_real_functions():
    ours = re.findall(r"^\|[^|]*\| `([\w.]+)(?:\((.*?)\))?`", text_of("from-r.md"), re.MULTILINE)
    assert ("slmg_test", "") in ours
    for name, arguments in ours:
        function = getattr(tarma.Fit if "." in name else tarma, name.removeprefix("fit."))
        known = {*inspect.signature(function).parameters, *tarma.RegimeTerms.__annotations__}
        assert set(re.findall(r"(\w+)=", arguments)) <= known, name


def test_the_files_page_lists_numbers_that_are_read():
    row = next(line for line in text_of("commands.md").splitlines() if line.startswith("| Numbers"))
    cells = re.findall(r"`(.*?)`", row)
    files = ["month\tx\n" + "".join(f"1949-0{m}\t{cell}\n" for m in (1, 2, 3)) for cell in cells]
    values = [tarma.read_series(io.StringIO(file), "x").iloc[0] for file in files]
    assert values[:11] == [*[1234.5] * 5, 1200, 1234, 4.5, -1.5, 12.3, 12.3]
    assert values[11:] == [886.5e3, 1.06e6, 2e9, 1, 0, 1, 0]
