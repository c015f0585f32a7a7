"""The pattern that a run of dates follows, found from the dates alone.

A calendar numbers the moments at which it expects an observation: its slots. Neighbouring
observations fill neighbouring slots, even across a night or a weekend. Holes, seasons and the
next dates all follow from the slots. Moments here are microseconds since 1970, and days are days.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tarma.support.arrays import Flags, Ints

HOUR = 3_600_000_000
DAY = 24 * HOUR
WEEK = 7 * DAY
_MONDAY = 4 * DAY
_MONTH = 30.44  # days
# The longest closure of a large exchange for a holiday, with its weekends, is under two weeks.
_LONGEST_BREAK = 14 * DAY
_LONGEST_HOLIDAY = 4  # days, for a series that is observed at weekends too
_BY_MONTHS = {1: "monthly", 3: "quarterly", 12: "annual"}


@dataclass(frozen=True)
class Calendar:
    """How a series is dated.

    Attributes
    ----------
    name : str
        Its frequency in words, such as "monthly" or "intraday".
    slots : array
        The slot of each observation.
    holes : array
        For each step, whether it skips more than a closure that recurs or a short holiday.
    season : int or None
        The observations in a year, week or day, whichever is the natural cycle.
    moments : callable or None
        The moments of any slots; None where they are not certain.
    closes : bool
        Whether it has nights or weekends without observations.
    """

    name: str
    slots: Ints
    holes: Flags
    season: int | None = None
    moments: Callable[[Ints], Ints] | None = None
    closes: bool = False


def usual(values: Ints) -> int:
    """The commonest value; of several, the least."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def of_moments(moments: Ints) -> Calendar:
    """The calendar of two or more rising moments."""
    steps = np.diff(moments)
    step = max(usual(steps), 1)
    days, times = np.divmod(moments, DAY)
    share_a_day = (np.diff(days) == 0).mean() > 0.2
    drift_through_the_day = step % DAY != 0 and (steps == step).all()
    if share_a_day or drift_through_the_day:
        least = _frequent(steps).min()
        return _of_week(moments, least, "intraday") or _of_step(moments, step, "intraday")
    found = _of_days(days)
    midnights = found.moments
    time = usual(times)
    if midnights is None or (times == time).mean() < 0.9:
        return replace(found, moments=None)
    return replace(found, moments=lambda slots: midnights(slots) + time)


def _of_days(days: Ints) -> Calendar:
    """The first pattern that fits, from the most particular to the most general."""
    step = max(usual(np.diff(days)), 1)
    name = "evenly spaced"
    if step <= 4:
        name = "daily"
    elif 6 <= step <= 8:
        name = "weekly"
    return (
        _of_month_days(days)
        or _of_months(days)
        or _of_52_weeks(days)
        or _of_week(days * DAY, DAY, "daily")
        or _of_step(days * DAY, step * DAY, name)
    )


def of_periods(ordinals: Ints, unit: str, length: int) -> Calendar:
    """The calendar of rising periods of `length` years, quarters, months or weeks.

    Its moments are ordinals too, which count single years, quarters, months or weeks.
    """
    step = int(np.gcd.reduce(np.diff(ordinals))) or length
    slots = ordinals // step
    phase = ordinals[0] % step
    if unit != "W":
        name, season = _by_months(step * {"Y": 12, "Q": 3, "M": 1}[unit])
    elif step == 1:
        name, season = "weekly", 52
    else:
        name, season = "evenly spaced", None
    return Calendar(name, slots, np.diff(slots) > 1, season, lambda slots: slots * step + phase)


def _by_months(apart: int) -> tuple[str, int | None]:
    """The frequency's name and the season, for dates so many months apart."""
    season = 12 // apart if apart < 12 and 12 % apart == 0 else None
    return _BY_MONTHS.get(apart, "evenly spaced"), season


def _count(days: Ints, unit: str) -> Ints:
    """The month ("M") or year ("Y") of each day."""
    return days.astype("datetime64[D]").astype(f"datetime64[{unit}]").astype(np.int64)


def _first_day(counts: Ints, unit: str) -> Ints:
    return counts.astype(f"datetime64[{unit}]").astype("datetime64[D]").astype(np.int64)


