"""What the second release (commit e890604) added, and how closely each result must hold.

The cases run beside the first release's files, with the same names and a few more: `z` is a
regressor, `future` its next values, `other` a threshold variable, `three` a series with three
regimes, and `shifted` one with seasons, a trend, a break and an outlier.
"""

from released.cases import EXACT, FITTED, LOOSE, RESULT, Case

TEST = "to_json() statistic p_value df threshold delay path null_fit.params codes "
AUTOMATIC = TEST + "arguments reasons call draws critical_values summary() "
FIT = (
    "to_json() params std_errors thresholds regime regime_shares regime_variances resid variance "
    "log_likelihood aic bic converged codes summary() to_latex() "
)
AHEAD = "forecast(3,paths=500,seed=1).mean "
AHEAD_WITH = "forecast(3,paths=500,seed=1,exog=future,threshold_variable=other).mean "
SAVED = FIT + "covariance std_resid fitted sigma2 ssr n n_used n_params outliers profile plot() "
SAVED += "save('again.json') "
DRAWN = AHEAD + "simulate(5,seed=1) "
FORECAST = RESULT + "mean median variance interval(0.9) draws plot() "
RISK = "value_at_risk(0.05) expected_shortfall(0.05) "
RESPONSE = RESULT + "responses lower upper mean plot() "
SELECTION = "to_json() ar ma delay regimes threshold_variable arguments table fit.params "
SCORES = "to_json() errors covered failures "
TERMS = "seasonal=True, trend=True, breaks=['2002-07'], outliers=['1996-09']"

# The calls that made the saved models, of version 2.
MODELS = {
    "terms.json": f"fit_tarma(shifted[:200], 1, 1, {TERMS})",
    "outside.json": "fit_tarma(x[:150], 1, 0, 0, exog=z, threshold_variable=other, "
    "switching=['z'], common=['const'])",
    "joint.json": "fit_tarma_garch(x[:200], 1, 0, method='joint', distribution='t', leverage=True)",
    "three.json": "fit_tarma(three[:200].to_numpy(), 1, 0, trim=0.15, regimes=3)",
    "band.json": "fit_tarma(three[:200], 1, 0, trim=0.15, regimes=3, band=True)",
    "logged.json": "fit_tarma(np.exp(walk[:150]), 1, 0, transform='log', differences=[1, 12], "
    "threshold_variable={1: 1, 12: -1})",
    "linear.json": "fit_arma_garch(x[:200], [1, 3], 1, breaks=1)",
    "two_step.json": "fit_arma_garch(y[:150].set_axis(range(1850, 2000)), method='two-step')",
}

