import shlex
import tomllib
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

from tarma import InputError
from tarma.analysis.config import Config, make_config
from tarma.analysis.config_file import read_settings, set_option, to_toml
from tarma.cli.analyse import _assign
from tarma.model.keywords import WRITTEN_TERMS, Terms


def read(tmp_path, text, **settings):
    path = tmp_path / "config.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return make_config(settings, read_settings(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 1\ncolum = 'x'", "Did you mean 'column'"),
        ("format = 1\n[model]\nlower_arr = [1]", "Did you mean 'model.lower_ar'"),
        ("format = 1\n[modle]\ndelay = 1", "Did you mean 'model'"),
        ("format = 1\n[[covariates]]\nfiel = 'a'", "Did you mean 'covariates.file'"),
        ("format = 1\n[test]\nseed = 3", r"settings of \[test\]"),
        ("format = 3\nnovelty = 1", "format 3 .* Upgrade"),
        ("format = true", "must be a number.*True"),
        ('format = "2"', "must be a number"),
        ("file = 'a.csv'", "add `format = 2`"),
        ("format = 1\nfile = a.csv", "not valid TOML.*line 2"),
        (b"\xff\xfe\x00", "not valid TOML"),
        ("format = 1\ntest = 3", "test must be a table"),
        ("format = 1\n[test]\ntrim = 0.5", "test.trim must be a number above 0 and below 0.5"),
        ("format = 1\n[test]\ndelay = 0", "test.delay must be a whole number"),
        ("format = 1\n[test]\narch = -1", "test.arch must be a whole number from 0"),
        ("format = 1\n[model]\nlower_ar = 12", "model.lower_ar must be a list"),
        ("format = 1\n[model]\nupper_ma = [1.5]", "model.upper_ma must be a whole number"),
        ("format = 1\n[baseline]\norder = [1, 1]", "list of 3 items"),
        ("format = 1\n[diagnostics]\nsurrogates = 1e9", "diagnostics.surrogates"),
        ("format = 1\ntransform = 'sqrt'", "transform must be one of"),
        ("format = 1\nsimulated = 'yes'", "true or false"),
        ("format = 2\nthreshold_variable = {a = 1}", "Each lag in threshold_variable"),
        ("format = 2\n[model]\nthreshold_variable = ['level', 'diff']", "must be one variable"),
        ("format = 2\nprocedure = 'find'\n[baseline]\narch = 2", r"nothing reads \[baseline\]"),
        ("format = 2\nprocedure = 'find'\n[model]\nlower_ar = [1]", "reads model.lower_ar"),
        ("format = 1\n[test]\nlevel = 0.1", "nothing reads test.level"),
        pytest.param("format = 1\n" + "#" * 1_000_000, "too large", id="huge"),
    ],
)
def test_a_faulty_config_gets_a_message_that_names_the_file(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"config\.toml.*{message}"):
        read(tmp_path, text)


def test_a_missing_config_gets_a_message(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.toml"):
        read_settings(tmp_path / "absent.toml")


def test_settings_override_the_file_key_by_key_and_none_overrides_nothing(tmp_path):
    text = "format = 1\nseed = 7\ncolumn = 'a'\n[test]\nar = 2\ndelay = 3"
    config = read(tmp_path, text, seed=None, column="b", test={"delay": 4, "ar": None})
    assert (config.seed, config.column, config.test.ar, config.test.delay) == (7, "b", 2, 4)


def test_unquoted_dates_a_byte_order_mark_and_crlf_are_taken(tmp_path):
    config = read(tmp_path, "\ufeffformat = 1\r\nstart = 1949\r\nend = 2009-12-31\r\n")
    assert (config.start, config.end) == ("1949", "2009-12-31")


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "50% & $x_1$", 'a"b', "a\\b\nc", "è"])
def test_a_config_survives_its_own_file(tmp_path, name):
    settings = {
        "file": tmp_path / "my data.csv",
        "column": name,
        "where": {name: name},
        "covariates": [name, {"file": tmp_path / "other.csv", "transform": "log"}],
        "baseline": {"dummies": ["1953-09", ["1969-09", "1969-11"]]},
        "model": {"lower_ma": [], "switching": "variance"},
        "jumps": {"2020-04": 0.75},
        "test": {"threshold_variable": ["diff", {1: 1, 13: -1}, [0.5, 0.5], name], "delay": [1, 2]},
    }
    config = make_config(settings)
    text = to_toml(config, tmp_path)
    assert str(tmp_path) not in text
    assert read(tmp_path, text) == config


def test_the_frozen_file_of_format_1_keeps_its_meaning():
    path = Path(__file__).with_name("config_v1.toml")
    config = make_config({}, read_settings(path))
    assert config.file[1] == str(path.parent / "series.csv")
    assert (config.model.lower_ma, config.model.upper_ma) == ((3, 12, 13), ())
    assert config.baseline.dummies == (("1953-09",), ("1969-09", "1969-11"))
    assert (config.test.delay, config.model.delay, config.covariates[0].optional) == (3, 2, True)
    assert (config.procedure, config.baseline.drift) == ("paper", False)
    written = tomllib.loads(to_toml(config, path.parent))
    assert written.pop("format") == 2
    written["file"] = [path.parent / file for file in written["file"]]
    written["covariates"][0]["file"] = path.parent / written["covariates"][0]["file"]
    assert make_config(written) == config


def test_every_term_of_the_tests_and_fits_is_a_key():
    assert {*WRITTEN_TERMS, "transform"} == set(Terms.__annotations__)


@pytest.mark.parametrize(
    "value", [12, 0.1, True, "diff", "it's", ["1985-01", "a b"], {"2020-04": 0.75}, []]
)
def test_advice_can_be_pasted_into_the_shell(value):
    flag, assignment = shlex.split(set_option("test.key", value))
    settings = {}
    _assign(settings, assignment)
    assert (flag, settings) == ("--set", {"test": {"key": value}})


def test_the_manual_describes_every_key(project):
    manual = (project / "docs" / "analyse.md").read_text(encoding="utf-8")
    top, *tables = manual.split("\n### `[")
    sections = {table.split("]")[0]: table for table in tables}
    for field in fields(Config):
        if is_dataclass(field.default):
            for key in fields(field.default):
                is_term = key.name in WRITTEN_TERMS and "Any term" in sections[field.name]
                assert is_term or f"`{key.name}`" in sections[field.name], (field.name, key.name)
        else:
            assert f"`{field.name}`" in top, field.name