def _of_month_days(days: Ints) -> Calendar | None:
    """The same one, two or three days of the month; the last day where a month is too short."""
    months = _count(days, "M")
    first = _first_day(months, "M")
    lengths = _first_day(months + 1, "M") - first
    pattern = np.unique((days - first)[lengths == lengths.max()])  # as the long months show it
    per_month = len(pattern)
    apart = int(np.gcd.reduce(np.diff(months)))
    if per_month > 3 or len(days) < 2 * per_month or apart == 0:
        return None

    def moments(slots: Ints) -> Ints:
        month = slots // per_month * apart + months[0] % apart
        last = _first_day(month + 1, "M") - 1
        return np.minimum(_first_day(month, "M") + pattern[slots % per_month], last) * DAY

    slots = months // apart * per_month + np.searchsorted(pattern, days - first)
    holes = np.diff(slots) > 1
    if (moments(slots) != days * DAY).any():
        return None
    if per_month == 1:
        name, season = _by_months(apart)
        return Calendar(name, slots, holes, season, moments)
    if apart > 1 or holes.mean() > 0.2:
        return None
    return Calendar("evenly spaced", slots, holes, 12 * per_month, moments)


def _of_months(days: Ints) -> Calendar | None:
    """One date every month, or every few, on a day that moves: the last working day, say."""
    months = _count(days, "M")
    steps = np.diff(days)
    apart = round(float(np.median(steps)) / _MONTH)
    if not apart or abs(np.median(steps) - apart * _MONTH) > 5 + apart or 0 in np.diff(months):
        return None
    slots = _stepping(months, apart)
    holes = np.diff(slots) > 1
    weekday = "".join("1" if day == (days[-1] + 3) % 7 else "0" for day in range(7))
    # The first or last working day of the month; or its nth, or last, Friday, say.
    rules = [("1111100", 0), ("1111100", -1), *((weekday, nth) for nth in (0, 1, 2, 3, -1))]
    name, season = _by_months(apart)
    for weekmask, nth in rules:

        def moments(slots: Ints, weekmask: str = weekmask, nth: int = nth) -> Ints:
            month = slots * apart + months[0] % apart + (nth < 0)
            first = month.astype("datetime64[M]").astype("datetime64[D]")
            found = np.busday_offset(first, nth, "forward", weekmask)
            return found.astype(np.int64) * DAY

        if (moments(slots) == days * DAY).all():
            return Calendar(name, slots, holes, season, moments)
    if (np.diff(months) != apart).any() and (steps == usual(steps)).mean() > 0.9:
        return None  # every five weeks, say
    return Calendar(name, slots, holes, season)


