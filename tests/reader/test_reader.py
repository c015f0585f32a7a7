"""Files as users bring them. Each must give the clean file's series, or a message."""

import gzip
import io
import sys
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tarma import InputError, read_series
from tarma.data.reader import sources

MONTHS = pd.period_range("1949-01", periods=36, freq="M")
VALUES = np.round(np.random.default_rng(1).lognormal(6, 1.2, 36), 2)
CLEAN = pd.Series(VALUES, MONTHS)
ITALIAN = ["gen", "feb", "mar", "apr", "mag", "giu", "lug", "ago", "set", "ott", "nov", "dic"]
ENGLISH = list(MONTHS[:12].strftime("%b"))


def lines(row="{m},{v}", head="month,hours", series=CLEAN):
    """A file's lines. `row` is a template or a function of the date and the value."""
    write = row if callable(row) else lambda m, v: row.format(m=m, v=v)
    return ([head] if head else []) + [write(m, v) for m, v in series.items()]


def read(content, *args, **options):
    data = content if isinstance(content, bytes) else "\n".join(content).encode()
    return read_series(io.BytesIO(data), *args, **options)


def assert_same(series, expected=CLEAN):
    if isinstance(expected.index, pd.RangeIndex):  # undated values are numbered as in the file
        first = series.attrs["offset"] + 1
        expected = expected.set_axis(expected.index + first)
    assert series.index.equals(expected.index)
    assert series.tolist() == expected.tolist()


def notes(series):
    return " ".join(series.attrs["notes"])


def comma(value, thousands=""):
    return f"{value:_}".replace(".", ",").replace("_", thousands)


def replaced(content, position, line):
    return [*content[:position], line, *content[position + 1 :]]


def by_year(separator=",", extra=""):
    rows = VALUES.reshape(3, 12).tolist()
    return [separator.join(map(str, [1949 + i, *row])) + extra for i, row in enumerate(rows)]


