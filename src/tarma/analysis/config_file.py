"""A config as a TOML file: reading either format, and writing the current one."""

import json
import os
import shlex
import tomllib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from tarma.analysis.config import Config, Covariate, make_config, without_none
from tarma.errors import InputError

FORMAT = 2
MAX_BYTES = 1_000_000


def read_settings(path: Path) -> dict[str, Any]:
    """The checked settings of a TOML file, with its data files placed relative to it."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"The file is over {MAX_BYTES:,} bytes, too large to be a config.")
        written = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        settings = stated(make_config(*_in_this_format(written)))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    for source in _sources_with_files(settings):
        source["file"] = [str(path.parent / Path(file).expanduser()) for file in source["file"]]
    return settings


def _in_this_format(written: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A file's settings, and those that its format implies."""
    version = written.pop("format", None)
    if version is None:
        raise InputError(f"The first line must give the format: add `format = {FORMAT}`.")
    if type(version) is not int:
        raise InputError(
            f"The format must be a number, as in `format = {FORMAT}`; got {version!r}."
        )
    if version not in (1, FORMAT):
        raise InputError(
            f"The file has format {version!r} and this version of tarma reads formats 1 and "
            f"{FORMAT}. Upgrade tarma, or correct that line."
        )
    if version == 1:
        return written, {"procedure": "paper", "baseline": {"drift": False}}
    return written, {}


def stated(config: Config) -> dict[str, Any]:
    """The settings of `config` that are not the defaults, with its tables as dictionaries."""
    settings = changes(asdict(Config()), asdict(config))
    if config.covariates:
        plain = asdict(Covariate())
        settings["covariates"] = [changes(plain, asdict(one)) for one in config.covariates]
    return settings


def changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `after` whose values differ from `before`, table by table."""
    changed = {}
    for name, value in after.items():
        if value != before[name]:
            is_table = isinstance(before[name], Mapping)
            changed[name] = changes(before[name], value) if is_table else without_none(value)
    return changed


def to_toml(config: Config, folder: Path) -> str:
    """What `config` states, as the text of a file in `folder`. What it leaves open stays open."""
    settings = {"format": FORMAT, "procedure": config.procedure, "seed": config.seed}
    settings |= stated(config)
    for source in _sources_with_files(settings):
        files = [_relative(Path(file), folder) for file in source["file"]]
        source["file"] = files if len(files) > 1 else files[0]
    return tomli_w.dumps(json.loads(json.dumps(settings)))  # JSON makes every key text


def toml_value(value: object) -> str:
    """A value on one line, as it is written after `=`."""
    if isinstance(value, Mapping):
        pairs = (f"{toml_value(str(name))}={toml_value(item)}" for name, item in value.items())
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def set_option(setting: str, *value: object) -> str:
    """The option of `tarma analyse` that gives a setting its value, quoted for the shell.

    Without a value a sentence uses it as a noun, so the setting's own name comes first.
    """
    if not value:
        return f"{setting.rpartition('.')[2]} (--set {setting}=...)"
    return f"--set {shlex.quote(f'{setting}={toml_value(value[0])}')}"


def _sources_with_files(settings: dict[str, Any]) -> list[dict[str, Any]]:
    return [source for source in (settings, *settings.get("covariates", ())) if "file" in source]


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return file.resolve().as_posix()
