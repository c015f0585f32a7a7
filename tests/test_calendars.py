"""One calendar for files, pandas objects, regressors, forecasts and saved models."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tarma
from tarma import InputError, read_series
from tarma.data.calendars import (
    align,
    as_pandas,
    as_periods,
    future_index,
    index_from_record,
    index_record,
    join_gaps,
    locate,
    season_length,
    seasons,
)
from tarma.data.series import as_sample

ZONES = [None, "UTC", "Europe/London", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]
MONTHS = pd.period_range("2001-01", periods=60, freq="M")
STARTS = MONTHS.to_timestamp()
WORKING = pd.bdate_range(end="2024-03-08", periods=120)
# pandas 2 cannot use the zones of the latest dateutil.
ROME = "Europe/Rome" if pd.__version__.startswith("2.") else "dateutil/Europe/Rome"


def on(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)).round(3), index, name="x")


def plain(index):
    """`index` without the `freq` that would give its calendar away."""
    return pd.DatetimeIndex(index, freq=None)


def through_a_file(x, **options):
    return read_series(io.StringIO(x.rename_axis("date").to_csv()), **options)


def saved(index):
    return index_from_record(json.loads(json.dumps(index_record(index))))


def sessions(days, times):
    after_midnight = pd.to_timedelta([f"{time}:00" for time in times])
    return pd.DatetimeIndex(np.add.outer(days.to_numpy(), after_midnight.to_numpy()).ravel())


@st.composite
def calendars(draw):
    """Dates on any days of the week, days of the month or hours of the day, in any time zone."""
    first = draw(st.dates(pd.Timestamp("1990").date(), pd.Timestamp("2020").date()))
    days = pd.date_range(first, periods=4000)
    kind = draw(st.sampled_from(["week", "month", "hours"]))
    if kind == "month":
        wanted = draw(st.sampled_from([[day] for day in range(1, 32)] + [[1, 15], [10, 20, 31]]))
        dates = days[np.any([days.day == np.minimum(d, days.days_in_month) for d in wanted], 0)]
    else:
        dates = days[days.day_of_week.isin(draw(st.sets(st.integers(0, 6), min_size=1)))]
    dates = dates[:70]
    if kind == "hours":
        hours = sorted(draw(st.sets(st.integers(6, 20), min_size=2, max_size=4)))
        dates = sessions(dates, [f"{hour:02}:30" for hour in hours])
    summer = np.ones(len(dates), dtype=bool)
    return plain(dates).tz_localize(draw(st.sampled_from(ZONES)), summer, "shift_forward")


@settings(max_examples=80)
@given(calendars())
def test_any_calendar_is_accepted_continued_and_saved(dates):
    past, following = dates[:-6], dates[-6:]
    assert as_sample(on(past)).index.equals(past)
    assert future_index(past, 6).tolist() == following.tolist()
    assert future_index(saved(past), 6).tolist() == following.tolist()
    period = season_length(past)
    assert (seasons(dates, period)[:-6] == seasons(past, period)).all()


@settings(max_examples=40)
@given(calendars(), st.sampled_from(["rising", "falling", "shuffled"]))
def test_a_file_in_any_order_gives_what_pandas_gives(dates, order):
    x = on(dates)
    rows = {"rising": x, "falling": x[::-1], "shuffled": x.sample(frac=1, random_state=0)}[order]
    read = through_a_file(rows)
    assert as_sample(read).values.tolist() == as_sample(x).values.tolist()
    if read.attrs["frequency"] != "intraday":
        assert read.index.tolist() == as_periods(dates).tolist()
        assert align(rows, read.index, "exog")["x"].tolist() == x.tolist()
    as_text = rows.set_axis(rows.index.astype(str))
    if order == "rising":
        assert as_sample(as_text).values.tolist() == x.tolist()
    else:
        for series in (rows, as_text):
            with pytest.raises(InputError, match="backwards"):
                as_sample(series)


@settings(max_examples=30)
@given(calendars())
def test_a_hole_stops_a_file_and_pandas_alike_unless_it_is_meant(dates):
    start = len(dates) // 3
    x = on(dates.delete(range(start, start + len(dates) // 4)))
    with pytest.raises(InputError, match="no row for the date after"):
        as_sample(x)
    with pytest.raises(InputError, match="has a gap"):
        through_a_file(x)
    for joined in (join_gaps(x), through_a_file(x, join_gaps=True)):
        sample = as_sample(joined)
        assert sample.values.tolist() == x.tolist()
        assert [note.code for note in sample.notes] == ["gaps_joined"]
        assert len(as_sample(on(saved(sample.index)[1:]))) == len(x) - 1


HOURS = pd.date_range("2021-03-01", periods=1000, freq="h")
DAYS = pd.date_range("2021-01-01", periods=72)
TRADING = sessions(WORKING[-20:], [f"{hour:02}:30" for hour in range(9, 16)])
ROUND_THE_CLOCK = HOURS[(HOURS + pd.Timedelta(hours=2)).day_of_week < 5]
STATA_WEEKS = pd.DatetimeIndex(
    [day for year in (1990, 1991, 1992) for day in pd.date_range(str(year), periods=52, freq="7D")]
)


@pytest.mark.parametrize(
    "index",
    [
        HOURS[:560].delete(range(30, 530)),
        HOURS[:230].delete(range(30, 200)),
        HOURS[:60].delete(range(30, 35)),
        HOURS[100:160].delete(range(30, 35)),
        HOURS.delete(range(120, 168)),
        DAYS.delete(range(30, 42)),
        TRADING.delete([30, 31]),
        WORKING[:60].append(WORKING[60:] + pd.Timedelta(weeks=130)),
        WORKING.delete(range(30, 50)).astype(str),
        pd.Index([*range(1950, 1980), *range(1981, 2010)]),
        pd.Index(MONTHS.delete(20).strftime("%Y%m").astype(int)),
        STATA_WEEKS.delete(70),
    ],
)
def test_holes(index):
    with pytest.raises(InputError, match="no row for the date after"):
        as_sample(on(index))
    with pytest.raises(InputError, match=r"has a gap.*--join-gaps"):
        through_a_file(on(index))


@pytest.mark.parametrize(
    "index",
    [
        DAYS.delete(30),
        WORKING.delete(range(30, 36)),
        TRADING.delete(range(32, 42)),  # an early close, and then a holiday
        TRADING[:14],
        ROUND_THE_CLOCK,
        ROUND_THE_CLOCK[:200],
        HOURS.tz_localize("UTC").tz_convert("Europe/Rome").tz_localize(None),
        STATA_WEEKS,
        HOURS[0] + pd.to_timedelta(np.random.default_rng(0).integers(1, 900, 300).cumsum(), "s"),
    ],
)
def test_closures_that_recur_and_short_holidays_pass(index):
    assert len(as_sample(on(index))) == len(through_a_file(on(index))) == len(index)


LABELS = {
    "text": STARTS.astype(str),
    "months as text": MONTHS.strftime("%b %Y"),
    "day first": STARTS.strftime("%d/%m/%Y"),
    "categories": pd.CategoricalIndex(STARTS.astype(str)),
    "years": pd.Index(np.arange(1950, 2010)),
    "a range of years": pd.RangeIndex(1950, 2010),
    "decimal years": pd.Index(1950 + np.arange(60) / 12),
    "yyyymm": pd.Index(MONTHS.strftime("%Y%m").astype(int)),
    "yymmdd": pd.Index(WORKING.strftime("%y%m%d").astype(int)),
    "day counts": pd.Index(np.arange(16436, 16496), name="date"),
    "Stata's months": pd.Index(np.arange(600, 660), name="month"),
    "dates": pd.Index(STARTS.date),
    "mixed offsets": pd.Index([stamp.isoformat() for stamp in STARTS.tz_localize("Europe/Rome")]),
    "an unknown language": pd.Index([f"{'abcdefghijkl'[m.month - 1]}ń {m.year}" for m in MONTHS]),
    "unknown, short years": pd.Index(
        [f"{'abcdefghijkl'[m.month - 1]}ń-{m.year % 100}" for m in MONTHS]
    ),
    "one of a stack": pd.MultiIndex.from_product([["IT"], STARTS]),
    "year and month": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    "year and week": pd.MultiIndex.from_product([[2021, 2022], range(1, 53)]),
}


@pytest.mark.parametrize("name", LABELS)
def test_dates_in_any_form_are_not_analysed_backwards(name):
    x = on(LABELS[name])
    assert as_sample(x).values.tolist() == x.tolist()
    with pytest.raises(InputError, match="backwards"):
        as_sample(x[::-1])


def test_arrow_timestamps():
    pytest.importorskip("pyarrow")
    x = on(STARTS.astype("timestamp[us][pyarrow]"))
    assert future_index(as_sample(x).index, 1)[0] == pd.Timestamp("2006-01-01")
    with pytest.raises(InputError, match="backwards"):
        as_sample(x[::-1])


def test_repeated_and_stacked_dates_and_a_total_are_refused():
    text = STARTS.astype(str)
    for index in (text.repeat(2), pd.MultiIndex.from_product([["IT", "FR"], STARTS])):
        with pytest.raises(InputError, match="repeat"):
            as_sample(on(index))
    with pytest.raises(InputError, match="Among the dates is 'Total'"):
        as_sample(on(text.append(pd.Index(["Total"]))))


def test_row_numbers_may_be_in_any_order():
    rows = np.random.default_rng(0).permutation(3000)
    for index in (pd.RangeIndex(3000)[::-1], pd.Index(rows), pd.Index(np.sort(rows[:2000]))):
        assert len(as_sample(on(index))) == len(index)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (TRADING, ["2024-03-11 09:30:00", "2024-03-11 10:30:00"]),
        (STATA_WEEKS, ["1993-01-01 00:00:00", "1993-01-08 00:00:00"]),
        (LABELS["yyyymm"], ["200601", "200602"]),
        (LABELS["months as text"], ["2006-01", "2006-02"]),
        (LABELS["year and month"], ["2006-01", "2006-02"]),
        (LABELS["a range of years"], ["2010", "2011"]),
        (pd.Index(WORKING.strftime("%Y%m%d").astype(int)), ["20240311", "20240312"]),
        (WORKING.delete(100).to_period("D"), ["2024-03-11", "2024-03-12"]),
        (
            plain(pd.date_range(end="2020-10-23", periods=90, tz="Europe/London").delete(9)),
            ["2020-10-24 00:00:00+01:00", "2020-10-25 00:00:00+01:00", "2020-10-26 00:00:00+00:00"],
        ),
        (
            pd.date_range(end="2022-09-09", periods=90, tz="America/Santiago"),
            ["2022-09-10 00:00:00-04:00", "2022-09-11 01:00:00-03:00", "2022-09-12 00:00:00-03:00"],
        ),
        (  # one of its midnights did not exist
            plain(pd.date_range("2022-08-01", "2022-10-01")).tz_localize(
                "America/Santiago", nonexistent="shift_forward"
            ),
            ["2022-10-02 00:00:00-03:00"],
        ),
        (
            plain(pd.date_range(end="2021-03-28", periods=90, freq="h", tz="Europe/Rome")),
            ["2021-03-28 01:00:00+01:00", "2021-03-28 03:00:00+02:00"],
        ),
        (plain(pd.date_range(end="2024-05-31", periods=40, freq="BME")), ["2024-06-28 00:00:00"]),
        (
            plain(pd.date_range(end="2024-05-31", periods=40, freq="WOM-3FRI")),
            ["2024-06-21 00:00:00"],
        ),
        (
            pd.bdate_range(end="2024-12-24", periods=40, freq="C", holidays=["2024-12-25"]),
            ["2024-12-26 00:00:00"],
        ),
        (
            pd.date_range(end="2020-03-28", periods=40, tz=ROME),
            ["2020-03-29 00:00:00+01:00", "2020-03-30 00:00:00+02:00"],
        ),
    ],
)
def test_next_dates(index, expected):
    for past in (index, saved(index)):
        assert [str(date) for date in future_index(past, len(expected))] == expected


@pytest.mark.parametrize(
    "index",
    [
        STARTS + pd.to_timedelta(np.random.default_rng(0).integers(0, 5, 60), "D"),
        WORKING.append(pd.bdate_range("2024-03-10", periods=15, freq="C", weekmask="1111001")),
        TRADING[:21],
        pd.Index([1, 2, 4, 8, 16]),
    ],
)
def test_steps_are_numbered_where_dates_are_not_certain(index):
    future = future_index(index, 2)
    assert (future.name, future.tolist()) == ("step", [len(index), len(index) + 1])
    joined = seasons(index.append(future), 12)
    assert joined[:-2].tolist() == seasons(index, 12).tolist()
    assert joined[-1] == (joined[-3] + 2) % 12


def test_seasons_follow_the_calendar():
    for index in (MONTHS[4:], STARTS[4:], LABELS["text"][4:], LABELS["yyyymm"][4:]):
        assert season_length(index) == 12
        both = index.append(future_index(index, 3))
        assert seasons(both, 12).tolist() == [*(MONTHS[4:].month - 1), 0, 1, 2]
    holiday = WORKING.delete(50)
    assert seasons(holiday, season_length(holiday)).tolist() == holiday.day_of_week.tolist()
    assert seasons(TRADING, season_length(TRADING)).tolist() == (TRADING.hour - 9).tolist()
    assert seasons(MONTHS[4:], 5)[:6].tolist() == [0, 1, 2, 3, 4, 0]
    assert season_length(pd.RangeIndex(50)) is season_length(LABELS["years"]) is None


def test_locate():
    for index in (MONTHS, STARTS, STARTS + pd.offsets.MonthEnd(), LABELS["text"], LABELS["yyyymm"]):
        for label in ("2002-01", "2002", "2002-01-15", pd.Period("2002Q1"), pd.Timestamp("2002")):
            assert locate(index, label, "breaks").start == 12
    assert WORKING[locate(WORKING, "2024-03-02", "breaks").start] == pd.Timestamp("2024-03-04")
    assert locate(pd.RangeIndex(2, 50), "10", "breaks").start == 8
    for label, message in (("1985-01", "runs from 2001-01 to 2005-12"), ("soon", "must be a date")):
        with pytest.raises(InputError, match=message) as caught:
            locate(MONTHS, label, "breaks")
        assert caught.value.argument == "breaks"
    with pytest.raises(InputError, match="no dates"):
        locate(pd.RangeIndex(50), "1985-01", "breaks")


QUARTERS = pd.period_range("2001Q1", periods=20, freq="Q")
WEEKS = pd.period_range("2021-01-08", periods=20, freq="W-FRI")


@pytest.mark.parametrize(
    ("index", "label", "positions"),
    [
        (MONTHS, "2002H2", range(18, 24)),
        (STARTS, "S1 2002", range(12, 18)),
        (MONTHS, "2002:3", range(14, 15)),
        (QUARTERS, "2002H1", range(4, 6)),
        (QUARTERS, "2002-03", range(4, 5)),
        *((QUARTERS, label, range(6, 7)) for label in ("2002:3", "2002:03", "2002-3", 2002.3)),
        (LABELS["years"], "1960/61", range(10, 11)),
        (DAYS, "2021-W02", range(10, 17)),
        (WORKING, "2024W10", range(115, 120)),
        (WEEKS, "2021-W03", range(2, 3)),
        (WEEKS, str(WEEKS[2]), range(2, 3)),
        (WEEKS.asfreq("D").to_timestamp() - pd.Timedelta(days=4), "2021-W03", range(2, 3)),
        (STATA_WEEKS, "1991w5", range(56, 57)),
    ],
)
def test_a_date_stands_for_its_whole_span_as_a_file_would_mean_it(index, label, positions):
    assert locate(index, label, "outliers") == positions
    x = on(index)
    assert through_a_file(x, start=label, end=label).tolist() == x.iloc[positions].tolist()


def test_a_fraction_of_a_year_is_not_taken_for_a_month():
    with pytest.raises(InputError, match="must be a date"):
        locate(MONTHS, 2002.5, "breaks")


def test_a_week_takes_a_daily_regressor_on_its_own_day():
    z = on(pd.period_range("2021-01-01", periods=200, freq="D"))
    fridays = WEEKS.asfreq("D")
    for index in (WEEKS, fridays.to_timestamp()):
        assert align(z, index, "exog")["x"].tolist() == z[fridays].tolist()


def test_columns_without_names_take_the_wanted_ones_in_order():
    rows = np.array([[1.0, 2.0]])
    index = pd.RangeIndex(1)
    assert align(rows, index, "exog", names=["x2", "x1"]).iloc[0].to_dict() == {"x2": 1, "x1": 2}
    numbered = align(pd.DataFrame(rows), index, "exog", names=["1", "0"])
    assert numbered.iloc[0].to_dict() == {"0": 1, "1": 2}


def test_regressors_are_matched_by_date_in_any_form():
    forms = MONTHS, STARTS, STARTS + pd.offsets.MonthEnd(), LABELS["text"], LABELS["yyyymm"]
    for ours in (*forms, STARTS.tz_localize("Asia/Tokyo")):
        for theirs in forms:
            for rows in (slice(5, 40), slice(7, 8)):
                matched = align(on(theirs)[::-1], ours[rows], "exog")
                assert matched.index.equals(ours[rows])
                assert matched["x"].tolist() == on(theirs).tolist()[rows]


def test_undated_regressors_are_matched_by_position():
    rows = np.arange(120.0).reshape(60, 2)
    assert list(align(rows, MONTHS, "exog")) == ["x1", "x2"]
    assert align(pd.Series(rows[:, 0]), MONTHS, "exog")["x1"].tolist() == rows[:, 0].tolist()
    sample = as_sample(on(MONTHS).shift(2))
    assert sample.align(rows, "exog")["x2"].tolist() == rows[2:, 1].tolist()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (on(MONTHS + 1), "Column 'x' of exog has no value at 2001-01"),
        (on(MONTHS).mask(MONTHS == "2003-05"), "'x' of exog has no value at 2003-05"),
        (on(MONTHS).astype(object).mask(MONTHS == "2003-05", "n/a"), "has 'n/a' at 2003-05"),
        (on(pd.date_range("2001", "2007")), "exog is daily and the series is monthly"),
        (on(MONTHS.asfreq("Q").unique()), "exog is quarterly and the series is monthly"),
        (on(MONTHS.repeat(2)), "repeated or missing date: 2001-01"),
        (np.ones(59), "59 rows, and 60 are needed"),
        ("price", "must be a Series"),
    ],
)
def test_regressors_that_do_not_match_get_a_message(other, message):
    with pytest.raises(InputError, match=message) as caught:
        align(other, MONTHS, "exog")
    assert caught.value.argument == "exog"


@pytest.mark.parametrize("zone", ZONES[2:])
@pytest.mark.parametrize("start", ["2022-03-13", "2022-06-01", "2022-09-01"])
@pytest.mark.parametrize(("freq", "period"), [("h", 24), ("30min", 48), ("h", 168)])
def test_seasons_follow_the_local_clock(zone, start, freq, period):
    index = pd.date_range(start, periods=3000, freq=freq, tz=zone)
    step = pd.Timedelta(index.freq).seconds // 60
    minutes = 1440 * index.day_of_week + 60 * index.hour + index.minute
    assert seasons(plain(index), period).tolist() == (minutes // step % period).tolist()


def test_a_daily_peak_is_fitted_across_a_clock_change():
    index = pd.date_range("2022-03-13", periods=720, freq="h", tz="Europe/Rome")
    fit = tarma.fit_arma_garch(on(index) + 10 * (index.hour == 8), 0, 0, 0, 0, seasonal=24)
    assert fit.resid.std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("freq", ["2M", "3M", "2W", "2Q", "2Q-MAR", "3Y", "2D", "15min"])
def test_periods_of_several_units(freq):
    whole = pd.period_range("2001-03-05", periods=33, freq=freq)
    index, future = whole[:30], whole[30:]
    assert future_index(index, 3).equals(future)
    assert index_from_record(index_record(index)).equals(index)
    for dates in (whole, whole.to_timestamp()):
        z = pd.Series(np.arange(33.0), dates)
        assert align(z, index, "exog").iloc[:, 0].tolist() == list(range(30))
        assert align(z, future[:1], "exog").iloc[:, 0].tolist() == [30]
    assert locate(index, index[7].start_time, "breaks").start == 7
    with pytest.raises(InputError, match="no row for the date after"):
        as_sample(on(index.delete(9)))


def test_a_date_inside_a_period_of_two_months_finds_that_period():
    assert (
        locate(pd.period_range("2019-01", periods=9, freq="2M"), "2019-04", "outliers").start == 1
    )


def five_minutes(first, last, hours=("00:00", "23:55")):
    index = pd.date_range(first, last, freq="5min")
    return index[index.indexer_between_time(*hours)]


MARKET = five_minutes("2024-01-01", "2024-02-10", ("09:30", "16:00"))
MARKET = MARKET[MARKET.day_of_week < 5]


@pytest.mark.parametrize(
    ("index", "first", "last"),
    [
        (five_minutes("2024-01-08", "2024-01-11"), "2024-01-08 09:00", "2024-01-10 18:00"),
        (five_minutes("2024-01-08 06:00", "2024-01-10 22:00"), "2024-01-08 20:00", "2024-01-10"),
        (five_minutes("2024-01-08", "2024-01-09 20:00"), "2024-01-08 11:00", "2024-01-09 15:00"),
        (five_minutes("2024-01-01", "2024-01-20"), "2024-01-08 09:00", "2024-01-10 18:00"),
        (five_minutes("2024-01-01", "2024-02-20"), "2024-01-08 09:00", "2024-01-10 18:00"),
        (MARKET, "2024-01-08 10:00", "2024-01-10 15:00"),
        (MARKET, "2024-01-08 10:00", "2024-01-10 18:00"),
    ],
)
def test_a_pause_that_does_not_recur_is_a_hole(index, first, last):
    with pytest.raises(InputError, match=f"after {first}"):
        as_sample(on(index[(index <= first) | (index >= last)]))


def test_nights_holidays_and_half_days_are_no_holes():
    holiday = MARKET[(MARKET <= "2024-01-09 13:00") | (MARKET >= "2024-01-11")]
    for index in (MARKET[: 2 * 79], MARKET[: 79 + 30], MARKET[4 * 79 : 6 * 79], holiday):
        assert len(as_sample(on(index))) == len(index)


def test_row_numbers_are_matched_or_refused():
    z = pd.DataFrame({"z": np.arange(300.0)})
    assert align(z, z.index[20:], "exog", numbered=True)["z"].tolist() == list(range(20, 300))
    for wanted, offered in [(z[20:], z[:280]), (z[:280], z[20:]), (z[150:], z[:150])]:
        with pytest.raises(InputError, match="no row labelled"):
            align(offered, wanted.index, "exog", numbered=True)
    with pytest.raises(InputError, match="no row labelled 280"):
        align(z[281:284], z.index[280:283], "exog")


def test_rows_without_numbers_of_their_own_go_by_position():
    z = pd.DataFrame({"z": np.arange(300.0)})
    assert align(z[20:], pd.RangeIndex(280), "exog")["z"].iloc[0] == 20  # the series is an array
    assert align(z[:3], pd.RangeIndex(280, 283), "exog")["z"].tolist() == [0, 1, 2]  # the future
    assert align(z.to_numpy()[:280], z.index[20:], "exog", numbered=True)["x1"].iloc[0] == 0


@pytest.mark.parametrize(("library", "maker"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_frames_without_an_index_keep_their_names_and_dates(library, maker):
    make = getattr(pytest.importorskip(library), maker)
    columns = {"b": [1.0, 2.0, 3.0], "a": [True, False, True]}
    found = align(make(columns), pd.RangeIndex(1, 4), "exog", numbered=True)
    assert found.to_dict("list") == {"b": [1, 2, 3], "a": [1, 0, 1]}
    for dates in (STARTS[2::-1].date.tolist(), MONTHS[2::-1].astype(str).tolist()):
        assert align(make({"when": dates} | columns), MONTHS[:2], "exog")["b"].tolist() == [3, 2]
    assert as_pandas(make(columns)["b"]).tolist() == [1, 2, 3]


def test_xarray_keeps_its_names_and_dates():
    xarray = pytest.importorskip("xarray")
    x = on(STARTS[::-1].rename("time"))
    array = xarray.DataArray(x)
    for data in (array, array.expand_dims(site=["here"])):
        pd.testing.assert_series_equal(as_pandas(data), x, check_freq=False)
    both = xarray.Dataset({"x": array, "y": 2 * array})
    for data in (both, both.to_array()):
        assert align(data, MONTHS, "exog")["y"].tolist() == (2 * x[::-1]).tolist()
    with pytest.raises(InputError, match="dimensions"):
        as_pandas(array.expand_dims(a=2, b=2))


def test_dates_before_1677_are_recorded():
    index = pd.DatetimeIndex(np.arange("1500-01", "1503-01", dtype="M8[M]").astype("M8[s]"))
    assert index_from_record(index_record(index)).tolist() == index.tolist()
