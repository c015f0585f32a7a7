"""How `threshold_test` accounts for a moving level: by a trend and shifts, or by a unit root."""

from dataclasses import replace

from tarma.diagnostics import evidence
from tarma.diagnostics.evidence import LevelChanges
from tarma.kernels.mean_filter import AR, MA
from tarma.model.amend import with_regressors
from tarma.model.data import Data
from tarma.model.regressors import Event
from tarma.model.structure import Model
from tarma.selection.null_draft import Draft, order_or_list, with_lags
from tarma.selection.null_lags import Candidate, best_candidate, lag_candidates
from tarma.support.arrays import Floats

UNIT_ROOT = 8.0  # of `evidence.root_distance`: a random walk is below it 4 times in 5
WANDERING_GAP = 0.08  # a rule of thumb: a series wanders only if its root is this close to 1


def choose_level_and_lags(draft: Draft) -> Floats:
    """The two accounts compete by the criterion of the lags, in which each shift pays for its date.

    Returns the winner's residuals.
    """
    changes = find_level_changes(draft, patience=2)
    moves = changes.trend or bool(changes.shifts)
    wanders = _wanders(draft.model, draft.data)
    may_difference = "differences" not in draft.settings and (moves or wanders)

    candidates = _differenced_candidates(draft) if may_difference else []
    if moves or not may_difference:
        cost = evidence.SHIFT_COST * len(changes.shifts)
        in_levels = lag_candidates(draft, *_with_level_changes(draft, changes))
        candidates += [one._replace(cost=cost) for one in in_levels]
    best, resid = best_candidate(candidates)

    is_differenced = best.model.differences != draft.model.differences
    draft.model = best.model
    draft.data = best.data
    if is_differenced:
        _note_differences(draft, wanders)
    elif moves:
        _note_level_changes(draft, changes)
    draft.arguments["ar"] = order_or_list(best.model.lags(AR))
    draft.arguments["ma"] = order_or_list(best.model.lags(MA))
    if draft.is_open("ar") and draft.is_open("ma"):
        orders = best.model.title.partition(" ")[0]
        draft.reasons["ar"] = f"{orders}: the lags by Hannan and Quinn's criterion."
    return resid


def find_level_changes(draft: Draft, patience: int = 1) -> LevelChanges:
    """The trend and shifts that the user left open, if the sample has room for them."""
    none = LevelChanges(trend=False, shifts=[], likelihood_ratio=0.0)
    if draft.model.differences:
        return none
    changes = evidence.level_changes(
        draft.model,
        draft.data,
        trend=draft.is_open("trend"),
        shifts=draft.is_open("breaks"),
        period=draft.period,
        patience=patience,
    )
    # Four dates for each coefficient, as in `Model.least_length`.
    needed = draft.model.least_length + 4 * (changes.trend + len(changes.shifts))
    return changes if len(draft.data) >= needed else none


def _wanders(model: Model, data: Data) -> bool:
    distance = evidence.root_distance(evidence.without_regressors(model, data))
    return distance < min(UNIT_ROOT, WANDERING_GAP * len(data))


def _with_level_changes(draft: Draft, changes: LevelChanges) -> tuple[Model, Data]:
    regressors = draft.model.regressors
    if changes.trend:
        regressors = replace(regressors, trend=True)
    if changes.shifts:
        shifts = map(Event, changes.shifts, draft.labels(changes.shifts))
        regressors = replace(regressors, shifts=tuple(shifts))
    return with_regressors(draft.model, draft.data, regressors)


def _differenced_candidates(draft: Draft) -> list[Candidate]:
    """Models of the changes, or of their changes; and one with a seasonal difference too."""
    regressors = draft.model.regressors
    model, data = with_regressors(replace(draft.model, differences=(1,)), draft.data, regressors)
    if _wanders(model, data):
        model, data = with_regressors(replace(model, differences=(1, 1)), draft.data, regressors)
    candidates = lag_candidates(draft, model, data)

    s = draft.period
    is_open = all(map(draft.is_open, ("seasonal", "ar", "ma")))
    if s and is_open and 8 * s <= len(data):
        model = with_lags(draft.model, [1], [1, 2, s, s + 1, s + 2])
        model = replace(model, differences=(1, s))
        if draft.can_afford(model):
            without_means = replace(regressors, seasonal=0)
            candidates.append(Candidate(*with_regressors(model, draft.data, without_means)))
    return candidates


def _note_differences(draft: Draft, wanders: bool) -> None:
    lags = list(draft.model.differences)
    why = "the series wanders" if wanders else "they fit better than a trend or shifts"
    draft.choose("differences", lags, f"Differences at lag {' and '.join(map(str, lags))}: {why}.")
    if not draft.model.regressors.seasonal:
        draft.undo("seasonal")


def _note_level_changes(draft: Draft, changes: LevelChanges) -> None:
    parts = []
    if changes.trend:
        draft.arguments["trend"] = True
        parts.append("trend")
    if changes.shifts:
        dates = draft.labels(changes.shifts)
        draft.arguments["breaks"] = dates
        parts.append(f"level shift at {' and '.join(dates)}")
    reason = f"A {', and a '.join(parts)}: likelihood ratio {changes.likelihood_ratio:.0f}."
    draft.reasons["breaks" if changes.shifts else "trend"] = reason
