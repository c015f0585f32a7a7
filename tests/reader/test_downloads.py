"""Layouts on which a reader is tempted to guess. Each gives the right series, or a message."""

import io
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from reader.test_reader import CLEAN, MONTHS, VALUES, assert_same, lines, notes, read, workbook

import tarma
from tarma import InputError
from tarma.data.reader import delimited, sources

DAYS = pd.Series(VALUES, pd.bdate_range("2021-01-04", periods=36).to_period("D"))


def fixed_width(*head):
    return [*head, *(f" {m.year} {m.month:4} {v:11.2f} {v + 9:11.2f}" for m, v in CLEAN.items())]


@pytest.mark.parametrize(
    "head",
    [
        ["#                monthly    smoothed", "#                  level   mean size"],
        [" year month        level   mean size"],
        ["# year month level trend"],
    ],
)
def test_names_are_matched_to_fixed_width_columns(head):
    assert_same(read(fixed_width(*head), "level"))


@pytest.mark.parametrize("head", ["# date level trend", "year month raw level long trend"])
def test_names_that_cannot_be_matched_are_not_used(head):
    with pytest.raises(InputError, match=r"no column 'level'.*'column 3', 'column 4'"):
        read(fixed_width(head), "level")


@pytest.mark.parametrize("form", ["%y%m%d", "%d%m%Y", "%d%m%y"])
def test_packed_dates_are_not_read_backwards(form):
    rows = lines(lambda day, v: f"{day.strftime(form)},{v}", "date,x", DAYS[::-1])
    assert_same(read(rows, date_format=form), DAYS)
    if "Y" in form:
        assert_same(read(rows), DAYS)
    else:  # 210222 may be in 1922
        with pytest.raises(InputError, match="--date-format"):
            read(rows)


@pytest.mark.parametrize(
    "write",
    [
        lambda m: f"{['tammi', 'helmi', 'maalis'][m.month % 3]}kuu {m.year}",
        lambda m: f"r{m.year % 100}p{m.month}",
    ],
)
def test_unknown_dates_are_taken_in_order_only_if_they_rise(write):
    with pytest.raises(InputError, match="--date-format"):
        read(lines(lambda m, v: f"{write(m)},{v}", "date,x", CLEAN[::-1]))
    rising = read(lines(lambda m, v: f"{write(m)},{v}", "date,x"))
    assert rising.tolist() == VALUES.tolist() and "taken in order" in notes(rising)


@pytest.mark.parametrize("year", [1960, 1970])
def test_counts_of_days_say_their_origin_and_take_another(year):
    later = CLEAN.set_axis(MONTHS + 66 * 12)
    rows = lines(lambda m, v: f"{(m.start_time.date() - date(year, 1, 1)).days},{v}", series=later)
    assert "days since" in notes(read(rows))
    assert_same(read(rows, date_format=f"days since {year}-01-01"), later)


def test_a_1904_workbook_counts_from_1904():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["date", "x"])
    for day, value in DAYS.items():
        book.active.append([(day.start_time.date() - date(1904, 1, 1)).days, value])
    book.save(stream := io.BytesIO())
    assert_same(read(stream.getvalue()), DAYS)


