"""The sup-LM tests of a linear model against its threshold version.

`slmg_test` takes five steps: prepare, fit the null, scan, p-value, result.
"""

from collections.abc import Iterable
from typing import Any, Unpack, get_args

import numpy as np

from tarma.data.series import SeriesLike, refuse_short
from tarma.errors import FitError, InputError, option
from tarma.estimation.null_fit import is_plain
from tarma.inference.batch import derivatives, fit_null, lm_paths
from tarma.inference.bootstrap import BootstrapPlan, Resampling
from tarma.inference.null_law import Functional
from tarma.inference.search import (
    Candidate,
    Delays,
    SearchEntry,
    Tested,
    checked_candidates,
    every_pair,
    share_a_variable,
    with_switch,
)
from tarma.inference.specification import (
    CONVENTIONS,
    Convention,
    ConventionName,
    Specification,
    side_by_side,
)
from tarma.inference.sup_lm_result import SupLMResult
from tarma.kernels.scan import bytes_per_date
from tarma.model.data import Data
from tarma.model.keywords import MAX_FIT_LENGTH, Lags, Terms, refuse_unknown
from tarma.model.specify import specify
from tarma.model.structure import Model
from tarma.model.switch import Switch, smaller_trim
from tarma.support.arguments import Seed, choice, listed, number, whole, yes_or_no
from tarma.support.arrays import Floats

FUNCTIONALS = get_args(Functional)
_MAX_BYTES = 2e9
_BYTES_A_CANDIDATE = 40  # at each date: five floats, for the variable, its grid and its path


