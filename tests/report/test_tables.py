# ruff: noqa: RUF001
import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tarma.report.cells import MINUS, symbol
from tarma.report.tables import to_csv, to_html, to_latex, to_text


def tabular(*arguments, **options):
    """The lines of a table's LaTeX between its top and bottom rules."""
    lines = to_latex(*arguments, **options).splitlines()
    return lines[lines.index(r"\toprule") + 1 : lines.index(r"\bottomrule")]


def test_latex_has_symbols_rounded_numbers_a_caption_and_a_note():
    frame = pd.DataFrame(
        {"change": [-0.12345, -0.0001, np.nan], "n": [1, -2, 3]}, ["lower_ar1", "[a]", "omega"]
    )
    assert tabular(frame) == [
        r" & change & n \\",
        r"\midrule",
        r"$\phi_{1}$, lower regime & $-$0.123 & 1 \\",
        r"{[}a] & 0.000 & $-$2 \\",
        r"$\omega$ & – & 3 \\",
    ]
    latex = to_latex(frame, caption="5% of it", note="Where X[t-12] ≤ 0.")
    assert r"\caption{5\% of it}" in latex
    assert r"Where $X_{t-12}$ $\le$ 0." in latex


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        *[("const", "constant"), ("ma12", "θ₁₂"), ("middle_ar2", "φ₂, middle regime")],
        *[("alpha1", "α₁"), ("gamma1", "γ₁"), ("beta2", "β₂"), ("nu", "ν"), ("trend", "trend")],
        *[("season3", "season 3"), ("shift_1985-01", "shift at 1985-01")],
        *[("upper_95", "95% upper"), ("oil_price", "oil_price"), ("m2", "m2")],
    ],
)
def test_a_code_name_becomes_its_symbol_and_a_users_name_stays(name, printed):
    assert symbol(name) == printed


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(1, 100), st.integers(1, 30), st.integers(1, 4))
def test_every_form_holds_every_number(rows, columns, digits):
    values = np.random.default_rng(rows).normal(0, 50, (rows, columns))
    expected = sorted(f"{value:z.{digits}f}" for value in values.ravel())
    for form in (to_text, to_html, to_latex):
        text = form(pd.DataFrame(values), digits).replace(MINUS, "-").replace("$-$", "-")
        assert sorted(re.findall(r"-?\d+\.\d+\b(?!em)", text)) == expected


def test_cells_are_printed_by_their_kind():
    frame = pd.DataFrame(
        {"a": [-0.0004, np.nan], "b": [np.inf, 1.26], "c": [1949, 10_000], "d": [True, False]}
    )
    rows = [line.split() for line in to_text(frame, {"b": ".2g"}).splitlines()[1:]]
    assert rows == [["0.00", "∞", "1949", "yes"], ["–", "1.3", "10,000", "no"]]


def test_html_groups_levels_and_any_of_them_can_set_the_digits():
    frame = pd.DataFrame(
        np.ones((4, 4)),
        index=pd.MultiIndex.from_product([[-0.9, 0.3], ["A", "B"]], names=["ar1", "case"]),
        columns=pd.MultiIndex.from_product([["n = 100", "n = 200"], ["ours", "paper"]]),
    )
    markup = to_html(frame, {"ours": 3, "paper": 1})
    assert re.findall("<td>(.*?)<", markup) == ["1.000", "1.0"] * 8
    assert re.findall(r'colspan="2"[^>]*>([^<]+)', markup) == ["n\xa0=\xa0100", "n\xa0=\xa0200"]
    assert (markup.count("<tbody>"), markup.count(f"{MINUS}0.9")) == (2, 1)
    assert "φ<sub>1</sub>" in markup


def test_a_share_is_not_printed_as_all_or_none():
    frame = pd.DataFrame({"a": [251 / 252, 1e-4], "b": [99.96, 100.0]})
    rows = [line.split() for line in to_text(frame, {"a": ".0%", "b": ".1p"}).splitlines()[1:]]
    assert rows == [["99.6%", "99.96"], ["0.01%", "100.0"]]


def test_a_cards_cells_name_their_columns():
    assert 'data-label="a &quot;b&quot;"' in to_html(pd.DataFrame({'a "b"': ["word " * 20]}))


def test_html_escapes_text_wherever_it_stands():
    name = "<b>x</b> & $x_1$"
    markup = to_html(pd.DataFrame({name: [name]}, index=pd.Index([name], name=name)))
    assert markup.count("&lt;b&gt;x&lt;/b&gt; &amp; <span>$</span>x_1<span>$</span>") == 4


def test_latex_groups_the_levels_of_rows_and_columns():
    rows = pd.MultiIndex.from_product([["A", "B"], [-0.5, 0.5]], names=["case", "phi"])
    columns = pd.MultiIndex.from_product([["n = 100", "n = 200"], ["ours", "published"]])
    lines = tabular(pd.DataFrame(np.ones((4, 4)), rows, columns), digits=1)
    assert lines[0] == (
        r" &  & \multicolumn{2}{c}{n = 100} & \multicolumn{2}{c}{n = 200} \\"
        r" \cmidrule(lr){3-4}\cmidrule(lr){5-6}"
    )
    assert lines[1] == r"case & $\phi$ & ours & published & ours & published \\"
    assert [line.split(" & 1.0")[0] for line in lines[3:8]] == [
        "A & $-$0.5",
        " & 0.5",
        r"\addlinespace",
        "B & $-$0.5",
        " & 0.5",
    ]


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("50% & $x_1$", r"50\% \& \$x\_1\$"),
        ("<b>x</b>", "$<$b$>$x$<$/b$>$"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
    ],
)
def test_latex_escapes_text_wherever_it_stands(text, escaped):
    frame = pd.DataFrame({text: [text]}, pd.Index([text], name=text))
    assert to_latex(frame).count(escaped) == 4


@pytest.mark.parametrize("text", ["=1+1", "+x", "-2+3", "@SUM(A1)"])
def test_csv_keeps_a_formula_as_text_wherever_it_stands(text):
    frame = pd.DataFrame({text: [text]}, pd.Index([text], name=text))
    assert list(csv.reader(io.StringIO(to_csv(frame)))) == [[f"'{text}"] * 2] * 2


def test_csv_leaves_numbers_dates_and_quotes_as_they_are():
    months = pd.period_range("1949-01", periods=2, freq="M", name="month")
    frame = pd.DataFrame({'a"b': [-1 / 3, np.nan], "text": ["-0.5", None]}, months)
    assert to_csv(frame) == f'month,"a""b",text\n1949-01,{-1 / 3},-0.5\n1949-02,,\n'
    assert to_csv(pd.DataFrame({"x": [1]})) == "x\n1\n"


def test_a_small_estimate_or_p_value_is_not_printed_as_zero():
    frame = pd.DataFrame({"estimate": [-6.93e-8], "gap": [1e-8], "p_value": [1e-9]})
    assert tabular(frame)[::2] == [
        r"estimate & gap & p-value \\",
        r"$-$6.9$\times$10$^{-8}$ & 0.000 & $<$0.001 \\",
    ]
