"""Whatever mix of formats a series is written in, it is read back."""

import contextlib
import csv
import io

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tarma import InputError, read_series

FORMS = {
    "Y": ["%Y", "%Y-12-31", "%d/%m/%Y"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y-%m-%d", "%b %Y"],
    "M": ["%Y-%m", "%YM%m", "%Y %b", "%B %Y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m", "%Y.%m"],
    "D": ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"],
}


@st.composite
def dated_series(draw):
    frequency = draw(st.sampled_from(list(FORMS)))
    start = pd.Period(draw(st.dates(pd.Timestamp("1850").date(), pd.Timestamp("2020").date())), "D")
    index = pd.period_range(start.asfreq(frequency), periods=draw(st.integers(30, 60)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    scale, mean = draw(st.sampled_from([1, 100, 10**6])), draw(st.sampled_from([0, 5]))
    digits = draw(st.sampled_from([1, 2, 4]))
    return pd.Series(np.round(scale * rng.normal(mean, 1, len(index)), digits), index), digits


@settings(max_examples=80)
@given(
    drawn=dated_series(),
    separator=st.sampled_from(",;\t| "),
    marks=st.sampled_from([".", ".,", ",", ",.", ", ", ".'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    switches=st.tuples(*[st.booleans()] * 5),
    data=st.data(),
)
def test_text_round_trip(drawn, separator, marks, encoding, quoting, switches, data):
    series, digits = drawn
    header, title, footer, backwards, dated = switches
    # Directly above lines such as 0,1, a title with a comma could well head two columns.
    assume(header or dated or not title or "," not in marks)
    form = data.draw(st.sampled_from(FORMS[series.index.freqstr[0]]))
    style = str.maketrans({".": marks[0], ",": marks[1:]})
    rows = [[p.strftime(form), f"{v:,.{digits}f}".translate(style)] for p, v in series.items()]
    rows = [["date", "attività"]] * header + (rows[::-1] if backwards and dated else rows)
    rows = [["Strikes, by month"], []] * title + [row[not dated :] for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(
        rows + [[], ["Source: ONS"]] * footer
    )
    found = read_series(io.BytesIO(text.getvalue().encode(encoding)))
    assert found.tolist() == series.tolist()
    assert found.index.equals(series.index if dated else pd.RangeIndex(1, len(series) + 1))


@settings(max_examples=10)
@given(dated_series(), st.sampled_from(["to_excel", "to_stata"]))
def test_binary_round_trip(drawn, writer):
    series, _ = drawn
    frame = pd.DataFrame({"date": series.index.to_timestamp(), "x": series.to_numpy()})
    getattr(frame, writer)(stream := io.BytesIO())
    found = read_series(io.BytesIO(stream.getvalue()))
    assert found.index.equals(series.index)
    assert found.tolist() == series.tolist()


CELLS = ["", "1", "2", "3", "12", "1.5", "1,5", "1949", "1950", "1949-01", "1949-02", "1949Q1"]
CELLS += ["01/02/49", "Jan", "year", "month", "x", "NA", "Total", '"', "#", "0", "1e400", "9999"]


@settings(max_examples=250)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=7), max_size=9), st.sampled_from(",; "))
def test_a_jumble_gives_a_message_or_finite_values(rows, separator):
    with contextlib.suppress(InputError):
        series = read_series(io.StringIO("\n".join(separator.join(row) for row in rows)))
        assert len(series) and np.isfinite(series).all()
        assert series.index.is_monotonic_increasing and series.index.is_unique
