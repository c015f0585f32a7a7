import pytest

from tarma.errors import InputError
from tarma.replication.notebook import convert, passed_parameters

DECLARED = 'profile = "paper"  # a comment\nreplications = None\nsizes: list[int] = [100, 200]'


@pytest.mark.parametrize(
    ("value", "default", "expected"),
    [
        (10000.0, 500, 10_000),
        ("1e4", 500, 10_000),
        (10000.0, None, 10_000),
        ("1e4", None, 10_000),
        ("9007199254740993", None, 2**53 + 1),
        ("0.5", None, 0.5),
        ("none", None, None),
        ("hours", None, "hours"),
        ("false", True, False),
        ("TRUE", False, True),
        (0, True, False),
        (1, 0.25, 1.0),
        (1949, "1949-01", "1949"),
        ('<b>x</b> =1+1 a"b', "hours", '<b>x</b> =1+1 a"b'),
        ("100,200", [500], [100, 200]),
        ("[100, 2e2]", (500,), (100, 200)),
        (100, [500], [100]),
        ("5, inf", ["none"], ["5", "inf"]),
        ("['A', 'C']", ["A", "B"], ["A", "C"]),
        ("-0.3,0", [0.5], [-0.3, 0.0]),
        ("", ["salary", "price"], []),  # no covariates, no dummies, or no lags
        ([], [1, 12], []),
    ],
)
def test_a_value_takes_the_type_of_its_default(value, default, expected):
    assert repr(convert("name", value, default)) == repr(expected)


@pytest.mark.parametrize(
    ("value", "default"),
    [
        (2.5, 1),
        ("many", 1),
        (True, 1),
        (None, 1),
        ("nan", 0.5),
        ("maybe", True),
        (2, True),
        ("100;200", [100]),
        ([1], "text"),
    ],
)
def test_a_value_that_cannot_be_converted_is_named(value, default):
    with pytest.raises(InputError, match="the_name"):
        convert("the_name", value, default)


def test_only_what_was_passed_is_converted():
    history = ["", DECLARED, '# Parameters\nsizes = "1,2"\n', "book = open_notebook(globals())"]
    assert passed_parameters(history, {"sizes": "1,2", "profile": "paper"}) == {"sizes": [1, 2]}
    assert passed_parameters(["", DECLARED, "%matplotlib inline"], {}) == {}


def test_every_unknown_name_is_reported():
    history = ["", DECLARED, "# Parameters\nreplicatons = 5\nzzz = 1\n"]
    with pytest.raises(InputError, match=r"'replicatons' \(did you mean 'replications'.*'zzz'"):
        passed_parameters(history, {"replicatons": 5, "zzz": 1})


@pytest.mark.parametrize("value", ["0.1,0.85", "[[0.1, 0.85]]", [0.1, 0.85], [[0.1, 0.85]]])
def test_pairs_are_read_in_any_brackets(value):
    assert convert("garch", value, [[0.4, 0.4]]) == [[0.1, 0.85]]
