"""The one notion of a calendar, for files, pandas objects, regressors, forecasts and saved models.

Every function takes an index as the user gave it: periods, timestamps, dates written as text or
as numbers, or no dates at all. `spacing.py` finds the pattern that the dates follow.
"""

# ruff: noqa: F401
from tarma.data.calendars.dates import (
    JOINED,
    ROW,
    Dated,
    as_dates,
    as_periods,
    as_timestamps,
    calendar,
    check_dates,
    frequency,
    from_zero,
    join_gaps,
    locate,
    place,
    season_length,
    seasons,
    seasons_follow_dates,
    within,
)
from tarma.data.calendars.future import future_index
from tarma.data.calendars.matching import align, as_pandas, has_labels, next_open_dates
from tarma.data.calendars.records import index_from_record, index_record
