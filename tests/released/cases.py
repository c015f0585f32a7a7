"""What programs written against release 0.1.0 call, and how closely each result must hold.

A case is a Python expression or a `tarma` command. It runs in a copy of `stored/`, with the names
that `observe.names` defines: `x` is a simulated threshold series, `y` a linear one, `walk` an
integrated one, and `sunspots` and `returns` are real.
"""

from typing import NamedTuple

# Relative and absolute tolerances.
EXACT = 1e-6, 1e-9  # no optimiser
FITTED = 1e-3, 3e-4  # where a Newton iteration may stop
LOOSE = 1e-2, 5e-3  # where `arch` or statsmodels may stop, and bootstrap refits

# What an analysis draws at random may be drawn otherwise. These p-values hold to Monte Carlo error,
# at the number of draws given; the other numbers that depend on draws need only be there.
RESAMPLED = {
    "threshold_unit_root/p_value": 99,
    "slmg_robust/p_value": 99,
    "diagnostics/entropy_p_value": 99,
    "diagnostics/ks_bootstrap_p_value": 19,
    "cross_entropy/price_p_value": 99,
    "cross_entropy/prices_p_value": 99,
}
RANDOM = (
    "slmg_robust/critical_1",
    "arima_garch/entropy_rejects_lag1_at_1_percent",
    "diagnostics/entropy_lags_beyond_band",
    "diagnostics/cross_dependence_found",
    "diagnostics/ks_statistic",
    "diagnostics/ks_p_value",
)


class Case(NamedTuple):
    call: str
    tolerance: tuple[float, float]
    uses: str = ""  # expressions on the result, separated by spaces


RESULT = "summary() to_json() to_dict() to_frame() to_latex(digits=2) "
PROCESS = "process.lower.const process.lower.ar process.lower.ma process.garch.omega "
PROCESS += "process.garch.alpha process.garch.beta "
TEST = RESULT + (
    "statistic p_value df n asymptotic_p_value draws critical_values threshold delay thresholds "
    "path skipped failed_draws null_fit.params warnings notes "
)
LINEAR = RESULT + PROCESS
LINEAR += "params std_errors resid std_resid variance log_likelihood converged warnings "
FIT = RESULT + (
    "params std_errors covariance threshold delay in_lower lower_share resid std_resid fitted "
    "variance ssr sigma2 log_likelihood aic bic profile converged n_used skipped outliers outlying "
    "ergodicity.verdict ergodicity.established ergodicity.lower invertibility.verdict "
    "invertibility.upper warnings notes process.upper.const process.upper.ar process.upper.ma "
    "process.threshold process.delay forecast(3,paths=2000,seed=1).mean "
    f"simulate(5,seed=1) {PROCESS}"
)
GARCH_FIT = FIT + "garch.standardized_params "
SET = "threshold_set().intervals "
FORECAST = RESULT + "mean median interval(0.9) draws warnings "
SELECTION = RESULT + "ar ma delay table fit.params warnings "
COMPARISON = RESULT + "errors covered failures warnings notes "
ASSUMPTIONS = RESULT + "holds doubts conditions[0].value conditions[0].status notes "
UNIT_ROOT = RESULT + "mz_alpha mp_t adf_gls lags critical_values rejects() rejects(level=0.01) "
ENTROPY = RESULT + "values bands p_values joint_p_value "
ANALYSIS = "summary() to_json() to_latex() findings tables figures skipped report config.seed "
ANALYSIS += "tables['tarma'] "
READ = "copy() name attrs['summary'] attrs['notes']"
BRIEF = "to_json() "