SAME = {
    "comma": lines(),
    "semicolon": lines("{m};{v}", "month;hours"),
    "tab": lines("{m}\t{v}", "month\thours"),
    "spaces": lines("  {m}   {v:>9}", "month    hours lost"),
    "comma and space": lines("{m}, {v} ", "month, hours"),
    "markdown": ["| month | hours |", "|---|---|", *lines("| {m} | {v} |", None)],
    "declared separator": ["sep=;", *lines("{m};{v}", "month;hours")],
    "decimal comma": lines(lambda m, v: f"{m};{comma(v)}", "mese;ore"),
    "decimal comma, spaces": lines(lambda m, v: f"{m} {comma(v)}", None),
    "decimal comma, title": ["Strikes,Italy", *lines(lambda m, v: f"{m} {comma(v)}", None)],
    "decimal comma, quoted": lines(lambda m, v: f'{m},"{comma(v)}"'),
    "thousands comma": lines('{m},"{v:,}"'),
    "thousands point": lines(lambda m, v: f"{m};{comma(v, '.')}", None),
    "thousands space": lines(lambda m, v: f"{m};{comma(v, chr(0x202F))}", None),
    "thousands apostrophe": lines(lambda m, v: f"{m};{v:,}".replace(",", "'"), None),
    "scientific": lines("{m},{v:.8E}"),
    "currency": lines('{m},"£{v:,}"'),
    "quotes": lines('"{m}","{v}"', '"month","hours"'),
    "whole lines quoted": lines('"{m},{v}"', '"month,hours"'),
    "kept as text": lines('="{m}",\'{v}'),
    "trailing separators": lines("{m},{v},,", "month,hours,,"),
    "title rows": ["Table 3. Strikes, 1949 to 1951", "Base year,2015", "", *lines()],
    "dated title": ["March 2024", "Updated,2024-03-01", *lines()],
    "units row": ["month,hours", ",(thousands)", *lines(head=None)],
    "comments": ["# made 2024-03-01, 3", *lines()[:9], "# 1,2", *lines()[9:]],
    "empty rows": [*lines()[:5], "", ",", *lines()[5:], "", ""],
    "notes below": [*lines(), "", "Source: ONS, 2024", "1,Provisional", "(a) see 1950"],
    "day of download below": [*lines(), "2024-03-01"],
    "totals row": [*lines(), "Total,12345.6"],
    "unlabelled total": [*lines(), ",12345.6"],
    "yearly totals": [*lines()[:13], "Totale 1949,12345.6", *lines()[13:]],
    "repeated header": [*lines()[:13], "month,hours", *lines()[13:]],
    "no header": lines(head=None),
    "values first": lines("{v},{m}", "hours,month"),
    "pandas' header": lines(head=",0"),
    "NumPy's header": lines("{m} {v}", "# month hours"),
    "R's row names": lines('"{m}" {v}', '"hours"'),
    "R's row numbers": lines(lambda m, v: f"{m.ordinal + 253} {m} {v}", "month hours"),
    "index column": lines(lambda m, v: f"{m.ordinal + 252},{m},{v}", ",month,hours"),
    "constant columns": lines("380,Italy,{m},{v}", "code,country,month,hours"),
    "flag column": lines(lambda m, v: f"{m},{v},{'p' * (m.month == 3)}", "month,hours,flag"),
    "release date": lines("2024-03-01,{m},{v}", "released,month,hours"),
    "footnote marks": lines(
        lambda m, v: f"{m}{'*' * (m.month == 2)},{v}{' (p)¹'[: m.month // 11 * 5]}"
    ),
    "newest first": lines(series=CLEAN[::-1]),
    "shuffled": lines(series=CLEAN.sample(frac=1, random_state=0)),
    "empty ends": ["month,hours", "1948-12,", *lines(head=None), "1952-01,..", "1952-02,n.d."],
    "code at the end": [*lines(), "1952-01,-999"],
    "year and month": lines("{m.year},{m.month},{v}", "Year,Month,hours"),
    "year and month, no header": lines("{m.year} {m.month} {v}", None),
    "month and year": lines(lambda m, v: f"{ITALIAN[m.month - 1]};{m.year};{v}", "mese;anno;ore"),
    "year, month and day": lines("{m.year},{m.month},1,{v}", "year,month,day,hours"),
    "year written once": lines(
        lambda m, v: f"{m.year if m.month == 1 else ''},{m.strftime('%B')},{v}", ",,hours"
    ),
    "year beside January": lines(
        lambda m, v: f"{m.strftime('%Y %b' if m.month == 1 else '%b')},{v}"
    ),
    "year on its own row": lines(
        lambda m, v: f"{m.year},\n" * (m.month == 1) + f"{m.strftime('%b')},{v}"
    ),
    "US labour statistics": [
        *lines("WSU001,{m.year},M{m.month:02},{v}", "series_id,year,period,value"),
        "WSU001,1951,M13,5.5",
    ],
    "twelve columns": [",".join(["Year", *ENGLISH]), *by_year()],
    "twelve columns and a total": [";".join(["", *ITALIAN, "Totale"]), *by_year(";", ";99")],
    "twelve numbered columns": [",".join(["year", *map(str, range(1, 13))]), *by_year()],
    "twelve columns, as R prints": [" ".join(ENGLISH), *by_year(" ")],
    "twelve columns, initials": [",".join(["Year", *"JFMAMJJASOND"]), *by_year()],
    "twelve columns, no header": by_year(),
    "two-digit year and month": lines(lambda m, v: f"{m.year % 100},{m.month},{v}", "year,month,x"),
    "months as numbers, then years": [*lines("{m.year}{m.month:02},{v}"), "1949,3.4", "1950,2.1"],
    "Statistics Netherlands": lines("{m.year}MM{m.month:02};{v}", "Perioden;x"),
    "rolling quarters": lines(lambda m, v: f"{(m - 2).strftime('%b')}-{m.strftime('%b %Y')},{v}"),
    "dates across": [",".join(["", *MONTHS.astype(str)]), ",".join(["h", *map(str, VALUES)])],
    "Eurostat": [
        "\t".join(["freq,unit,geo\\TIME_PERIOD", *(f"{m} " for m in MONTHS), "1952-01"]),
        "\t".join(["M,THS,IT", *(f"{v} p" for v in VALUES), ": "]),
    ],
    "ONS": [
        *('"Title","Hours: 1949"', '"CDID","AB"', '"Release date","18-02-2026"'),
        *('"1949","5"', '"1950","6"', '"1949 Q1","7"'),
        *lines(lambda m, v: f'"{m.strftime("%Y %b").upper()}","{v}"', None),
    ],
    "I.Stat": lines(
        lambda m, v: f'"IT","Italia",9,"totale, 1+","{m}","{ITALIAN[m.month - 1]}-{m.year}",{v},,',
        '\ufeff"ITTER107","Territorio","SEXISTAT1","Sesso","TIME","Seleziona periodo","Value",'
        '"Flag Codes","Flags"',
    ),
    "SDMX": lines(
        lambda m, v: f"IT1:149_319(1.0),M,IT,{m},{v},{m.month % 2}",
        "DATAFLOW,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,DECIMALS",
    ),
    "FRED": ["DATE,HOURS", "1948-12-01,.", *lines("{m}-01,{v}", None)],
}


