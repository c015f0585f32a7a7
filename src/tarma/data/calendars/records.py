"""An index in JSON's types, for saved models, and back."""

import re
from datetime import timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tarma.data.calendars.dates import Dated, as_dates
from tarma.data.calendars.future import stated_frequency
from tarma.errors import InputError
from tarma.support.arguments import choice, whole
from tarma.support.phrases import printable

Record = dict[str, Any]


def index_record(index: pd.Index) -> Record:
    """`index` in JSON's types, with its frequency, holidays and time zone."""
    if index.nlevels > 1 or (index.dtype.kind == "M" and not isinstance(index, Dated)):
        index = as_dates(index)
    record: Record = {"name": None if index.name is None else str(index.name), "freq": None}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "periods", **record, "freq": index.freqstr, "labels": index.asi8.tolist()}
    if isinstance(index, pd.DatetimeIndex):
        return {"kind": "dates", **record, **_timestamps_record(index)}
    if index.dtype.kind in "iuf" and not index.hasnans:
        return {"kind": "numbers", **record, "labels": index.tolist()}
    return {"kind": "text", **record, "labels": [str(label) for label in index]}


def _timestamps_record(index: pd.DatetimeIndex) -> Record:
    record: Record = {}
    freq = stated_frequency(index)
    if freq is not None:
        record["freq"] = freq.freqstr
        if type(freq) is pd.offsets.CDay:
            record["weekmask"] = "".join(str(int(day)) for day in freq.calendar.weekmask)
            record["holidays"] = [str(day) for day in freq.calendar.holidays]
    zone = index.tz and _zone_name(index.tz)
    if index.tz and not zone:  # a zone without a name is kept as its last offset from UTC
        index = index.tz_convert(timezone(index[-1].utcoffset()))
        zone = str(index.tz)
        record["freq"] = None
    return record | {"zone": zone, "labels": [stamp.isoformat() for stamp in index]}


def index_from_record(record: Record) -> pd.Index:
    """The index of `index_record`. Damage gives a KeyError, TypeError or ValueError."""
    kind = choice("the index's kind", record["kind"], ("periods", "dates", "numbers", "text"))
    labels = list(record["labels"])
    if kind == "periods":
        ordinals = [whole("a period", label, -(2**62), 2**62) for label in labels]
        index = pd.PeriodIndex.from_ordinals(ordinals, freq=str(record["freq"]))
    elif kind == "dates":
        index = _timestamps_from_record(record, labels)
    elif kind == "numbers":
        index = pd.Index(pd.to_numeric(labels))
    else:
        index = pd.Index([printable(label) for label in labels])
    return index.rename(None if record["name"] is None else printable(record["name"]))


def _timestamps_from_record(record: Record, labels: list[str]) -> pd.DatetimeIndex:
    # A Timestamp takes the resolution of its text. `to_datetime` in pandas 2 takes nanoseconds,
    # which reach back only to 1677.
    moments = [pd.Timestamp(str(label)).to_datetime64() for label in labels]
    dates = pd.DatetimeIndex(np.array(moments))
    if record["zone"]:
        zone = _zone(str(record["zone"]))
        if zone is None:
            raise InputError(f"the time zone {record['zone']!r} is not known")
        dates = dates.tz_localize("UTC").tz_convert(zone)
    if not record["freq"]:
        return dates
    freq = pd.tseries.frequencies.to_offset(str(record["freq"]))
    if "weekmask" in record:
        freq = pd.offsets.CDay(freq.n, weekmask=record["weekmask"], holidays=record["holidays"])
    return pd.DatetimeIndex(dates, freq=freq)


def _zone_name(zone: tzinfo) -> str | None:
    """dateutil names a zone only by its file, such as tzfile('/usr/share/zoneinfo/Europe/Rome')."""
    name = re.sub(r"^tzfile\('(.*zoneinfo/)?(.*)'\)$", r"\2", str(zone))
    return name if _zone(name) else None


def _zone(name: str) -> tzinfo | str | None:
    """The time zone with this name, if any. pandas alone would also take a path to a file."""
    try:
        return name if re.fullmatch(r"UTC([+-]\d\d:\d\d)?", name) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None
