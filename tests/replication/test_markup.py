import html
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tarma.replication import markup
from tarma.replication.notebook import literal


def test_formulas_become_mathml_and_code_is_left_alone():
    page = markup.to_html("Let $a_i<b_i$ cost \\$5, not `$x$`:\n$$\\frac{1}{2}$$")
    assert page.count("<math") == 2
    assert "<mfrac>" in page
    assert "cost $5" in page
    assert "<code>$x$</code>" in page


def test_an_operator_is_set_tight_in_a_script_and_only_there():
    operators = re.findall("<mo(.*?)>", markup.to_mathml("x_{t-1} + y"))
    assert operators == [' lspace="0" rspace="0"', ""]


def test_aligned_equations_become_rows_without_numbers():
    mathml = markup.to_mathml(r"\begin{aligned} a &= b \\ c &= d \end{aligned}", block=True)
    assert mathml.count("<mtr>") == 2
    assert markup.to_plain(mathml) == "a=bc=d"


@pytest.mark.parametrize("tex", [r"\nosuchcommand x", r"\left( x", "x^"])
def test_tex_that_cannot_be_set_is_refused(tex):
    with pytest.raises(ValueError, match="Cannot typeset"):
        markup.to_mathml(tex)


def test_links_lead_only_to_what_the_site_has():
    page = markup.to_html(
        "## The Null law\n[a](03_power.ipynb#Raw-power) [b](#The-Null-law) "
        "[c](../examples/a.ipynb) [f](../docs/api.md) "
        "[e](../docs/errata.md#the-papers-claims) [d](https://arxiv.org/abs/2308.00444)"
    )
    assert 'id="the-null-law"' in page
    assert "c (examples/a.ipynb)" in page
    assert re.findall('href="(.*?)"', page) == [
        "03_power.html#raw-power",
        "#the-null-law",
        "api.html",
        "errata.html#the-papers-claims",
        "https://arxiv.org/abs/2308.00444",
    ]


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "50% & $x_1$", 'a"b', "it's", "[a](b)"])
def test_a_column_name_stays_text(name):
    assert html.unescape(markup.to_html(f"Of {literal(name)}.", inline=True)) == f"Of {name}."


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text("ab \\`*_[]()<>#|$~&!;\"'"))
def test_no_text_becomes_markup(text):
    page = markup.to_html(f"Of {literal(text)}.", inline=True)
    assert "<" not in page
    assert html.unescape(page) == f"Of {text}."