PYTHON = [
    # Reading
    Case("read_series('simulated.csv', 'hours', log10=True, start='1991', end=1999)", EXACT, READ),
    Case("read_series('simulated.xlsx', 'price', sheet='Monthly')", EXACT, READ),
    Case(
        "read_series('stacked.csv', 'hours', where={'region': 'South'}, decimal=',', "
        "missing=['none'], date_column='month', date_format='%m/%Y', allow_gaps=True)",
        EXACT,
        READ,
    ),
    # Simulating
    Case("simulate(process, 50, seed=1)", EXACT),
    Case("simulate(process, 50, np.random.default_rng(2), 't', 6, 20, 0.5)", EXACT),
    Case("simulate(process, 50, innovations=np.sin(np.arange(60)), burn_in=10)", EXACT),
    Case("simulate(Process(Regime(1, {1: 0.5, 12: 0.2}, [0.3, 0.1])), 50, seed=1)", EXACT),
    Case("simulate(Process(Regime(ar=-0.4), Regime(ar=0.5), 0.1, 3), 50, seed=1)", EXACT),
    Case("Process(Regime(1, {1: 0.5, 3: 0.2}))", EXACT, "lower.ar upper delay garch.omega"),
    Case("check_assumptions(process, kurtosis=6)", EXACT, ASSUMPTIONS),
    Case("check_assumptions(slmg_test(y))", FITTED, "holds to_json()"),
    Case("check_assumptions(fit_arma_garch(y))", FITTED, "holds to_json()"),
    Case("check_assumptions(fit_tarma(x))", FITTED, "holds to_json()"),
    # The null law and the tests
    Case("[sup_lm_p_value(s, df, 0.25) for s in (5, 12, 40) for df in (1, 3)]", EXACT),
    Case("sup_lm_critical_values(3, 0.15, levels=(0.2, 0.05))", EXACT),
    Case("slmg_test(x)", FITTED, TEST + "plot()"),
    Case("slmg_test(y, convention='published')", FITTED, TEST),
    Case("slmg_test(y.tolist(), 2, 0, 2, 0, [1, 2], 0.15)", FITTED, TEST),
    Case("slmg_test(y.to_frame(), tested='ar', thresholds=[-0.5, 0, 0.5])", FITTED, TEST),
    Case("slmg_test(y.to_numpy(), tested=['const', 'ma1'], robust=True)", FITTED, TEST),
    Case("slmg_test(returns, ma=0, robust=True)", FITTED, TEST),
    Case("slm_test(x)", FITTED, TEST),
    Case("slm_test(y, convention='published')", FITTED, TEST),
    Case("slm_test(sunspots, 2, 1, 2, robust=True)", FITTED, TEST),
    Case("slmg_test(y, bootstrap=199, seed=1)", LOOSE, TEST),
    Case("slmg_test(y, delay=[1, 2], robust=True, bootstrap=199, seed=2)", LOOSE, TEST),
    Case("slmg_test(y, bootstrap=199, seed=3, resampling='multiplier')", FITTED, TEST),
    Case("slm_test(y, robust=True, bootstrap=199, seed=4)", LOOSE, TEST),
    # Fitting
    Case("fit_arma_garch(y)", FITTED, LINEAR),
    Case("fit_arma_garch(y, method='two-step')", FITTED, LINEAR),
    Case("fit_arma_garch(sunspots, 2, 1, 0, 0)", FITTED, LINEAR),
    Case("fit_arma_garch(returns, 1, 0)", FITTED, LINEAR),
    Case("fit_tarma(x)", FITTED, FIT + "plot() save('again.json')"),
    Case("fit_tarma(x, [1, 12], ([1, 3], [1]), trim=0.15)", FITTED, FIT),
    Case("fit_tarma(x, (2, 0), 0, threshold=0.3)", EXACT, FIT),
    Case("fit_tarma(sunspots, 3, 0, delay=2)", EXACT, FIT + SET),
    Case("fit_tarma(spiked, loss='robust')", FITTED, FIT),
    Case("fit_tarma_garch(x)", LOOSE, GARCH_FIT + SET + "plot()"),
    Case("fit_tarma_garch(x, arch=2, garch=0)", LOOSE, BRIEF),
    Case("fit_tarma_garch(returns, 1, 0)", LOOSE, GARCH_FIT),
    Case("fit_tarma(x).threshold_set(0.99)", FITTED, RESULT + "intervals low high plot()"),
    Case("select_tarma(x, 2, 1, [1, 2])", FITTED, SELECTION),
    Case("select_tarma(sunspots, 4, 0, criterion='aic')", EXACT, SELECTION),
    Case("compare_forecasts(x, horizon=2, origins=8, seed=1)", FITTED, COMPARISON + "plot()"),
    Case("compare_forecasts(x, 1, 0, 1, 0.2, 1, 1, 2, 6, 0.8, 1)", LOOSE, COMPARISON),
    # Saved models: least squares, robust and with a GARCH stage, each with its own kind of index
    Case("load_model('tarma.json')", EXACT, FIT + SET),
    Case("load_model('robust.json')", EXACT, FIT + SET),
    Case("load_model('garch.json')", EXACT, GARCH_FIT + "plot() save('again.json')"),
    Case("load_model('robust_garch.json')", EXACT, GARCH_FIT),
    Case("load_model('garch.json').forecast(4, seed=1)", EXACT, FORECAST + "plot()"),
    Case("load_model('tarma.json').forecast(2, (0.8, 0.9), 500, 1, 'normal')", EXACT, FORECAST),
    Case("load_model('garch.json').simulate(None, 1, 't', 7)", EXACT),
    Case("load_model('garch.json').simulate(30, 1, 'residuals')", EXACT),
    # Other tools
    Case("gls_unit_root_tests(walk)", EXACT, UNIT_ROOT),
    Case("gls_unit_root_tests(sunspots, 'c', max_lag=9)", EXACT, UNIT_ROOT),
    Case("gls_unit_root_tests(walk, lags=2)", EXACT, BRIEF),
    Case(
        "threshold_unit_root_test(walk, 0.2, 199, 1)",
        FITTED,
        RESULT + "statistic p_value threshold critical_values thresholds path plot()",
    ),
    Case("select_arma_order(y, 3, 2)", EXACT, RESULT + "ar ma scores"),
    Case("select_arma_order(sunspots, 4, 2, 'aic', 12)", EXACT, BRIEF),
    Case("entropy_dependence(x, max_lag=3)", EXACT, ENTROPY),
    Case("entropy_dependence(x, None, 2, 'linearity', 1, 99)", EXACT, ENTROPY + "beyond() plot()"),
    Case("entropy_dependence(x, y, 1, 'independence', 1, 99, True)", EXACT, ENTROPY),
    Case("smoothed_spectrum(sunspots)", EXACT, RESULT + "density peaks plot()"),
    Case("smoothed_spectrum(y, (5,), 12, 3, 2)", EXACT, BRIEF),
    # A stored config
    Case("analyse('config.toml', progress=False)", LOOSE, ANALYSIS + "plot('spectrum')"),
]

