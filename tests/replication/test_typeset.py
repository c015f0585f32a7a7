import re

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from tarma.replication.typeset import rounded, to_html, to_text
from tarma.report.tables import to_latex

MINUS, DASH = "\N{MINUS SIGN}", "\N{EN DASH}"


def numbers(text):
    return re.findall(r"-?\d+\.\d+", text.replace(MINUS, "-").replace("$-$", "-"))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 150), st.integers(1, 30), st.integers(1, 4))
def test_every_form_holds_every_number(rows, columns, digits):
    values = np.random.default_rng(rows).normal(0, 50, (rows, columns))
    printed = rounded(pd.DataFrame(values), digits)
    expected = [f"{value:z.{digits}f}" for value in values.ravel()]
    for form in (to_text, to_html, to_latex):
        assert numbers(form(printed)) == expected


def test_cells_are_printed_by_their_kind():
    frame = pd.DataFrame(
        {"a": [-0.0004, np.nan], "b": [np.inf, 1.26], "c": [1949, 10_000], "d": [True, False]}
    )
    cells = rounded(frame, {"b": 1}).map(str).to_numpy().tolist()
    assert cells == [["0.00", "∞", "1949", "yes"], [DASH, "1.3", "10,000", "no"]]


def test_levels_are_grouped_and_any_of_them_can_set_the_digits():
    frame = pd.DataFrame(
        np.ones((4, 4)),
        index=pd.MultiIndex.from_product([[-0.9, 0.3], ["A", "B"]], names=["φ", "case"]),
        columns=pd.MultiIndex.from_product([["n = 100", "n = 200"], ["ours", "paper"]]),
    )
    printed = rounded(frame, {"ours": 3, "paper": 1})
    assert to_text(printed).splitlines()[2].split() == [f"{MINUS}0.9", "A", *["1.000", "1.0"] * 2]
    markup = to_html(printed)
    assert re.findall(r'colspan="2"[^>]*>([^<]+)', markup) == ["n\xa0=\xa0100", "n\xa0=\xa0200"]
    assert markup.count("<tbody>") == 2
    assert markup.count(f"{MINUS}0.9") == 1


def test_text_stays_text():
    name = "<b>x</b> & $x_1$"
    markup = to_html(rounded(pd.DataFrame({name: [name]}, index=pd.Index([name], name=name))))
    assert markup.count("&lt;b&gt;x&lt;/b&gt; &amp; <span>$</span>x_1<span>$</span>") == 4