def slmg_test(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    arch: int = 1,
    garch: int = 1,
    delay: Delays = 1,
    trim: float = 0.25,
    convention: ConventionName | Convention = "theory",
    *,
    robust: bool = False,
    bootstrap: int | None = None,
    seed: Seed = None,
    resampling: Resampling | None = None,
    stop_after: int | None = None,
    tested: Tested = "all",
    thresholds: Iterable[float] | None = None,
    grid_points: int | None = None,
    functional: Functional = "sup",
    search: Iterable[SearchEntry] | None = None,
    jobs: int = 1,
    **terms: Unpack[Terms],
) -> SupLMResult:
    """Test a linear ARMA-GARCH model against its threshold version.

        T_n = max over r of s(r)' V(r)^-1 s(r)

    s(r) is the score, at the linear fit, of a change in the mean's coefficients where
    X[t - delay] <= r, and V(r) is its variance. The p-value is a bootstrap's, drawn when it is
    first used. The paper's, from Andrews' distribution, is `asymptotic_p_value`: under heavy tails
    or in a short series it is too small. `threshold_test` chooses the linear model for you.

    Parameters
    ----------
    x : Series, array or list
    ar, ma : int or list of int
        An order k, for lags 1 to k; or the lags, as [1, 12].
    arch, garch : int
        The numbers of alphas and betas.
    delay : int, list of int, or a list for each threshold variable
        Given several, the test takes the best, and its p-value allows for the search.
    trim : float
        The share of the data at each end that is not searched for the threshold.
    convention : {"theory", "published", "tables"}
        The paper's formulas; the authors' R package of the time; or the joint fit from one start
        that the paper's tables match.
    robust : bool
        Estimate V from the score's outer product, which holds for skewed and heavy-tailed shocks.
    bootstrap : int, optional
        The number of draws: by default 999, or 199 beyond 20,000 values. With 0, which is the
        default of the other conventions, `p_value` is the asymptotic one.
    seed : int or Generator, optional
        Without one, the draws are the same at every call.
    resampling : {"residual", "wild", "multiplier"}, optional
        Rebuild the series from resampled standardized residuals; or from the residuals with random
        signs, for a variance that the null does not describe; or keep it, and flip the scores'
        signs. By default "residual", but "wild" with a constant variance and no `robust`.
    stop_after : int, optional
        Stop the bootstrap once this many draws reach the statistic. The p-value stays valid, and a
        large one comes quickly: with 20, a p-value near 0.4 takes about 50 draws.
    tested : str or list of str
        The coefficients that may switch: "all" (the intercept, the AR and MA terms, and the lagged
        level of an error correction), "ar" (those but the MA terms), or names, as
        ["const", "ma1"]. Regressors switch only if they are named.
    thresholds : list of float, optional
        Values to search in place of the trimmed data.
    grid_points : int, optional
        Try at most this many thresholds, evenly spaced in rank, in the data and in each draw.
    functional : {"sup", "ave", "exp"}
        The largest T_n(r), its mean, or the logarithm of the mean of exp(T_n(r) / 2).
    search : list of dict, optional
        The candidates one by one, in place of `threshold_variable` and `delay`. Each may have the
        keys "threshold_variable", "delay", "tested" and "weight", its share of the test's level.
    jobs : int
        Cores for the bootstrap, or -1 for all. The result does not depend on it.
    **terms
        exog, seasonal, trend, intercept, breaks, breaking, outliers, jumps, differences,
        error_correction, threshold_variable, leverage and transform: see `tarma.Terms`. Here
        `threshold_variable` may list several, as ["level", "diff", {1: 1, 13: -1}, other].

    Returns
    -------
    SupLMResult

    References
    ----------
    Angelini, Castellani, Giannerini and Goracci (2023); Andrews (1993); Andrews and Ploberger
    (1994); Hansen (1996); Besag and Clifford (1991).

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(0.0, 0.7), tarma.Regime(0.0, -0.3), delay=2)
    >>> x = tarma.simulate(process, 400, seed=0)
    >>> test = tarma.slmg_test(x, ma=0, threshold_variable=["level", "diff"], delay=[1, 2])
    >>> test.threshold_variable, test.p_value
    ('X[t-2]', 0.001)
    """
    refuse_unknown("slmg_test", terms, Terms)

    # 1. Prepare: the null, its data, the candidates, and their thresholds r.
    variables = terms.pop("threshold_variable", None)
    model, data = specify(x, ar, ma, (arch, garch), **terms)
    candidates = checked_candidates(model, data, _entries(variables, delay, search), tested)
    model, data = _reaching(model, data, candidates)
    spec = Specification(
        model,
        candidates,
        trim=number("trim", trim, 0, 0.5),
        convention=_checked_convention(convention, model),
        robust=yes_or_no("robust", robust),
        functional=choice("functional", functional, FUNCTIONALS),  # type: ignore[arg-type]
        data=data,
        thresholds=_checked_thresholds(thresholds, candidates),
        grid_points=_checked_grid_points(grid_points, thresholds),
    )
    plan = BootstrapPlan.checked(spec, len(data), bootstrap, seed, resampling, stop_after, jobs)
    _refuse_too_long(spec, len(data))
    series = data.sample.values[None]
    grid = _observed_grid(series, spec)

    # 2. Fit the ARMA-GARCH null, Psi_2 = 0. No threshold model is fitted.
    fits = fit_null(series, spec)
    fits.refuse_failure()

    # 3. Scan: T_n(r) = s(r)' V(r)^-1 s(r), for each candidate and each r.
    paths = lm_paths(series, fits, spec, grid)
    if np.isnan(paths).all():
        raise _nothing_to_test(series, spec, grid)

    # 4. The p-value of T_n = max_r T_n(r): steps 2 and 3 on series drawn from the null fit.
    result = SupLMResult(spec=spec, data=data, fits=fits, grid=grid[0], paths=paths[0], plan=plan)

    # 5. The result. It makes draws that nobody asked for only when they are needed.
    shares_generator = isinstance(seed, np.random.Generator)  # which must move on now, or never
    return result.with_draws(plan) if bootstrap or shares_generator else result


def slm_test(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: Delays = 1,
    trim: float = 0.25,
    convention: ConventionName | Convention = "theory",
    *,
    robust: bool = False,
    bootstrap: int | None = None,
    seed: Seed = None,
    resampling: Resampling | None = None,
    stop_after: int | None = None,
    tested: Tested = "all",
    thresholds: Iterable[float] | None = None,
    grid_points: int | None = None,
    functional: Functional = "sup",
    search: Iterable[SearchEntry] | None = None,
    jobs: int = 1,
    **terms: Unpack[Terms],
) -> SupLMResult:
    """Test a linear ARMA model with a constant variance against its threshold version.

    It is `slmg_test` with `arch=0, garch=0`. Its wild bootstrap keeps the size of each residual,
    so the p-value holds where the variance does change.

    Parameters
    ----------
    x, ar, ma, delay, trim, convention, robust, bootstrap, seed, resampling, stop_after
        As in `slmg_test`.
    tested, thresholds, grid_points, functional, search, jobs, **terms
        As in `slmg_test`. `tarma.Terms` describes the terms.

    Returns
    -------
    SupLMResult

    References
    ----------
    Goracci, Giannerini, Chan and Tong (2023); Hansen (1996).

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(0.0, 0.5, 0.3)), 300, seed=0)
    >>> tarma.slm_test(x).tested
    ('const', 'ar1', 'ma1')
    """
    refuse_unknown("slm_test", terms, Terms)
    return slmg_test(
        x,
        ar,
        ma,
        arch=0,
        garch=0,
        delay=delay,
        trim=trim,
        convention=convention,
        robust=robust,
        bootstrap=bootstrap,
        seed=seed,
        resampling=resampling,
        stop_after=stop_after,
        tested=tested,
        thresholds=thresholds,
        grid_points=grid_points,
        functional=functional,
        search=search,
        jobs=jobs,
        **terms,
    )