def _of_52_weeks(days: Ints) -> Calendar | None:
    """Stata's weeks, which start again on each 1 January."""
    years = _count(days, "Y")
    week, rest = np.divmod(days - _first_day(years, "Y"), 7)
    if rest.any() or week.max() > 51 or years[0] == years[-1] or usual(np.diff(days)) != 7:
        return None

    def moments(slots: Ints) -> Ints:
        return (_first_day(slots // 52, "Y") + slots % 52 * 7) * DAY

    slots = 52 * years + week
    return Calendar("weekly", slots, np.diff(slots) > 1, 52, moments)


def _of_week(moments: Ints, step: int, name: str) -> Calendar | None:
    """The same days and hours in each week, with closures between them.

    The pattern lists the usual moments of a week, counted from Monday at midnight.
    """
    weeks, offsets = np.divmod(moments - _MONDAY, WEEK)
    few_weeks = len(np.unique(weeks)) < 4
    pattern = _frequent(offsets)
    if few_weeks:  # too few to tell a closure from a hole, but for nights and weekends
        weekdays = np.union1d(offsets // DAY, range(4))
        pattern = np.add.outer(weekdays * DAY, _frequent(offsets % DAY)).ravel()
    slots = weeks * len(pattern) + np.searchsorted(pattern, offsets)
    moves = np.diff(slots)
    steps = np.diff(moments)
    overnight = np.diff(moments // DAY) > 0
    pauses = steps > moves * step
    closures = pauses & (moves == 1)
    recurs = closures.sum() > 1
    if few_weeks and not recurs:
        lone = pauses & overnight & (steps <= 3 * DAY)
        if name == "intraday":
            lone &= _may_be_closures(moments, moves)
        closures = lone
        recurs = lone.any()
    if len(pattern) < 2 or not recurs or (moves == 1).mean() < 0.6:
        return None

    holidays = overnight & (steps <= _LONGEST_BREAK)
    season = len(pattern)
    if name == "intraday":
        slots_a_day = np.unique(pattern // DAY, return_counts=True)[1]
        holidays &= _keep_opening_hours(moments, closures, slots_a_day.max())
        if np.ptp(slots_a_day) == 0:
            season = int(slots_a_day[0])

    def moments_of(slots: Ints) -> Ints:
        return _MONDAY + slots // len(pattern) * WEEK + pattern[slots % len(pattern)]

    certain = _still_keeps_to(pattern, moments, offsets)
    holes = (moves > 1) & ~holidays
    return Calendar(name, slots, holes, season, moments_of if certain else None, closes=True)


def _may_be_closures(moments: Ints, moves: Ints) -> Flags:
    """For each step of a short intraday series, whether it may be its one night or weekend.

    Only a pause that recurs is a closure. This one must do so at the series' own ends: it starts
    at the hour of the last observation, or ends at that of the first. Or, in a market that is open
    round the clock, it must be the weekend's 48 hours exactly.
    """
    days, times = np.divmod(moments - _MONDAY, DAY)
    skipped = np.diff(moments) - usual(np.diff(moments))
    meets_an_end = ((times[:-1] == times[-1]) | (times[1:] == times[0])) & (skipped % DAY > 0)
    night = np.diff(days) == 1
    weekend = np.isin(days[:-1] % 7, (4, 5)) & np.isin(days[1:] % 7, (6, 0))
    return (meets_an_end & (moves == 1) & (night | weekend)) | (weekend & (skipped == 2 * DAY))


def _keep_opening_hours(moments: Ints, closures: Flags, slots_a_day: int) -> Flags:
    """For each step, whether it starts and ends as a holiday would.

    A holiday runs from a usual closing time to a usual opening time. One of the two may differ,
    as on Christmas Eve, if that leaves two fifths of its day.
    """
    days, times = np.divmod(moments, DAY)
    _, day, counts = np.unique(days, return_inverse=True, return_counts=True)
    half_day = counts[day] >= 0.4 * slots_a_day
    at_closing = np.isin(times[:-1], times[:-1][closures])
    at_opening = np.isin(times[1:], times[1:][closures])
    closes_early = half_day[:-1] & at_opening
    opens_late = at_closing & half_day[1:]
    return (at_closing & at_opening) | closes_early | opens_late


def _still_keeps_to(pattern: Ints, moments: Ints, offsets: Ints) -> bool:
    """Whether the last quarter, and at least a week, kept to the pattern, so that it will go on."""
    recent = offsets[moments > moments[-1] - 13 * WEEK]
    regular = np.isin(recent, pattern)
    counts = np.bincount(np.searchsorted(pattern, recent[regular]), minlength=len(pattern))
    all_in_use = counts.min() >= 0.6 * counts.max() - 0.5
    long_enough = moments[-1] - moments[0] >= WEEK
    return bool(regular.mean() > 0.98 and regular[-1] and all_in_use and long_enough)


def _frequent(values: Ints) -> Ints:
    """The distinct values that are at least three tenths as common as the commonest."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts >= 0.3 * counts.max()]


def _of_step(moments: Ints, step: int, name: str) -> Calendar:
    """One step throughout, or failing that no pattern at all."""
    steps = np.diff(moments)
    if (steps == step).mean() < 0.6:
        middle = np.median(steps)
        longest = 1.75 * middle if middle >= 6 * DAY else _LONGEST_BREAK
        if name != "intraday":
            name = "daily" if middle <= 4 * DAY else "unevenly spaced"
        return Calendar(name, np.arange(len(moments)), holes=steps > longest)
    phase = usual((moments - _MONDAY) % step)
    slots = _stepping(moments - _MONDAY - phase + step // 2, step)
    holes = np.diff(slots) > (1 + _LONGEST_HOLIDAY if step == DAY else 1)
    if step <= HOUR:
        holes &= ~_clocks_go_forward(moments[:-1] + step, steps - step)

    def moments_of(slots: Ints) -> Ints:
        return _MONDAY + phase + slots * step

    kept = moments_of(slots) == moments
    season = {DAY: 7, WEEK: 52}.get(step, None if DAY % step else DAY // step)
    certain = kept.mean() >= 0.9 and kept[-3:].mean() > 0.5
    return Calendar(name, slots, holes, season, moments_of if certain else None)


def _stepping(points: Ints, step: int) -> Ints:
    """Slots for points that may each be a little early or late."""
    moves = np.maximum(np.diff(points) / step + 0.25, 1).astype(np.int64)
    return np.cumsum([points[0] // step, *moves])


def _clocks_go_forward(start: Ints, length: Ints) -> Flags:
    """Whether a stretch may be the hour that local time skips on a Sunday night in spring."""
    spring = np.isin(_count(start // DAY, "M") % 12 + 1, (3, 4, 9, 10))
    since_sunday = (start - _MONDAY + DAY) % WEEK
    return spring & (length == HOUR) & (since_sunday <= 3 * HOUR)
