import csv
import io

import numpy as np
import pandas as pd
import pytest

from tarma.report.tables import to_csv, to_latex


def test_latex_is_a_booktabs_table_with_rounded_numbers():
    frame = pd.DataFrame(
        {"change": [-0.12345, -0.0001, np.nan], "n": [1, -2, 3]}, ["lower_ar1", "[a]", "φ"]
    )
    assert to_latex(frame).splitlines() == [
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r" & change & n \\",
        r"\midrule",
        r"lower\_ar1 & $-$0.123 & 1 \\",
        r"{[}a] & 0.000 & $-$2 \\",
        r"$\phi$ &  & 3 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_latex_groups_the_levels_of_rows_and_columns():
    rows = pd.MultiIndex.from_product([["A", "B"], [-0.5, 0.5]], names=["case", "phi"])
    columns = pd.MultiIndex.from_product([["n = 100", "n = 200"], ["ours", "published"]])
    lines = to_latex(pd.DataFrame(np.ones((4, 4)), rows, columns), digits=1).splitlines()
    assert lines[2] == (
        r" &  & \multicolumn{2}{c}{n = 100} & \multicolumn{2}{c}{n = 200} \\"
        r" \cmidrule(lr){3-4}\cmidrule(lr){5-6}"
    )
    assert lines[3] == r"case & phi & ours & published & ours & published \\"
    assert [line.split(" & 1.0")[0] for line in lines[5:10]] == [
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
    lines = to_latex(frame).splitlines()
    assert lines[2] == r"estimate & gap & $p$-value \\"
    assert lines[4] == r"$-6.9 \times 10^{-8}$ & 0.000 & $<$0.001 \\"