@pytest.mark.parametrize("name", SAME)
def test_layouts_give_the_same_series(name):
    assert_same(read(SAME[name]))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m", "%Y-%m-%d", "%YM%m", "%Y %b", "%b-%Y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y"),
        *("%B %Y", "%b. %Y", "%d.%m.%Y", "%Y/%m/%d", "%d%b%Y", "%d-%b-%y", "%b-%y", "%d/%m/%y"),
        *('"%B %d, %Y"', "%Y%m", "%Y%m%d", "%Y.%m", "%m.%Y", "%Y:%m", "%Y-M%m", "%a %d %b %Y"),
        *("%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00+01:00", "%m/%d/%Y 12:00 AM", "01/%m/%Y"),
        *("%m/01/%Y", "%m/%y"),
        lambda m: f"{m.year}m{m.month}",
        lambda m: f"{ITALIAN[m.month - 1]}-{m.year}",
        lambda m: f"{m.year + (m.month - 1) / 12:.3f}",
        lambda m: f"{m.year + m.month / 100:g}",
        lambda m: (m.start_time - datetime(1899, 12, 30)).days,
        lambda m: int(m.start_time.timestamp()),
    ],
)
def test_ways_to_write_a_month(form):
    write = form if callable(form) else lambda m: m.strftime(form)
    assert_same(read(lines(lambda m, v: f"{write(m)},{v}", "date,hours")))


@pytest.mark.parametrize(
    "write",
    [
        *("{y}Q{q}", "{y} q{q}", "Q{q} {y}", "{y}-Q{q}", "T{q}-{y}", "{q}° trimestre {y}"),
        *("{y}:{q}", "{y}.{q}", "{y}{q}", "{y}-{m:02}-01", "{y},{q}", "{y},Q{q}", "{y} {r}"),
    ],
)
def test_ways_to_write_a_quarter(write):
    expected = pd.Series(VALUES, pd.period_range("1949Q1", periods=36, freq="Q"))

    def row(p, v):
        roman = ["I", "II", "III", "IV"][p.quarter - 1]
        return f"{write.format(y=p.year, q=p.quarter, m=p.month - 2, r=roman)},{v}"

    assert_same(read(lines(row, None, expected)), expected)


