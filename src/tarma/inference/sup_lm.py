"""The sup-LM tests of a linear model against its threshold version."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from tarma.arguments import MAX_DRAWS, Seed, choice, generator, listed, number, whole, yes_or_no
from tarma.arrays import Floats
from tarma.errors import FitError, InputError, option
from tarma.estimation.null_fit import is_plain
from tarma.inference.batch import fit_null, lm_paths
from tarma.inference.bootstrap import RESAMPLINGS
from tarma.inference.bootstrap import bootstrap as draw_statistics
from tarma.inference.specification import CONVENTIONS, FUNCTIONALS, Convention, Specification
from tarma.inference.sup_lm_result import SupLMResult
from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.kernels.scan import bytes_per_date
from tarma.model.keywords import Lags, Terms
from tarma.model.specify import named_terms, specify, switch_weights, with_terms
from tarma.model.structure import MAX_FIT_LENGTH, MAX_LAG, MAX_TERMS, Model, smaller_trim
from tarma.series import SeriesLike

_MAX_BYTES = 2e9
_MAX_DELAYS = 60
_MAX_RESAMPLED = 2e9  # draws times dates times delays: about an hour's work


@with_terms
def slmg_test(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    arch: int = 1,
    garch: int = 1,
    delay: int | Iterable[int] = 1,
    trim: float = 0.25,
    convention: str = "theory",
    *,
    robust: bool = False,
    bootstrap: int = 0,
    seed: Seed = None,
    resampling: str = "residual",
    tested: str | Iterable[str] = "all",
    thresholds: Iterable[float] | None = None,
    functional: str = "sup",
    jobs: int = 1,
    **terms: Unpack[Terms],
) -> SupLMResult:
    """Test a linear ARMA-GARCH model against its threshold version.

        T_n = max over r of s(r)' V(r)^-1 s(r)

    s(r) is the score, at the linear fit, of a change in the mean's coefficients where
    X[t - delay] <= r, and V(r) is its variance. `threshold_test` chooses the linear model for you.

    Parameters
    ----------
    x : Series, array or list
    ar, ma : int or list of int
        An order k, for lags 1 to k; or the lags, as [1, 12].
    arch, garch : int
        The numbers of alphas and betas.
    delay : int or list of int
        Given several, the test takes the best, and its p-value allows for the search.
    trim : float
        The share of the data at each end that is not searched for the threshold.
    convention : {"theory", "published", "tables"}
        The paper's formulas; the authors' R package of the time; or the joint fit from one start
        that the paper's tables match.
    robust : bool
        Estimate V from the score's outer product, which holds for skewed and heavy-tailed shocks.
    bootstrap : int
        The number of draws, for a p-value that does not rest on the asymptotic law.
    seed : int or Generator, optional
    resampling : {"residual", "wild", "multiplier"}
        Rebuild the series from resampled standardized residuals; or from the residuals with random
        signs, for a variance that GARCH does not describe; or keep it, and flip the scores' signs.
    tested : str or list of str
        The coefficients that may switch: "all" (the intercept, AR and MA terms), "ar" (the first
        two), or names, as ["const", "ma1"]. Regressors switch only if they are named.
    thresholds : list of float, optional
        Candidates to search in place of the trimmed data.
    functional : {"sup", "ave", "exp"}
        The largest T_n(r), its mean, or the logarithm of the mean of exp(T_n(r) / 2).
    jobs : int
        Cores for the bootstrap, or -1 for all. The result does not depend on it.
    {terms}

    Returns
    -------
    SupLMResult

    References
    ----------
    Angelini, Castellani, Giannerini and Goracci (2023); Andrews (1993); Andrews and Ploberger
    (1994); Hansen (1996).
    """
    least = 1 if switch_weights(terms.get("threshold_variable")) else 0
    given = listed("delay", delay, 1, _MAX_DELAYS)
    delays = tuple(sorted({whole("delay", value, least, MAX_LAG) for value in given}))
    draws = whole("bootstrap", bootstrap or 0, 0, MAX_DRAWS)
    rng = generator(seed) if draws or seed is not None else None  # making one takes 5% of a test
    choice("resampling", resampling, RESAMPLINGS)
    model, data = specify(x, ar, ma, (arch, garch), delay=delays[-1], **terms)
    spec = Specification(
        model,
        delays,
        number("trim", trim, 0, 0.5),
        convention
        if isinstance(convention, Convention)
        else choice("convention", convention, CONVENTIONS),
        yes_or_no("robust", robust),
        _positions(tested, model),
        choice("functional", functional, FUNCTIONALS),
        data,
    )
    _refuse_excess(spec, len(data), draws)
    series = data.sample.values[None]
    grid, fits = _grid(series[0], spec, thresholds), fit_null(series, spec)
    fits.refuse_failure()
    paths = lm_paths(series, fits, spec, grid[None])[0]
    if np.isnan(paths).all():
        raise FitError(
            f"No candidate threshold can be tested ({grid.shape[-1]:,} tried): each leaves a "
            "regime too small, or with collinear regressors, as when most values are tied or one "
            "dwarfs the rest. Try lower orders, other thresholds or "
            f"{smaller_trim(spec.variable(series[0]), spec.trim)}."
        )
    drawn = np.empty(0)
    if draws and rng:
        drawn = draw_statistics(series, fits, spec, grid[None], draws, resampling, rng, jobs)[0]
        if np.isnan(drawn).all():
            way_out = option("resampling", "multiplier")
            raise FitError(f"All {draws} bootstrap draws failed. Try {way_out}.", "resampling")
    if thresholds is not None:
        spec = replace(spec, trim=_equivalent_trim(spec.variable(series[0]), grid, paths))
    return SupLMResult(spec, data, fits, grid, paths, drawn, resampling, thresholds is not None)


@with_terms
def slm_test(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int | Iterable[int] = 1,
    trim: float = 0.25,
    convention: str = "theory",
    *,
    robust: bool = False,
    bootstrap: int = 0,
    seed: Seed = None,
    resampling: str = "residual",
    tested: str | Iterable[str] = "all",
    thresholds: Iterable[float] | None = None,
    functional: str = "sup",
    jobs: int = 1,
    **terms: Unpack[Terms],
) -> SupLMResult:
    """Test a linear ARMA model with a constant variance against its threshold version.

    It is `slmg_test` with `arch=0, garch=0`.

    Parameters
    ----------
    x, ar, ma, delay, trim, convention, robust, bootstrap, seed, resampling, tested, thresholds
        As in `slmg_test`, and so are `functional` and `jobs`.
    {terms}

    Returns
    -------
    SupLMResult

    References
    ----------
    Goracci, Giannerini, Chan and Tong (2023); Hansen (1996).
    """
    return slmg_test(
        *(x, ar, ma, 0, 0, delay, trim, convention),
        robust=robust,
        bootstrap=bootstrap,
        seed=seed,
        resampling=resampling,
        tested=tested,
        thresholds=thresholds,
        functional=functional,
        jobs=jobs,
        **terms,
    )


def _refuse_excess(spec: Specification, n: int, draws: int) -> None:
    if spec.rules.one_start and spec.model.orders.arch and not is_plain(spec.model):
        raise InputError(
            f"{option('convention', 'tables')} is for the paper's own null: every lag up to the "
            f"orders, no regressors and no leverage. Use {option('convention', 'theory')}.",
            "convention",
        )
    if n > (longest := int(_MAX_BYTES / bytes_per_date(spec.system))):
        raise InputError(
            f"The series has {n:,} values; the limit here is {longest:,}. Use lower orders, or "
            f"name fewer coefficients in {option('tested')}."
        )
    if draws > (most := int(_MAX_RESAMPLED / n / len(spec.delays))):
        raise InputError(
            f"{option('bootstrap')} must be at most {most:,} for a series this long; got {draws}.",
            "bootstrap",
        )


def _positions(tested: Any, model: Model) -> tuple[int, ...] | None:
    if isinstance(tested, str) and tested == "all":
        return None
    names = listed("tested", tested, 1, MAX_TERMS)
    kinds = {"all": (CONST, AR, MA), "ar": (CONST, AR)}
    whole_kinds = {kind for name in names if isinstance(name, str) for kind in kinds.get(name, ())}
    single = [name for name in names if not (isinstance(name, str) and name in kinds)]
    chosen = named_terms(model, "tested", single)
    return tuple(m for m, t in enumerate(model.terms) if t.source in whole_kinds or t[1:] in chosen)


def _grid(values: Floats, spec: Specification, thresholds: object) -> Floats:
    if thresholds is not None:
        given = listed("thresholds", thresholds, 1, MAX_FIT_LENGTH)
        return np.unique([number("thresholds", value, part="Each of ") for value in given])
    if not (grid := spec.grid(values)).size:
        text = f"{option('trim', spec.trim)} leaves no threshold to try in this series. Lower it."
        raise InputError(text, "trim")
    return grid if spec.rules.repeated_ties or grid.ndim == 2 else np.unique(grid)


def _equivalent_trim(values: Floats, grid: Floats, paths: Floats) -> float:
    """The even trim with the null law of a search over the usable part of `grid`.

    Andrews' law depends on the two end shares only through the ratio of their odds.
    """
    ends = grid[~np.isnan(paths).all(axis=0)][[0, -1]]
    low, high = (np.mean(values <= end) for end in ends)
    return min(1 / (1 + math.sqrt(high * (1 - low) / (low * (1 - high)))), 0.5 - 1e-9)