X, Y = "simulated.csv --column x", "simulated.csv --column y"
FILES = "--plot out.png --latex out.tex --digits 2 --csv out.csv"
ANALYSE = (
    "analyse simulated.csv --column hours --log10 --covariate price --period 1 --title Hours "
    "--simulated --seed 3 --set unit_root.bootstrap=99 --set test.bootstrap=99 "
    "--set test.ma=1 --set baseline.order=[1,0,0] --set baseline.garch=1 "
    "--set diagnostics.max_lag=2 --set diagnostics.surrogates=99 "
    "--set diagnostics.simulated_values=20000 --set diagnostics.bootstrap=19 --out analysis"
)

# Each runs with --json.
COMMANDS = [
    Case(f"test {X} {FILES}", FITTED),
    Case(f"test {Y} --arch 0 --convention published --start 1991 --end 2012-06", FITTED),
    Case(f"test {Y} --ar 2 --ma 0 --arch 2 --garch 0 --delay 1-2 --trim 0.15 --robust", FITTED),
    Case(f"test {Y} --tested const,ma1 --thresholds 0,0.5 --bootstrap 199 --seed 1", LOOSE),
    Case(f"test {Y} --bootstrap 199 --resampling multiplier --seed 1", FITTED),
    Case("test simulated.xlsx --sheet Monthly --column price --log10 --diff --arch 0", FITTED),
    Case(
        "test stacked.csv --column hours --where region=North --decimal , --missing none "
        "--date-column month --date-format %m/%Y --log10",
        FITTED,
    ),
    Case(f"fit {X} --level 0.9 --profile-plot set.svg --save out.json {FILES}", LOOSE),
    Case(f"fit {X} --arch 0 --ar 1,12 --lower-ma 3 --upper-ma 0 --threshold 0.3", FITTED),
    Case(f"fit {X} --arch 0 --lower-ar 1-2 --upper-ar 1 --ma 0 --loss robust --trim 0.2", FITTED),
    Case(f"fit {X} --arch 0 --select --ar 2 --ma 0 --delay 1,2 --criterion aic", FITTED),
    Case(f"forecast garch.json --horizon 3 --level 0.8 --paths 500 --seed 1 {FILES}", EXACT),
    Case(
        "forecast simulated.csv --column hours --log10 --arch 0 --horizon 2 --antilog "
        "--innovations normal --seed 1",
        FITTED,
    ),
    Case(f"forecast {X} --arch 0 --compare --origins 6 --horizon 2 --seed 1", FITTED),
    Case(
        "simulate --const 1 --ar 1:0.5,12:0.2 --ma 0.3 --omega 0.2 --alpha 0.1 --beta 0.8 --n 6 "
        "--burn-in 50 --noise-sd 0.1 --innovations t --df 6 --start 2010-01 --seed 1",
        EXACT,
    ),
    Case(
        "simulate --lower-const 1 --lower-ar -0.4 --lower-ma 0.2 --upper-const -1 --upper-ar 0.6 "
        "--upper-ma 0.1,0.1 --threshold 0.5 --delay 2 --n 6 --seed 1 --out out.csv",
        EXACT,
    ),
    Case("simulate garch.json --n 6 --innovations residuals --seed 1", EXACT),
    Case(ANALYSE, LOOSE),  # over the stored analysis's folder
]

# Beside the names in `tarma.__all__`, the manual shows these.
CALLABLES = [
    "tarma.replication.replicate.replicate",
    "tarma.replication.notebook.open_notebook",
]
METHODS = {
    "load_model('garch.json')": "forecast simulate threshold_set save plot to_latex",
    "load_model('garch.json').forecast(1)": "interval plot",
    "slmg_test(x)": "plot to_latex",
    "gls_unit_root_tests(walk)": "rejects",
    "entropy_dependence(x, max_lag=1)": "beyond plot",
}