PYTHON = [
    # Reading and simulating
    Case("read_series('stacked.csv', 'hours', where={'region': 'South'}, missing=['none'], "
         "join_gaps=True)", EXACT),
    Case("fit_tarma(join_gaps(x.drop(x.index[100:103])), 1, 0)", EXACT, "params resid"),
    Case("simulate(Process(Regime(0.5, 0.3), Regime(-0.5, 0.3), (-1, 1), 1, "
         "Garch(0.2, 0.1, 0.6, 0.2), Regime(0, 0.9)), 30, seed=1)", EXACT),
    Case("simulate(Process(Regime(ar=0.6), Regime(ar=-0.3), threshold_variable='diff', "
         "differences=[1]), 30, seed=1)", EXACT),
    # The tests, with terms
    Case(f"slmg_test(shifted, {TERMS})", FITTED, TEST + "plot() to_latex()"),
    Case("slmg_test(y, [1, 12], [2], exog=z, leverage=True, robust=True)", FITTED, TEST),
    Case("slm_test(shifted, 1, 0, seasonal=12, breaks=1)", FITTED, TEST),
    Case("slm_test(walk, differences=1, threshold_variable='diff')", FITTED, TEST),
    Case("slm_test(np.exp(walk), transform='log', differences=[1, 12], "
         "threshold_variable={1: 1, 12: -1})", FITTED, TEST),
    Case("slmg_test(y, delay=0, threshold_variable=other)", FITTED, TEST),
    Case("slmg_test(y, functional='ave')", FITTED, TEST),
    Case("slmg_test(y, functional='exp')", FITTED, TEST),
    Case("slmg_test(y, convention='tables')", FITTED, TEST),
    Case("slmg_test(y, bootstrap=99, seed=1, resampling='wild')", LOOSE, TEST + "draws"),
    Case(f"slm_test(shifted, 1, 0, robust=True, bootstrap=99, seed=1, {TERMS})", LOOSE,
         TEST + "draws"),
    Case("threshold_test(y, 99, 1)", LOOSE, AUTOMATIC + "plot()"),
    Case("threshold_test(shifted, 99, 2)", LOOSE, AUTOMATIC),
    Case("threshold_test(walk, 99, 3)", LOOSE, AUTOMATIC),
    Case("threshold_test(sunspots, 99, 4, delay=[1, 2], arch=0, garch=0)", LOOSE, AUTOMATIC),
    Case("gls_unit_root_tests(walk, seed=1)", EXACT, "p_values"),
    # Fitting
    Case(f"fit_tarma(shifted, {TERMS})", FITTED, FIT + AHEAD),
    Case("fit_tarma(shifted, 1, 0, seasonal=12, breaks=1)", FITTED, FIT),
    Case("fit_tarma(x, 1, 0, 0, exog=z, threshold_variable=other, switching=['z'])", EXACT, FIT),
    Case("fit_tarma(x, common=['const', 'ma1'])", FITTED, FIT),
    Case("fit_tarma(walk, 1, 0, differences=1, threshold_variable='diff')", EXACT, FIT + AHEAD),
    Case("fit_tarma(10**x, 1, 0, transform='log10')", EXACT, FIT + AHEAD),
    Case("fit_tarma(three, 1, 0, trim=0.15, regimes=3)", EXACT,
         FIT + "threshold_set(0.9,1).intervals plot()"),
    Case("fit_tarma(three, 1, 0, trim=0.15, regimes=3, band=True)", EXACT, FIT),
    Case("fit_tarma(three, 1, 1, threshold=(-1, 1), regimes=3)", FITTED, FIT),
    Case("fit_tarma(three, 1, 0).test_extra_regime(99, 1)", FITTED,
         RESULT + "statistic p_value threshold"),
    Case("fit_tarma_garch(x, method='joint')", LOOSE, FIT + AHEAD + "threshold_set().intervals"),
    Case("fit_tarma_garch(returns, 1, 0, method='joint', distribution='t', leverage=True)", LOOSE,
         FIT),
    Case("fit_tarma_garch(returns, 1, 0, distribution='t', leverage=True)", LOOSE, FIT),
    Case(f"fit_arma_garch(shifted, [1, 3], 1, exog=z, {TERMS})", FITTED, FIT),
    Case("fit_arma_garch(returns, 1, 0, distribution='t', leverage=True)", FITTED, FIT + AHEAD),
    Case("select_tarma(three, 2, 0, [1, 2], 0.15, regimes=[2, 3])", EXACT, SELECTION),
    Case("select_tarma(x, 1, 0, 1, threshold_variable=['level', 'diff'], trend=True)", EXACT,
         SELECTION),
    Case("compare_fits({name: load_model(f'{name}.json') for name in ('joint', 'linear')})", EXACT,
         RESULT + "table dates"),
    Case("compare_forecasts(shifted, 1, 0, horizon=2, origins=5, seed=1, seasonal=12, trend=True)",
         FITTED, SCORES),
    Case("compare_forecasts(three, 1, 0, 1, 0.15, horizon=2, origins=5, seed=1, refit=False, "
         "regimes=3)", FITTED, SCORES),
    # Saved models
    Case("load_model('terms.json')", EXACT, SAVED + DRAWN + "threshold_set().intervals"),
    Case("load_model('outside.json')", EXACT, SAVED + AHEAD_WITH),
    Case("load_model('joint.json')", EXACT, SAVED + DRAWN + "nu process.garch.gamma"),
    Case("load_model('three.json')", EXACT, SAVED + DRAWN + "process.middle.ar"),
    Case("load_model('band.json')", EXACT, SAVED + DRAWN),
    Case("load_model('logged.json')", EXACT, SAVED + DRAWN),
    Case("load_model('linear.json')", EXACT, FIT + DRAWN),
    Case("load_model('two_step.json')", EXACT, FIT + DRAWN),
    Case("load_model('terms.json').apply(shifted)", EXACT, "resid regime " + AHEAD),
    Case("load_model('outside.json').apply(x, exog=z, threshold_variable=other)", EXACT,
         "resid regime"),
    Case("load_model('joint.json').apply(x[100:])", EXACT, "resid variance " + AHEAD),
    Case("load_model('logged.json').apply(np.exp(walk))", EXACT, "resid " + AHEAD),
    Case("load_model('joint.json').forecast(3, paths=500, seed=1, innovations='model')", EXACT,
         FORECAST + RISK),
    Case("load_model('three.json').forecast(3, paths=500, seed=1, regime_variances=True)", EXACT,
         FORECAST),
    Case("load_model('terms.json').forecast(3, paths=500, seed=1, estimation_error=True)", EXACT,
         FORECAST),
    Case("load_model('joint.json').impulse_response(4, [-1, 1], 1, paths=500)", EXACT, RESPONSE),
    Case("load_model('three.json').impulse_response(3, seed=1, bands=False)", EXACT, "responses"),
    Case("load_model('outside.json').simulate(5, 1, exog=future, threshold_variable=other)", EXACT),
    # A stored config
    Case("analyse('terms.toml', progress=False)", LOOSE, "to_json() tables figures skipped"),
]  # fmt: skip

