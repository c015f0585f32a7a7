"""Files that were once misread, and others of their kinds. The numbers in `cases/` are invented."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tarma import InputError, read_series

CASES = Path(__file__).parent / "cases"
MONTHS = pd.period_range("2010-01", periods=36, freq="M")


def read(lines, *args, **options):
    return read_series(io.StringIO("\n".join(lines)), *args, **options)


def monthly(cells, head="date,x"):
    return [head, *(f"{month},{cell}" for month, cell in zip(MONTHS, cells, strict=True))]


def test_a_rate_that_moves_in_quarter_points_is_a_series():
    expected = pd.read_csv(CASES / "policy_rate.csv")["Policy rate"].tolist()
    assert read_series(CASES / "policy_rate_alone.csv").tolist() == expected
    assert read_series(CASES / "policy_rate.csv", "Policy rate").tolist() == expected
    with pytest.raises(InputError, match="'Policy rate', 'Bond yield'"):
        read_series(CASES / "policy_rate.csv")
    assert (
        read(["t,rate", *(f"{t},{rate}" for t, rate in enumerate(expected))]).tolist() == expected
    )


@pytest.mark.parametrize("first", [1.0, 40.0, 1500.0, 1980.0])
@pytest.mark.parametrize("step", [0.25, -0.25, 1 / 12])
def test_numbers_beside_real_dates_are_not_dates(first, step):
    values = np.round(first + 10 + step * np.arange(36), 4)
    series = read(monthly(values))
    assert series.index.equals(MONTHS) and series.tolist() == values.tolist()


def test_numbers_that_repeat_the_real_dates_are_no_second_series():
    cells = [f"{month.year + (month.month - 1) / 12:.3f},{month.ordinal % 7}" for month in MONTHS]
    assert read(monthly(cells, "date,fraction,x")).name == "x"


def test_a_dash_may_be_zero():
    path = CASES / "dash_is_zero.csv"
    with pytest.raises(InputError, match=r"'-' at line 8 may be zero.*--zero=-") as refusal:
        read_series(path)
    assert "--join-gaps" not in str(refusal.value)
    expected = pd.read_csv(path, sep=";", na_values="-")["Streiks"].fillna(0)
    assert read_series(path, zero="-").tolist() == expected.tolist()
    with pytest.raises(InputError, match="has a gap"):
        read_series(path, missing="-")
    assert "--zero=-" in " ".join(read_series(path, join_gaps=True).attrs["notes"])
    with pytest.raises(InputError, match="as zero and as no value"):
        read_series(path, zero="-", missing="-")


def test_a_dash_at_an_end_gets_a_note_and_one_beside_zeros_is_no_value():
    assert "--zero=\u2013" in " ".join(
        read(monthly(["\u2013", *[2, 5, 3, 7, 4] * 7])).attrs["notes"]
    )
    with pytest.raises(InputError, match="has a gap"):
        read(monthly([1, "-", *[0, 4] * 17]))


def test_facts_under_the_heading_do_not_name_the_series():
    assert read_series(CASES / "metadata_rows.csv").name == "Jobless rate ; Persons ;"
    facts = "\nUnits,Per cent\nFrequency,Year\nSeries ID,AB12"
    years = [f"{1980 + row},{row % 7}.5" for row in range(30)]
    for head in (",Jobless", "Title,Jobless", "Year,Jobless"):
        assert read([head + facts, *years]).name == "Jobless"
    assert read(monthly(np.arange(36) % 7, ",Jobless\nCadence,Month")).name == "Jobless"


def test_a_series_in_each_row():
    path = CASES / "series_in_rows.csv"
    frame = pd.read_csv(path, index_col=0)
    for series in (read_series(path, where={"V1": "M3"}), read_series(path, "M3")):
        assert series.name == "M3" and series.tolist() == frame.loc["M3"].dropna().tolist()
    for column in (None, "V2"):
        with pytest.raises(InputError, match="--where 'V1=M1'"):
            read_series(path, column)
    assert read_series(path, "V2", date_column="none").tolist() == frame["V2"].tolist()


def test_rows_of_unequal_length_and_columns_that_are_series():
    values = np.random.default_rng(0).normal(size=(30, 20)).round(2)
    frame = pd.DataFrame(values, [f"r{row}" for row in range(30)]).add_prefix("V")
    frame.iloc[4, 15:] = np.nan
    lines = frame.to_csv(index_label="id").splitlines()
    assert read(lines, where={"id": "r4"}).tolist() == values[4, :15].tolist()
    down = read(lines, "V3")
    assert down.tolist() == values[:, 3].tolist() and "--where" in down.attrs["notes"][0]


def test_suffixes_are_multiples():
    path = CASES / "volume_suffix.csv"
    assert read_series(path, "Vol.").tolist()[-3:] == [970_600, 1_130_000, 1_360_000]
    assert read_series(path).name == "Price"
    cells = ["1;" + cell for cell in ["950", "1,5k", "2 M", "0,25bn"] * 9]
    lines = [line.replace(",", ";", 1) for line in monthly(cells, "date,a;b")]
    assert read(lines, "b").tolist()[:4] == [950, 1500, 2e6, 2.5e8]


def test_suffixes_and_truth_values_may_be_a_files_only_column():
    assert read(monthly(["1.5K", "2M"] * 18)).tolist()[:2] == [1500, 2e6]
    assert read(monthly(["True", "False"] * 18)).tolist()[:2] == [1, 0]


def test_truth_values_are_ones_and_zeros():
    path = CASES / "regressors.csv"
    assert read_series(path, "promotion").tolist() == pd.read_csv(path)["promotion"].tolist()
    assert read(monthly(["1,YES", "2,no"] * 18, "date,x,on"), "on").tolist() == [1, 0] * 18
    with pytest.raises(InputError, match="no numbers in column 'remark'"):
        read_series(path, "remark")
