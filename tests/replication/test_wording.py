import pandas as pd
import pytest

from tarma.replication.wording import percent, span
from tarma.support.phrases import in_words


@pytest.mark.parametrize(
    ("value", "text"),
    [(100 * 251 / 252, "99.6%"), (0.2, "0.2%"), (0, "0%"), (100, "100%"), (43.15, "43%")],
)
def test_a_share_is_never_rounded_to_all_or_none(value, text):
    assert percent(value) == text


def test_a_span_keeps_the_digits_of_its_ends():
    assert span(pd.Series([0.4, 50, 99.6])) == "0.4% to 99.6%"
    assert span(pd.Series([4.1, 4.2])) == "4%"


def test_a_list_of_one_has_no_and():
    assert [in_words(words) for words in ("a", "ab", "abc")] == ["a", "a and b", "a, b and c"]