@pytest.mark.parametrize("write", ["{y}", "{y}.0", "{y}-12-31", "01/01/{y}", "{y}/{n:02}", "{y}*"])
def test_ways_to_write_a_year(write):
    expected = pd.Series(VALUES, pd.period_range("1980", periods=36, freq="Y"))
    rows = lines(lambda p, v: f"{write.format(y=p.year, n=(p.year + 1) % 100)},{v}", None, expected)
    assert_same(read(rows), expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    series = read(newline.join(lines(head="mese,attività €")).encode(encoding))
    assert_same(series)
    assert series.name == "attività €"


@pytest.mark.parametrize(
    "content",
    [
        lines("{v}", None),
        lines("{v}", "x"),
        lines(lambda m, v: comma(v), None),
        lines(lambda m, v: comma(v), "ore"),
        lines("{v:,}", "hours lost"),
        ["Strikes, 1949", "", *lines("{v}", "hours"), "", "Source: ONS, 2024"],
        lines(lambda m, v: f"{m.ordinal + 252},{v}", ",0"),
        lines(lambda m, v: f"{m.ordinal + 253} {v}", None),
        [*lines(lambda m, v: f"{m.ordinal + 253},{v}", "t,x"), "Total,99"],
        ["x", "NA", *lines("{v}", None), "NA"],
        [",".join(map(str, VALUES))],
    ],
)
def test_undated_files(content):
    assert_same(read(content), pd.Series(VALUES))


def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma():
    expected = pd.Series(VALUES // 1, pd.period_range("1949", periods=36, freq="Y"))
    assert_same(read(lines("{m},{v:.0f}", None, expected)), expected)
    with pytest.raises(InputError, match="'a', 'b'"):
        read(lines("{v:.0f},1{v:.0f}", "a,b"))


def test_a_column_of_values_that_look_like_years_is_not_dates():
    values = np.random.default_rng(0).integers(1900, 2030, 36)
    assert read(["x", *map(str, values)]).tolist() == values.tolist()
    assert_same(read(lines(series=pd.Series(values, MONTHS))), pd.Series(values, MONTHS))


@pytest.mark.parametrize("cell", ["-1.5", "\u22121.5", "\u20131.5", "(1.5)", "1.5-", "-$1.5"])
def test_ways_to_write_a_negative_number(cell):
    assert read(replaced(lines(), 3, f"1949-03,{cell}"))["1949-03"] == -1.5


MESSAGES = {
    "repeated date": ([*lines(), "1950-03,1"], "1950-03 is repeated, at line 16 and line 38"),
    "missing month": (replaced(lines(), 15, ""), "1950-03 .*--end 1950-02 or --start 1950-04"),
    "empty value": (replaced(lines(), 15, "1950-03,"), r"no value for 1950-03 \(line 16\)"),
    "FRED's point": (replaced(lines(), 15, "1950-03,."), "no value for 1950-03"),
    "missing code": (replaced(lines(), 15, "1950-03,-999"), "1950-03.*-999 is taken to mean no"),
    "undated blank": (replaced(lines("{v}", "x"), 15, '""'), "line 16.*--end 14 or --start 16"),
    "word": (replaced(lines(), 15, "1950-03,abc"), r"'abc' at line 16 \(1950-03\) is not a number"),
    "word first": (replaced(lines(), 1, "1949-01,abc"), "'abc' at line 2"),
    "typo last": (replaced(lines(), 36, "1951-12,1O5"), "'1O5' at line 37"),
    "undated typo last": ([*lines("{v}", "x"), "1O5"], "'1O5' at line 38"),
    "undated typo first": (replaced(lines("{v}", "x"), 1, "about 1.5"), "'about 1.5' at line 2"),
    "multiple": (replaced(lines(), 15, "1950-03,1.2k"), "'1.2k'"),
    "bound": (replaced(lines(), 15, "1950-03,<0.5"), "'<0.5'"),
    "infinite": (replaced(lines(), 15, "1950-03,1e999"), "infinite"),
    "two marks": (replaced(lines(), 15, '1950-03,"1,5"'), "'1,5' at line 16.*different decimal"),
    "stray separator": (replaced(lines(), 15, "1950-03,1,234.5"), "Line 16 has 3 cells"),
    "unquoted decimal commas": (lines(lambda m, v: f"{m},{comma(v)}"), "Line 2 has 3 cells"),
    "short row": (replaced(lines("{m} {v} 1{v}", "d a b"), 15, "1950-03 5"), "Line 16 has 2"),
    "open quote": (replaced(lines(), 15, '1950-03,5,"note'), "line 16 is not closed"),
    "no such month": (replaced(lines(), 36, "1951-13,5"), r"line 37 \('1951-13'\) does not exist"),
    "mistyped last date": (replaced(lines(), 36, "195l-12,5"), "'195l-12' at line 37"),
    "mistyped first date": (replaced(lines(), 1, "194g-01,5"), "'194g-01' at line 2"),
    "no date": (replaced(lines(), 15, ",5"), "line 16 has no date"),
    "day or month": (lines("01/{m.month:02}/1949,{v}", series=CLEAN[:12]), "cannot be told apart"),
    "second table": ([*lines(), "month,price", "1952-01,5"], "Another table.*line 38"),
    "fiscal columns": ([",".join(["Year", *ENGLISH[3:], *ENGLISH[:3]]), *by_year()], "with 'Apr'"),
    "unknown dates, newest first": (
        lines("p{m.month}x{m.year},{v}", series=CLEAN[::-1]),
        "may not run oldest first",
    ),
    "a column that starts late": (
        lines(lambda m, v: f"{m},{v if m.year > 1950 else 'nvt'},{v}", "month,a,b"),
        "one of: 'a', 'b'",
    ),
    "several columns": (lines("{m},{v},1{v}", "month,a,b"), "--column with one of: 'a', 'b'"),
    "stacked": (
        lines("IT,{m},{v}\nFR,{m},1{v}", "geo,month,x"),
        "column 'geo' holds 'IT', 'FR'.*--where 'geo=IT'",
    ),
    "only dates": (lines("{m}", "month"), "No column of numbers"),
    "only a header": (["month,hours"], "No column of numbers"),
    "empty": (b" \n", "empty"),
    "binary": (bytes(range(256)) * 4, "binary"),
    "web page": (b"<!DOCTYPE html>\n<p>1</p>", "web page"),
    "damaged workbook": (b"PK\x03\x04 cut short", "not a readable Excel workbook"),
}


@pytest.mark.parametrize("name", MESSAGES)
def test_messages_name_the_cause_and_the_place(name):
    content, message = MESSAGES[name]
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_a_folder_and_a_file_past_the_limit(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="directory"):
        read_series(tmp_path)
    monkeypatch.setattr(sources, "MAX_BYTES", 300)
    with pytest.raises(InputError, match="larger than the limit"):
        read(lines())
    with pytest.raises(InputError, match="larger than the limit"):
        read(gzip.compress(b"1\n" * 1000))


def test_standard_input_and_gzip(monkeypatch):
    data = "\n".join(lines()).encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert_same(read_series("-"))
    assert_same(read(gzip.compress(data)))


def test_it_says_what_it_read():
    series = read(SAME["ONS"], log10=True)
    assert series.attrs["summary"] == "log10 of AB: 36 monthly values, 1949-01 to 1951-12"
    assert notes(series) == "The monthly rows are used, not the annual and quarterly ones."
    assert_same(series, np.log10(CLEAN))
    assert notes(read(lines())) == ""
    assert "line 38" in notes(read(SAME["totals row"]))
    assert "heading: line 2" in notes(read(replaced(lines(), 1, "first,5.5")))
    assert "sorted" in notes(read(SAME["newest first"]))
    assert "1 at the start, 2 at the end" in notes(read(SAME["empty ends"]))
    assert "1949 to 1951" in notes(read(lines(lambda m, v: f"{m.strftime('%b-%y')},{v}")))


@pytest.mark.parametrize("name", ["title rows", "units row", "spaces", "R's row numbers"])
def test_the_name_comes_from_the_header(name):
    assert read(SAME[name]).name.startswith("hours")


@pytest.mark.parametrize("column", ["Days Lost", " days lost", "DAYS_LOST", 3, "3"])
def test_columns_match_whatever_their_case_and_spaces(column):
    content = lines("{m},1{v},{v}", "month,other, Days Lost ")
    assert_same(read(content, column))


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "50% & $x_1$", 'a"b', "[red]x"])
def test_an_odd_name_stays_as_it_is(name):
    assert read(CLEAN.rename(name).to_csv().encode(), name).name == name


