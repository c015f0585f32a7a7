"""Giving a checked model other regressors, breaks or transients, with the data to match."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from tarma.data.series import refuse_short
from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR, REGRESSOR
from tarma.model import transients
from tarma.model.data import Data
from tarma.model.keywords import MAX_CELLS, MAX_TERMS
from tarma.model.regression import autoregression, level_regression, shift_dates
from tarma.model.regressors import Event, Regressors
from tarma.model.structure import COMMON, Model, Term

SHIFT_MARGIN = 0.05  # the share of the sample between an estimated break and an end or another


def refuse_size(terms: int, nobs: int) -> None:
    """Stop at a model too large to fit."""
    if terms > MAX_TERMS or terms * nobs > MAX_CELLS:
        limit = min(MAX_TERMS, MAX_CELLS // max(nobs, 1))
        raise InputError(
            f"These settings make {terms:,} coefficients; the limit for this series is {limit}. "
            f"List only the lags that you need, such as {option('ar', [1, 12])}."
        )


def events(data: Data, positions: Iterable[int]) -> tuple[Event, ...]:
    """These positions in order, each with its date."""
    return tuple(Event(at, data.sample.label(at)) for at in sorted(positions))


def with_regressors(model: Model, data: Data, regressors: Regressors) -> tuple[Model, Data]:
    """The model with these regressors, common to all regimes, in place of its own."""
    refuse_size(len(regressors.names), len(data))
    terms = [term for term in model.terms if term.source < REGRESSOR]
    terms += [Term(COMMON, REGRESSOR + row) for row in range(len(regressors.names))]
    model = replace(model, terms=tuple(sorted(terms)), regressors=regressors)
    refuse_short(len(data), model.least_length)
    return model, data.with_rows_of(model)


def with_transients(model: Model, data: Data, decays: transients.Decays) -> tuple[Model, Data]:
    """The model with these outliers and jumps, {position: decay}, in place of its own."""
    model, data = with_regressors(model, data, transients.with_dummies(model, data, decays, {}))
    data = data.with_transients(transients.measured(model, data, decays))
    if loud := transients.loud_dates(model, data):
        return with_regressors(model, data, transients.with_dummies(model, data, decays, loud))
    return model, data


def with_estimated_shifts(model: Model, data: Data, count: int) -> tuple[Model, Data]:
    """The model with `count` breaks, dated by least squares, in place of its own.

    For a shift of an undifferenced level the regression has no lags, which would soak up the shift
    and blur its date.
    """
    model, data = with_regressors(model, data, replace(model.regressors, shifts=()))
    if not count:
        return model, data
    breaking = model.regressors.breaking
    needs_lags = model.differences or breaking != ("level",)
    design, w = autoregression(model, data) if needs_lags else level_regression(model, data)
    first = len(data) - len(w)  # the position of the regression's first row
    past = model.differenced(data.sample.values)
    if "const" in breaking or ("level" in breaking and not model.differences):
        past = past - past.mean()  # the step takes up the mean, which could swamp the lags
    changing = [past[-len(w) - lag : -lag] for lag in model.lags(AR) if f"ar{lag}" in breaking]
    if "const" in breaking:
        changing.append(np.ones(len(w)))
    unfitted_rows = max(model.difference_span + model.start - first, 0)
    margin = max(SHIFT_MARGIN * len(w), unfitted_rows + 3 * len(breaking))
    found = shift_dates(
        design,
        w,
        margin,
        model.differences,
        level="level" in breaking,
        changing=np.column_stack(changing) if changing else None,
    )
    rows = next(islice(found, count - 1, None), None)
    if rows is None:
        raise InputError(f"There is no room for {count} breaks. Ask for fewer.", "breaks")
    shifts = events(data, [first + row for row in rows])
    regressors = replace(model.regressors, shifts=shifts, estimated_breaks=True)
    return with_regressors(model, data, regressors)


def known_before(model: Model, data: Data, end: int) -> tuple[Model, Data]:
    """The model as it could have been written down on the first `end` dates alone.

    Later breaks and transients go. Estimated breaks are dated, and transients measured, afresh.
    A regressor that has not yet moved, such as a dummy for a later event, has no coefficient.
    """
    past = data.head(end)
    exog = past.regressors[: len(model.regressors.exog), model.difference_span + model.start :]
    level = exog[:, :1] if model.has_intercept else 0.0
    unmoved = REGRESSOR + np.flatnonzero((exog == level).all(axis=1))
    known = model
    if model.regressors.shifts or data.preparation.transients:
        known, past = _with_past_events(model, past)
    return known.keeping(term for term in known.terms if term.source not in unmoved), past


def _with_past_events(model: Model, past: Data) -> tuple[Model, Data]:
    whole = model.regressors
    end = len(past)
    decays = {at: decay for at, decay in past.preparation.decays.items() if at < end}
    shifts = tuple(shift for shift in whole.shifts if shift.position < end)
    regressors = replace(whole, shifts=() if whole.estimated_breaks else shifts)
    known, past = with_transients(replace(model, regressors=regressors), past, decays)
    if whole.estimated_breaks:
        known, past = with_estimated_shifts(known, past, len(whole.shifts))
        known, past = with_transients(known, past, decays)
    return _switching_like(known, model), past


def _switching_like(model: Model, other: Model) -> Model:
    """`model` with the regressors by regime that `other` has so: singly, or a whole kind."""
    by_regime = {other.regressor(term) for term in other.terms if term.regime != COMMON}
    kinds = {row.kind for row in by_regime if row}
    kinds -= {row.kind for row in other.regressors.rows if row not in by_regime}
    terms = []
    for term in model.terms:
        row = model.regressor(term)
        if row and (row in by_regime or row.kind in kinds):
            terms += [term._replace(regime=regime) for regime in range(model.regimes)]
        else:
            terms.append(term)
    return model.keeping(terms)