def test_days_and_months_that_a_spreadsheet_swapped():
    days = pd.date_range("2021-01-01", periods=90)
    cells = [d.replace(month=d.day, day=d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in days]
    with pytest.raises(InputError, match="seem swapped"):
        read(workbook(Data=[["date", "x"], *([cell, k % 7] for k, cell in enumerate(cells))]))


@pytest.mark.parametrize("code", [999.9, 999, 9999.99, 99.99, -99, -9999.9])
def test_a_code_of_nines_far_from_the_rest_is_no_value(code):
    near = (CLEAN.rank() / 4).round(2)
    series = read([*lines(series=near), f"1952-01,{code}"])
    assert_same(series, near)
    assert "taken to mean no value" in notes(series)


def test_nines_among_values_of_their_size_are_a_value():
    assert read([*lines(), "1952-01,999.9"]).iloc[-1] == 999.9


def test_accounts():
    rows = lines(lambda day, v: f"{day},$({day.day})", "date,x", DAYS)
    assert read(rows).tolist() == [-day for day in DAYS.index.day]
    assert "Footnote" not in notes(read(rows))
    rows[9] = rows[9].partition(",")[0] + ", - "
    with pytest.raises(InputError, match=r"line 10.*may be zero"):
        read(rows)
    assert len(read(rows, missing="-")) == 35


def test_years_with_codes_across_the_page():
    head = ["Country Name", "Series Code", *(f"{y} [YR{y}]" for y in range(1960, 1996))]
    rows = [head, ["Italy", "GDP", *VALUES], ["France", "GDP", *(VALUES + 1)], ["", ""]]
    series = read([",".join(map(str, row)) for row in rows], where={"country name": "Italy"})
    assert_same(series, CLEAN.set_axis(pd.period_range("1960", periods=36, freq="Y")))


def test_packed_keys_and_flags():
    rows = [["unit,geo\\time", *(f"{m.year}M{m.month:02} " for m in MONTHS), "1952M01 "]]
    rows += [["PC,FR", *(VALUES + 1), ": "], ["PC,IT", *(f"{v} p" for v in VALUES), ": @C"]]
    rows = ["\t".join(map(str, row)) for row in rows]
    assert_same(read(rows, where={"geo": "IT", "unit": "PC"}))
    assert_same(read(rows, "PC,IT"))
    with pytest.raises(InputError, match="'FR', 'IT'"):
        read(rows, where={"geo": "DE"})
    with pytest.raises(InputError, match="'unit', 'geo'"):
        read(rows, where={"country": "IT"})


def test_headings_on_several_rows():
    body = lines(lambda m, v: f"{m},{v + 1},{v},{v + 2},{v + 3}", None)
    one = ["Price,High,Close,Low,Open", "Ticker,A,A,A,A", "Date,,,,", *body]
    with pytest.raises(InputError, match="'High', 'Close', 'Low', 'Open'"):
        read(one)
    assert_same(read(one, "close"))
    two = ["Price,Close,Close,Open,Open", "Ticker,A,B,A,B", "Date,,,,", *body]
    assert_same(read(two, "Close B"))
    with pytest.raises(InputError, match="'Close A', 'Close B'"):
        read(two, "Close")


def test_facts_under_the_header_do_not_name_the_series():
    head = ['"";A1.M;A1.M_FLAGS', '"";A rate;', "Unit;XYZ;", "Updated;02.03.2011 09:15:00 Uhr;"]
    assert read([*head, *lines("{m};{v};", None)]).name == "A1.M"


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("Date,Time", "%Y-%m-%d,%H:%M"),
        ("date,hour", "%Y-%m-%d,%H"),
        ("year,month,day,hour", "%Y,%m,%d,%H"),
    ],
)
def test_dates_and_times_in_separate_columns(head, form):
    hourly = CLEAN.set_axis(pd.date_range("2021-03-01", periods=36, freq="h"))
    series = read(lines(lambda at, v: f"{at.strftime(form)},{v}", f"{head},x", hourly))
    assert series.to_dict() == hourly.to_dict()


def test_weeks():
    weeks = [(year, week) for year in range(1990, 2000) for week in range(1, 53)]
    for form, head in [("{},{}", "year,week"), ("{}w{}", "date")]:
        rows = [f"{form.format(*one)},{k % 7}" for k, one in enumerate(weeks)]
        series = read([f"{head},x", *rows])
        assert (len(series), series.attrs["frequency"]) == (520, "weekly")
    starts = [pd.Timestamp(year, 1, 1) + pd.Timedelta(weeks=week - 1) for year, week in weeks]
    frame = pd.DataFrame({"week": starts, "x": np.arange(520) % 7})
    frame.to_stata(stream := io.BytesIO(), convert_dates={"week": "tw"}, write_index=False)
    assert len(read(stream.getvalue())) == 520


def test_parquet(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="pip install pyarrow"):
        patch.setattr(sources, "find_spec", lambda name: None)
        read(b"PAR1")
    pytest.importorskip("pyarrow")
    assert_same(read(CLEAN.rename("x").rename_axis("month").to_timestamp().to_frame().to_parquet()))


def peak_megabytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_stray_cell_costs_no_memory():
    book = openpyxl.Workbook()
    for row in [["month", "hours"], *([str(m), v] for m, v in CLEAN.items())]:
        book.active.append(row)
    book.active["XFD48576"] = "x"
    book.save(stream := io.BytesIO())
    assert peak_megabytes(lambda: assert_same(read(stream.getvalue()))) < 50


@pytest.mark.parametrize("end", [b"\n", b","])
def test_too_many_values_are_refused_before_they_are_split(end):
    def refused():
        with pytest.raises(InputError, match="limit"):
            read((b"1.5" + end) * (delimited.MAX_ROWS + 9))

    assert peak_megabytes(refused) < 130  # the lowest libraries take 101 to decode the text


def test_threads_leave_the_warning_filters_alone():
    data = workbook(Data=[[str(m), v] for m, v in CLEAN.items()])
    x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 200, seed=1)
    read(data), tarma.fit_tarma_garch(x)  # importing a library may add a filter
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: (read(data), tarma.fit_tarma_garch(x)), range(8)))
    assert warnings.filters == before
