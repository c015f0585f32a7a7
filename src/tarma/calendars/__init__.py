"""The one notion of a calendar, for files, pandas objects, regressors, forecasts and saved models.

Every function takes an index as the user gave it: periods, timestamps, dates written as text or
as numbers, or no dates at all. `spacing.py` finds the pattern that the dates follow.
"""

from tarma.calendars.containers import as_pandas, has_labels
from tarma.calendars.dates import (
    JOINED,
    STEP,
    Dated,
    as_dates,
    as_periods,
    calendar,
    check_dates,
    frequency,
    join_gaps,
    locate,
    place,
    within,
)
from tarma.calendars.future import future_index
from tarma.calendars.matching import align
from tarma.calendars.records import index_from_record, index_record, printable
from tarma.calendars.seasonal import season_length, seasons, seasons_follow_dates

__all__ = [
    "JOINED",
    "STEP",
    "Dated",
    "align",
    "as_dates",
    "as_pandas",
    "as_periods",
    "calendar",
    "check_dates",
    "frequency",
    "future_index",
    "has_labels",
    "index_from_record",
    "index_record",
    "join_gaps",
    "locate",
    "place",
    "printable",
    "season_length",
    "seasons",
    "seasons_follow_dates",
    "within",
]
