import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS, burg

from tarma import FitError, Process, Regime, select_arma_order, simulate
from tarma.diagnostics.autoregression import fit_autoregression


def arma(ar, ma, n=500, seed=1):
    return simulate(Process(Regime(1.0, ar, ma)), n, seed)


def test_autoregression_has_burgs_coefficients_and_keeps_its_dates():
    x = arma((0.5, -0.3), ())
    fit = fit_autoregression(x)
    assert fit.order == 2
    assert fit.coefficients == pytest.approx(burg(x, 2)[0])
    centred = x - x.mean()
    expected = centred - sum(c * centred.shift(k) for k, c in enumerate(fit.coefficients, 1))
    assert fit.resid.to_dict() == pytest.approx(expected.dropna().to_dict())


def test_autoregression_whitens_an_integrated_series():
    resid = fit_autoregression(arma(0.6, ()).cumsum()).resid
    assert abs(resid.autocorr()) < 0.1


def test_criterion_equals_the_plain_computation():
    x = arma(0.3, 0.4).to_numpy()
    x = x - x.mean()
    selection = select_arma_order(x, max_ar=2, max_ma=2, long_order=8)
    first_stage = np.r_[np.zeros(8), np.convolve(x, np.r_[1, -burg(x, 8)[0]], "valid")]
    dates = np.arange(10, len(x))
    bic = np.empty((3, 3))
    for p, q in np.ndindex(3, 3):
        columns = [np.ones(len(dates))] + [x[dates - i] for i in range(1, p + 1)]
        columns += [first_stage[dates - j] for j in range(1, q + 1)]
        slopes = OLS(x[dates], np.column_stack(columns)).fit().params
        slopes[0] = np.mean(x[dates] - np.column_stack(columns)[:, 1 : p + 1] @ slopes[1 : p + 1])
        resid = first_stage.copy()
        for t in dates:
            resid[t] = x[t] - slopes @ np.r_[1, x[t - 1 :: -1][:p], resid[t - 1 :: -1][:q]]
        bic[p, q] = len(dates) * np.log(np.mean(resid[dates] ** 2)) + (p + q) * np.log(len(dates))
    assert selection.scores.to_numpy() == pytest.approx(bic - bic.min(), abs=1e-6)


def test_finds_a_clear_arma_1_1_four_times_in_five():
    chosen = [select_arma_order(arma(0.7, 0.5, seed=seed)) for seed in range(40)]
    assert np.mean([(choice.ar, choice.ma) == (1, 1) for choice in chosen]) >= 0.8


@pytest.mark.parametrize(
    ("ar", "ma", "orders"),
    [((), (), (0, 0)), (0.5, -0.5, (0, 0)), ((0.5, -0.4), (), (2, 0)), ((), (0.6, 0.5), (0, 2))],
)
def test_finds_other_orders(ar, ma, orders):
    selection = select_arma_order(arma(ar, ma, n=2000))
    assert (selection.ar, selection.ma) == orders
    assert tuple(selection.to_frame().iloc[0]) == (*orders, 0)


def test_a_search_without_ar_or_ma_terms_works():
    x = arma(0.7, 0.5)
    assert select_arma_order(x, max_ar=0).ar == select_arma_order(x, max_ma=0).ma == 0
    # The regression's MA(1) coefficient is near 1.2 here, and must still beat white noise.
    assert select_arma_order(x, max_ar=0, max_ma=1).ma == 1
    assert select_arma_order(x, 0, 0).scores.shape == (1, 1)
    assert "edge of the search" in select_arma_order(x, 1, 0).summary()


def test_aic_has_the_lighter_penalty():
    x = arma(0.7, 0.5)
    bic, aic = (select_arma_order(x, 3, 3, criterion).scores for criterion in ("bic", "aic"))
    assert aic.loc[2, 1] - aic.loc[1, 1] < bic.loc[2, 1] - bic.loc[1, 1] - 4


def test_a_series_without_noise_is_refused():
    with pytest.raises(FitError, match="exact recursion"):
        select_arma_order(np.tile([1.0, 2.0, 4.0], 60))