X, SHIFTED, THREE = "more.csv --column x", "more.csv --column shifted", "more.csv --column three"
FLAGS = "--seasonal auto --trend --breaks 2002-07 --outliers 1996-09"
ANALYSE = (
    f"analyse {SHIFTED} --simulated --seed 3 --set unit_root.bootstrap=99 --set test.bootstrap=99 "
    "--set baseline.order=[1,0,0] --set baseline.seasonal_order=[0,0,0] --set baseline.garch=1 "
    "--set diagnostics.max_lag=2 --set diagnostics.surrogates=99 "
    "--set diagnostics.simulated_values=20000 --set diagnostics.bootstrap=19 --out seasons"
)

COMMANDS = [
    Case(f"test {SHIFTED} {FLAGS} --exog z --leverage --functional exp", FITTED),
    Case("test more.csv --column y --auto --bootstrap 99 --seed 1 --jobs 1", LOOSE),
    Case("test simulated.csv --column price --returns --threshold-variable 1:1,3:-1", FITTED),
    Case(f"test {X} --threshold-variable y --exog-file simulated.csv --delay 0", FITTED),
    Case(f"fit {X} --method joint --distribution t --ma 0 --common const", LOOSE),
    Case(f"fit {THREE} --regimes 3 --arch 0 --ma 0 --middle-ar 1,2 --trim 0.15", EXACT),
    Case(f"fit {THREE} --band --arch 0 --ma 0 --trim 0.15 --exog z --switching z", EXACT),
    Case(f"fit {THREE} --arch 0 --ma 0 --extra-regime 99 --impulse 2 --shock -1,1 --seed 1",
         FITTED),
    Case(f"fit {THREE} --select --regimes 2,3 --arch 0 --ar 1 --ma 0 --delay 1 --trim 0.15", EXACT),
    Case("fit simulated.csv --column price --log --differences 1 --regimes 1", FITTED),
    Case("compare joint.json linear.json --csv out.csv", EXACT),
    Case("forecast joint.json --horizon 2 --paths 500 --risk 0.05 --seed 1", EXACT),
    Case(f"forecast terms.json --apply {SHIFTED} --horizon 2 --estimation-error --seed 1", EXACT),
    Case("forecast outside.json --exog-file more.csv --horizon 2 --regime-variances --seed 1",
         EXACT),
    Case(f"forecast {X} --arch 0 --ma 0 --compare --no-refit --origins 5 --horizon 2 --seed 1",
         FITTED),
    Case("simulate --lower-ar 0.3 --middle-ar 0.9 --upper-ar 0.2 --threshold -1,1 --alpha 0.1 "
         "--gamma 0.1 --threshold-variable diff --n 6 --seed 1", EXACT),
    Case("simulate three.json --regime-variances --n 6 --seed 1", EXACT),
]  # fmt: skip

CALLABLES = [
    "tarma.diagnostics.residuals.correlogram",
    "tarma.diagnostics.residuals.ljung_box",
    "tarma.diagnostics.residuals.seasonality_p_value",
    "tarma.diagnostics.distribution.ks_distance",
    "tarma.diagnostics.distribution.ks_p_value",
    "tarma.replication.replicate.replicate",
    "tarma.replication.notebook.open_notebook",
]
METHODS = {
    "load_model('joint.json')": "apply forecast impulse_response simulate test_extra_regime "
    "threshold_set",
    "load_model('joint.json').forecast(1)": "antilog expected_shortfall plot value_at_risk",
}