def _entries(
    threshold_variable: Any, delay: Delays, search: Iterable[SearchEntry] | None
) -> Iterable[SearchEntry]:
    """The candidates that a test's arguments ask for: listed one by one, or as every pair."""
    if search is None:
        return every_pair(threshold_variable, delay)
    if threshold_variable is not None or not (isinstance(delay, int) and delay == 1):
        raise InputError(
            f"{option('search')} lists each candidate's variable and delay. Leave out "
            f"{option('threshold_variable')} and {option('delay')}.",
            "search",
        )
    return search


def _reaching(model: Model, data: Data, candidates: tuple[Candidate, ...]) -> tuple[Model, Data]:
    """The null with the longest lag that the search needs, if the series is long enough for it."""
    longest = max(candidates, key=lambda candidate: candidate.switch.reach)
    if not share_a_variable(candidates):  # the null then belongs to none of them
        longest = Candidate(Switch(max(longest.switch.reach, 1)), longest.tested)
    reaching, data = with_switch(model, data, longest)
    if reaching is not model:  # `specify` has checked the length for the model as it was
        refuse_short(len(data), reaching.least_length)
    return reaching, data


def _checked_convention(convention: str | Convention, model: Model) -> str | Convention:
    if isinstance(convention, Convention):
        rules = convention
    else:
        rules = CONVENTIONS[choice("convention", convention, CONVENTIONS)]
    if rules.one_start and model.orders.arch and not is_plain(model):
        raise InputError(
            f"{option('convention', 'tables')} is for the paper's own null: an intercept, every "
            f"lag up to the orders, no regressors and no leverage. Use "
            f"{option('convention', 'theory')}.",
            "convention",
        )
    return convention


def _checked_thresholds(
    thresholds: Iterable[float] | None, candidates: tuple[Candidate, ...]
) -> Floats | None:
    if thresholds is None:
        return None
    if not share_a_variable(candidates):
        raise InputError(
            f"{option('thresholds')} are values of one threshold variable, and this search has "
            f"several. Name one, or use {option('trim')}.",
            "thresholds",
        )
    values = listed("thresholds", thresholds, 1, MAX_FIT_LENGTH)
    return np.unique([number("thresholds", value, part="Each of ") for value in values])


def _checked_grid_points(grid_points: int | None, thresholds: object) -> int | None:
    if grid_points is None:
        return None
    if thresholds is not None:
        text = f"Give {option('thresholds')} or {option('grid_points')}, not both."
        raise InputError(text, "grid_points")
    return whole("grid_points", grid_points, 2, MAX_FIT_LENGTH)


def _refuse_too_long(spec: Specification, length: int) -> None:
    """Stop before the scan takes more memory than `_MAX_BYTES`."""
    widest = max(spec.candidates, key=lambda candidate: candidate.df)
    recursions = derivatives(spec.model, widest.tested, spec.rules.own_date_regime)
    bytes_of_candidates = _BYTES_A_CANDIDATE * len(spec.candidates)
    longest = int(_MAX_BYTES / (bytes_per_date(recursions) + bytes_of_candidates))
    if length > longest:
        raise InputError(
            f"The series has {length:,} values; the limit here is {longest:,}. Use lower orders, "
            f"fewer candidates, or name fewer coefficients in {option('tested')}."
        )


def _observed_grid(series: Floats, spec: Specification) -> Floats:
    """The data's thresholds. A supremum needs a tied value only once."""
    grid = spec.grid(series)
    if not grid.size:
        text = f"{option('trim', spec.trim)} leaves no threshold to try in this series. Lower it."
        raise InputError(text, "trim")
    if spec.rules.repeated_ties or spec.functional != "sup":
        return grid
    return side_by_side([np.unique(row[~np.isnan(row)])[None] for row in grid[0]])


def _nothing_to_test(series: Floats, spec: Specification, grid: Floats) -> FitError:
    advice = smaller_trim(spec.variables(series)[0][0], spec.trim)
    return FitError(
        f"No candidate threshold can be tested ({grid.shape[-1]:,} tried): each leaves a "
        "regime too small, or with collinear regressors, as when most values are tied or one "
        f"dwarfs the rest. Try lower orders, other thresholds or {advice}."
    )
