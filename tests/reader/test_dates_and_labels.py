"""Dates that stand in several columns, with blanks, or in Stata's forms."""

import io

import numpy as np
import pandas as pd
import pytest

from tarma import InputError, read_series
from tarma.data.calendars import align, future_index, join_gaps

VALUES = np.random.default_rng(0).normal(50, 5, 400).round(2)
MONTHS = pd.period_range("2009-01", periods=48, freq="M")
DAYS = pd.bdate_range("2009-11-02", periods=120)
RELEASES = [f"{month + 1}-15" for month in MONTHS]


def read(columns, *args, **options):
    frame = pd.DataFrame(columns)
    if "x" not in frame:
        frame["x"] = VALUES[: len(frame)]
    return read_series(io.StringIO(frame.to_csv(index=False)), *args, **options)


def notes(series):
    return " ".join(series.attrs["notes"])


@pytest.mark.parametrize(
    ("release", "reference"),
    [
        ("Release date", "Reference month"),
        ("Date", "Reference period"),
        ("Published", "Date"),
        ("realtime_start", "date"),
        ("Veröffentlichung", "Zeitraum"),
        ("Out", "Survey month"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_reference_period_dates_a_value_and_its_release_does_not(release, reference, order):
    columns = dict([(release, RELEASES), (reference, MONTHS)][::order])
    series = read(columns)
    assert series.index.equals(MONTHS) and repr(release) in notes(series)
    assert read(columns, date_column=release).index.equals(MONTHS + 1)


def test_nor_does_a_release_that_is_nearer_to_the_values_or_more_frequent():
    columns = {"Month": MONTHS, "Forecast": VALUES[1:49], "Release date": RELEASES}
    assert read(columns, "x").index.equals(MONTHS)
    assert read({"Released": [*RELEASES, ""], "Month": [*MONTHS, "Total"]}).index.equals(MONTHS)
    quarters = MONTHS.asfreq("Q")
    with pytest.raises(InputError, match="2009Q1"):
        read({"Release date": RELEASES, "Quarter": quarters})


def test_a_release_date_alone_gets_a_note():
    cells = [f"{(month + 1).strftime('%b 15, %Y')} ({month.strftime('%b')})" for month in MONTHS]
    assert "'Release Date', which may be later" in notes(read({"Release Date": cells}))


def test_months_without_years_stop_other_dates_beside_them():
    names = MONTHS.strftime("%b")
    with pytest.raises(InputError, match="'Period' has 'Jan' beside the date 2009-02-15"):
        read({"Date": RELEASES, "Period": names})
    assert read({"Date": MONTHS.to_timestamp(), "Period": names}).index.equals(MONTHS)


def test_dates_that_are_left_to_another_table_are_named():
    columns = {"Month": MONTHS, "Forecast": VALUES[1:49], "Date": RELEASES}
    assert "Of 'Date', 'Month'" in notes(read(columns, "x"))


def test_a_table_keeps_its_dates_beside_a_finer_one():
    columns = {"Date": pd.Series(MONTHS), "x": pd.Series(VALUES[:48]), "Week": pd.Series(DAYS)}
    columns["y"] = pd.Series(VALUES[:120])
    assert read(columns, "x").index.equals(MONTHS)
    assert read(columns, "y").index.equals(DAYS.to_period("D"))


def test_headings_that_do_not_tell_get_a_message_unless_the_dates_agree():
    with pytest.raises(InputError, match="'a', 'b' give different dates"):
        read({"a": RELEASES, "b": MONTHS.to_timestamp()})
    with pytest.raises(InputError, match="'Date', 'For' give different dates"):
        read({"Date": RELEASES, "For": MONTHS})
    assert read({"a": RELEASES, "b": MONTHS}).index.equals(MONTHS)
    series = read({"a": MONTHS.to_timestamp(), "b": MONTHS.asfreq("D", "end")})
    assert series.index.equals(MONTHS) and not notes(series)


@pytest.mark.parametrize("closed", [(5, 6), (4, 5), (6,)])
def test_blank_rows_at_weekends_are_no_gaps_but_a_blank_month_is(closed):
    days = pd.date_range("2021-01-04", periods=200)
    x = pd.Series(VALUES[:200]).mask(days.day_of_week.isin(closed) | (days == "2021-04-05"))
    series = read({"date": days, "x": x})
    assert series.tolist() == x.dropna().tolist() and "skipped" in notes(series)
    assert series.index.equals(days[x.notna()].to_period("D"))
    with pytest.raises(InputError, match="has a gap"):
        read({"date": days, "x": x.mask(days.month == 3)})


def test_blank_nights_are_no_gaps_but_a_blank_hour_or_a_stray_day_is():
    hours = pd.date_range("2021-01-04", periods=400, freq="h")
    x = pd.Series(VALUES).where(hours.hour.isin(range(9, 17)))
    assert read({"date": hours, "x": x}).tolist() == x.dropna().tolist()
    days = pd.date_range("2021-01-04", periods=400)
    for dates, values in (hours, x), (days, pd.Series(VALUES)):
        with pytest.raises(InputError, match="has a gap"):
            read({"date": dates, "x": values.mask(values.index == 60)})


@pytest.mark.parametrize(
    ("rows", "unit"),
    [
        (MONTHS, "Q"),
        (MONTHS, "Y"),
        (pd.period_range("2021-01-01", "2021-12-31"), "M"),
        (pd.bdate_range("2021-01-01", "2021-12-31"), "M"),
        (pd.period_range("2021-01-02", "2021-12-31"), "W-FRI"),
    ],
)
def test_a_slower_series_than_its_rows_has_its_own_frequency(rows, unit):
    periods = rows.asfreq(unit) if isinstance(rows, pd.PeriodIndex) else rows.to_period(unit)
    x = pd.Series(VALUES[: len(rows)]).mask(periods.duplicated(keep="last"))
    series = read({"date": rows, "x": x})
    assert series.index.equals(periods.unique()) and series.tolist() == x.dropna().tolist()
    assert "The rows are" in notes(series)
    if unit != "Y":
        with pytest.raises(InputError, match=f"no value for {series.index[5]}"):
            read({"date": rows, "x": x.mask(periods == series.index[5])})


def test_a_gap_among_half_years_is_one_missing_value():
    halves = [f"{year}H{half}" for year in range(2000, 2010) for half in (1, 2)]
    series = read({"date": halves[:7] + halves[8:]}, allow_gaps=True)
    assert series.isna().tolist() == [at == 7 for at in range(20)]


def test_undated_values_have_one_number_in_notes_messages_and_joins():
    columns = {"base": ["A"] * 20 + ["B"] * 20, "x": VALUES[:40].copy()}
    assert "to 'B' at value 21" in notes(read(columns))
    with pytest.raises(InputError, match="runs from value 1 to value 40"):
        read(columns, start=41)
    columns["x"][[9, 39]] = np.nan
    joined = join_gaps(read(columns, allow_gaps=True))
    assert align(pd.DataFrame({"z": VALUES[:40]}), joined.index, "exog")["z"].equals(joined)


def where_it_changes(cells, blank=""):
    cells = pd.Series(cells).astype(str)
    return cells.where(cells != cells.shift(), blank)


@pytest.mark.parametrize("days", [DAYS, DAYS[::-1]], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    "forms",
    [{"Year": "%Y", "Month": "%b"}, {"Year": "%Y", "Month": "%m"}, {"Month": "%Y-%m"}],
    ids=str,
)
def test_years_and_months_may_be_written_only_where_they_change(days, forms):
    columns = {name: where_it_changes(days.strftime(form)) for name, form in forms.items()}
    series = read(columns | {"Day": days.day})
    assert series.index.equals(DAYS.to_period("D"))
    assert series[days.to_period("D")].tolist() == VALUES[:120].tolist()


def test_and_so_may_the_names_of_stacked_series():
    columns = {"geo": where_it_changes(["IT"] * 48 + ["FR"] * 48), "date": [*MONTHS, *MONTHS]}
    assert read(columns, where={"geo": "FR"}).tolist() == VALUES[48:96].tolist()


@pytest.mark.parametrize("names", [("Year", "Month", "Date"), "abc"])
def test_days_of_the_month_need_no_heading(names):
    columns = dict(zip(names, (DAYS.year, DAYS.month, DAYS.day), strict=True))
    assert read(columns).index.equals(DAYS.to_period("D"))


def test_and_so_may_days_beside_times():
    hours = pd.date_range("2021-01-04", periods=100, freq="h")
    columns = {"Date": where_it_changes(hours.date), "Time": hours.strftime("%H:%M")}
    assert read(columns).index.tolist() == hours.tolist()


@pytest.mark.parametrize("form", ["R{y}.{m}.1", "平成{y}年{m}月", "{y}. {m}. hó", "{word}月"])
def test_dates_of_an_unknown_form_under_an_unknown_heading_get_a_note(form):
    words = " 正二三四五六七八九十冬腊"
    cells = [form.format(y=one.year - 2000, m=one.month, word=words[one.month]) for one in MONTHS]
    series = read({"基準日": cells})
    assert series.tolist() == VALUES[:48].tolist() and "not read as dates" in notes(series)


def stata(columns, form=None, **options):
    """A file whose first column has the display format `form`."""
    file = io.BytesIO()
    pd.DataFrame(columns).astype({next(iter(columns)): float}).to_stata(
        file, write_index=False, **options
    )
    old = b"%10.0g"
    return io.BytesIO(file.getvalue().replace(old, (form or "%10.0g").encode().ljust(6, b"\0"), 1))


DAY_COUNTS = (DAYS - pd.Timestamp("1960-01-01")).days
MIDDLES = (MONTHS.to_timestamp() - pd.Timestamp("1960-01-01")).days + 14


@pytest.mark.parametrize(
    ("form", "counts", "expected"),
    [
        *((form, DAY_COUNTS, DAYS.to_period("D")) for form in ("%td", "%-td", "%-d", None)),
        *((form, DAY_COUNTS * 86.4e6, DAYS.to_period("D")) for form in ("%tC", "%-tc", None)),
        ("%tC", DAY_COUNTS * 86.4e6 + 24_000, DAYS.to_period("D")),
        ("%-tm", 588 + np.arange(48), MONTHS),
        ("%-tq", 196 + np.arange(48), pd.period_range("2009Q1", periods=48, freq="Q")),
        (None, MIDDLES, MONTHS),
        (None, MIDDLES + 21_916, MONTHS),  # Excel's counts, which from 1960 would lie in the future
    ],
)
def test_stata_counts_from_its_own_origin(form, counts, expected):
    file = stata({"date": counts, "x": VALUES[: len(counts)]}, form)
    assert read_series(file).index.equals(expected)


def test_statas_leap_seconds_are_taken_out():
    hours = pd.date_range("2008-12-30", periods=100, freq="h")  # the 24th ended 2008
    counts = (hours - pd.Timestamp("1960-01-01")).total_seconds() + 23 + (hours.year > 2008)
    series = read_series(stata({"t": 1000 * counts, "x": VALUES[:100]}, "%tC"))
    assert series.index.tolist() == hours.tolist()


@pytest.mark.parametrize(
    "labels",
    [["low", "middle", "high"], ["10", "20", "30"], ["no", "yes", "yes"], ["low"]],
    ids=str,
)
@pytest.mark.parametrize("form", ["%tm", None])
def test_statas_labelled_values_are_read_as_values(labels, form):
    codes = np.random.default_rng(0).integers(1, 4, 48)
    for column in (None, "x"):
        columns = {"t": 588 + np.arange(48), "x": codes}
        file = stata(columns, form, value_labels={"x": dict(enumerate(labels, 1))})
        assert read_series(file, column).tolist() == codes.tolist()


def test_statas_labels_may_be_the_dates():
    labels = {"m": dict(enumerate(MONTHS.strftime("%Ym%m"), 1))}
    file = stata({"x": VALUES[:48], "m": np.arange(1, 49)}, value_labels=labels)
    assert read_series(file).index.equals(MONTHS)


@pytest.mark.parametrize(
    ("first", "last", "hole"),
    [
        ("2021-03-01 00:00", "2021-03-12 23:00", ("2021-03-05 15:00", "2021-03-08 11:00")),
        ("2021-03-03 12:00", "2021-03-10 14:00", ("2021-03-05 15:00", "2021-03-08 11:00")),
        ("2021-03-04 07:00", "2021-03-09 09:00", ("2021-03-06 03:00", "2021-03-07 18:00")),
        ("2021-03-05 00:00", "2021-03-08 23:00", ("2021-03-05 15:00", "2021-03-08 11:00")),
        ("2021-03-01 00:00", "2021-03-12 23:00", ("2021-03-06 00:00", "2021-03-06 23:00")),
    ],
)
def test_one_hole_over_a_weekend_is_no_closure(first, last, hole):
    hours = pd.date_range(first, last, freq="h")
    with pytest.raises(InputError, match="has a gap"):
        read({"time": hours[(hours < hole[0]) | (hours > hole[1])]})


def test_a_friday_and_a_monday_with_the_same_hours_have_no_gap():
    days = [pd.date_range(f"2021-03-0{day} 09:00", periods=32, freq="15min") for day in (5, 8)]
    series = read({"time": days[0].append(days[1])})
    assert len(series) == 64 and "skipped as closures" in notes(series)


@pytest.mark.parametrize("rule", ["WOM-3FRI", "BME", pd.offsets.LastWeekOfMonth(weekday=3)])
def test_a_rule_for_the_day_of_the_month_goes_on(rule):
    dates = pd.date_range("2015-01-01", periods=30, freq=rule)
    assert read({"date": dates}).index.equals(dates.to_period("M"))
    assert future_index(pd.DatetimeIndex(dates[:-3], freq=None), 3).tolist() == dates[-3:].tolist()