@pytest.mark.parametrize(
    ("separator", "cell", "implied", "decimal", "settled"),
    [
        (",", '"1,234"', 1234, ",", 1.234),
        (",", "1.234", 1.234, ",", 1234),
        (";", "1,234", 1.234, ".", 1234),
        (";", "1.234", 1234, ".", 1.234),
    ],
)
def test_an_open_decimal_mark_follows_the_separator(separator, cell, implied, decimal, settled):
    content = [f"{m}{separator}{cell if m.month == 1 else m.month}" for m in MONTHS]
    assert read(content).iloc[0] == implied
    assert "--decimal" in notes(read(content))
    assert read(content, decimal=decimal).iloc[0] == settled
    assert notes(read(content, decimal=decimal)) == ""


def test_the_rest_of_the_file_outranks_the_separator():
    content = [f"{m};{0.125 + (m.year > 1949)}" for m in MONTHS]
    assert set(read(content, start=1950)) == {1.125}
    assert set(read([f"{m};1.{100 + m.month};0.{m.month}" for m in MONTHS], 2) // 1) == {1}


def test_a_label_is_not_joined_to_the_value_after_its_comma():
    assert set(read(["id,x", *(f"Wave {n},234.5" for n in range(1, 37))])) == {234.5}


def test_headings_of_several_words_between_wide_gaps():
    content = lines("{m}   {v}   1{v}", "Reference month   Hours lost   Price index")
    assert_same(read(content, "hours lost"))


def test_a_first_year_that_r_prints_short():
    rows = by_year(" ")
    content = [" ".join(ENGLISH), " ".join(["1949", *rows[0].split()[4:]]), *rows[1:]]
    assert_same(read(content), CLEAN[3:])


def test_a_release_date_does_not_replace_an_annual_series():
    expected = pd.Series(VALUES, pd.period_range("1980", periods=36, freq="Y"))
    series = read([*lines(series=expected), "2024-03-01,12"])
    assert_same(series, expected)
    assert "line 38" in notes(series)


def test_doubts_about_the_order_are_noted():
    assert "'p1x1949' in column 'when'" in notes(read(lines("p{m.month}x{m.year},{v}", "when,x")))
    fiscal = lines(lambda m, v: f"{m.year},{(m + 3).month},{v}", "year,month,x")
    assert "out of order" in notes(read(fiscal))


def test_options_settle_what_the_file_leaves_open():
    unclear, _ = MESSAGES["day or month"]
    assert_same(read(unclear, date_format="%d/%m/%Y"), CLEAN[:12])
    assert read(unclear, date_format="%m/%d/%Y").attrs["frequency"] == "daily"
    assert_same(read(unclear, date_column="none"), pd.Series(VALUES[:12]))
    assert_same(read([*lines(), "1952-01,tba", "1952-02,0.0"], missing=["tba", 0]))
    assert read(MESSAGES["missing code"][0], missing="NA")["1950-03"] == -999
    assert np.isnan(read(MESSAGES["missing month"][0], allow_gaps=True)["1950-03"])
    stacked, _ = MESSAGES["stacked"]
    assert_same(read(stacked, where={"GEO": "it"}))
    assert_same(read(stacked, "IT"))


def test_the_window_comes_before_the_checks():
    content = replaced(replaced(lines(), 2, "1949-02,abc"), 30, "")
    assert_same(read(content, start="1949M03", end=1950), CLEAN["1949-03":"1950-12"])
    undated = read(lines("{v}", None), start=3, end="5")
    assert (undated.tolist(), undated.attrs["offset"]) == (VALUES[2:5].tolist(), 2)
    with pytest.raises(InputError, match="runs from 1949-01 to 1951-12"):
        read(lines(), start="1960")
    with pytest.raises(InputError, match="--end must be a date"):
        read(lines(), end="1950-13")


def test_log10_names_the_first_value_without_a_logarithm():
    with pytest.raises(InputError, match="1950-03 is 0"):
        read(replaced(lines(), 15, "1950-03,0"), log10=True)


def test_a_change_of_base_is_noted():
    content = lines(lambda m, v: f"base {'AB'[m.year > 1949]},{m},{v}", "kind,month,x")
    assert "changes from 'base A' to 'base B' at 1950-01" in notes(read(content))


def test_tables_side_by_side_keep_their_own_dates():
    content = lines(lambda m, v: f"{m - 5},1{v},,{m},{v}", "date,a,,date,b")
    assert_same(read(content, "b"))
    assert read(content, "a").index[0] == MONTHS[0] - 5


def test_world_bank_layout():
    years = pd.period_range("1960", periods=36, freq="Y")
    content = [
        '"Last Updated Date","2024-06-28",',
        ",".join(["Country Name", "Country Code", "Indicator Name", *years.astype(str), ""]),
        ",".join(["France", "FRA", "GDP", *map(str, VALUES + 1), ""]),
        ",".join(["Italy", "ITA", "GDP", *map(str, VALUES), ""]),
    ]
    assert_same(read(content, "ITA"), pd.Series(VALUES, years))
    with pytest.raises(InputError, match="'France', 'Italy'"):
        read(content)


def test_daily_data_may_skip_weekends_and_holidays_but_not_weeks():
    days = pd.Series(VALUES, pd.bdate_range("2020-12-01", periods=36).to_period("D"))
    series = read(replaced(lines(series=days), 19, "2020-12-25,."))
    assert_same(series, days.drop(pd.Period("2020-12-25")))
    assert "holidays: 1" in notes(series)
    with pytest.raises(InputError, match="no value for 2020-12-05 to 2020-12-28"):
        read(lines(series=days.drop(days.index[4:20])))
    every_day = pd.Series(VALUES, pd.period_range("2020-12-01", periods=36, freq="D"))
    with pytest.raises(InputError, match="no value for 2020-12-25"):
        read(replaced(lines(series=every_day), 25, "2020-12-25,"))


def test_weekly_data_may_move_for_a_holiday():
    weeks = pd.Series(VALUES, pd.period_range("2020-12-04", periods=36, freq="W-FRI"))
    content = lines(lambda p, v: f"{p.end_time.date()},{v}", series=weeks)
    assert_same(read([line.replace("12-25", "12-24") for line in content]), weeks)
    with pytest.raises(InputError, match="--end 2020-12-18 or --start 2021-01-01"):
        read(replaced(content, 4, ""))


@pytest.mark.parametrize(("step", "word"), [("h", "intraday"), ("6MS", "evenly spaced")])
def test_other_even_steps(step, word):
    expected = pd.Series(VALUES, pd.date_range("2001-01-01", periods=36, freq=step))
    series = read(lines(series=expected))
    assert series.index.tolist() == expected.index.tolist()
    assert series.attrs["frequency"] == word


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_workbooks():
    rows = [["Strikes"], [], [None, "month", "hours"]]
    rows += [[None, m.start_time, v] for m, v in CLEAN.items()]
    assert_same(read(workbook(README=[["Released", 2024]], Monthly=rows)))
    assert_same(read(workbook(Pasted=[[line] for line in lines()])))
    assert_same(read(workbook(Text=[[str(m), comma(v)] for m, v in CLEAN.items()])))
    two = workbook(Other=[[v] for v in VALUES], Monthly=rows)
    for options in ({"sheet": "monthly"}, {"sheet": 2}, {"column": "hours"}):
        assert_same(read(two, **options))
    with pytest.raises(InputError, match="--sheet with one of: 'Other', 'Monthly'"):
        read(two)
    with pytest.raises(InputError, match="no sheet 'Annual'"):
        read(two, sheet="Annual")


def test_a_workbook_number_is_never_read_as_thousands():
    series = read(workbook(Data=[[1.234], [12], [2.345], [7], [8]]))
    assert series.tolist() == [1.234, 12, 2.345, 7, 8]
    assert notes(series) == ""


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    frame = pd.DataFrame({"m": MONTHS.to_timestamp(), "hours": VALUES.astype("float32")})
    frame.to_stata(tmp_path / "a.dta", convert_dates={"m": "tm"}, version=version)
    assert_same(read_series(tmp_path / "a.dta"))


def test_stata_value_labels_pick_a_series(tmp_path):
    country = pd.Categorical(["IT"] * 36 + ["FR"] * 36)
    frame = pd.DataFrame({"c": country, "m": [*MONTHS.astype(str)] * 2, "x": [*VALUES, *-VALUES]})
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    assert_same(read_series(tmp_path / "a.dta", where={"c": "IT"}))


def test_the_uk_files_read_as_they_are(shared_data):
    prices = read_series(shared_data / "ons_retail_prices.csv")
    assert prices.attrs["summary"] == "CDKO: 944 monthly values, 1947-06 to 2026-01"
    assert prices.iloc[-1] == 1603.2
    days = shared_data / "uk_working_days_lost.csv"
    assert len(read_series(days, start="1949-01", end="2009-12")) == 732
    with pytest.raises(InputError, match=r"2020-02 to 2021-12.*--end 2020-01"):
        read_series(days)
