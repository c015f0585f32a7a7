"""What release 0.2.0 (commit 4612b16) added, and how closely each result must hold.

The cases are the calls that its manual shows, on the earlier releases' series and with few draws.
"""

from released.cases import EXACT, FITTED, LOOSE, RESULT, Case
from released.second.cases import AHEAD, DRAWN, FIT, SAVED, SHIFTED, TEST, X

# Which null the one call chooses may improve. What it finds in a plain series may not change.
FOUND = (
    "verdict threshold_variable delay breaks answer reasons call summary() plot() "
    "fit.regime_table().summary() null_fit.summary() candidates.shape[1]>2 test.df>0 p_value>0"
)
CORRECTING = (
    "ar=1, ma=0, threshold=0, threshold_variable='diff', differences=1, error_correction=True, "
    "intercept=False, common=['ar']"
)
CHECKS = RESULT + "table failed() plot() "

# The calls that made the saved models, of version 3.
MODELS = {
    "breaking.json": "fit_tarma(shifted[:200], 1, 0, seasonal=12, breaks=['2002-07'], "
    "breaking=['const', 'ar1'], jumps={'1996-09': 0.5})",
    "correcting.json": f"fit_tarma(x[:150], {CORRECTING})",
    "variances.json": "fit_tarma_garch(x[:250], ma=0, method='joint', switching=['variance'])",
    "prepared.json": "fit_tarma(read_series('simulated.csv', 'hours', "
    "log10=True, end='2002'), ma=0)",
    "found.json": "find_threshold(x[:200], 39, 1).fit",
}

PYTHON = [
    Case("find_threshold(x, 99, 1)", LOOSE, FOUND),
    Case("slmg_test(x, threshold_variable=['level', 'diff', {1: 1, 13: -1}], delay=[1, 2], "
         "bootstrap=39, seed=1)", LOOSE, TEST + "candidates threshold_variable fit().params"),
    Case("slmg_test(y, bootstrap=199, seed=1, stop_after=5)", LOOSE, "p_value draws"),
    Case("slmg_test(x)", FITTED, "statistic asymptotic_p_value variable null_warnings"),
    Case("slmg_test(x, convention='tables')", FITTED, TEST),
    Case("slm_test(y, tested='ar', convention='published')", FITTED, TEST),
    Case(f"fit_tarma(x, {CORRECTING}).wald_test('lower_level = upper_level')", EXACT,
         RESULT + "statistic df p_value"),
    Case("fit_tarma(x, ma=0, switching=['variance'])", FITTED, FIT + AHEAD),
    Case(MODELS["breaking.json"], FITTED, FIT + AHEAD),
    Case("fit_arma_garch(x, ma=0)", FITTED, "tvalues pvalues conf_int() conf_int(alpha=0.1)"),
    Case("fit_arima(walk, (0, 1, 1), drift=True)", LOOSE, "params"),
    # Saved models
    Case("load_model('breaking.json')", EXACT, SAVED + DRAWN),
    Case("load_model('correcting.json')", EXACT, SAVED),
    Case("load_model('variances.json')", EXACT, SAVED + DRAWN + "garch.params"),
    Case("load_model('prepared.json')", EXACT, SAVED + DRAWN),
    Case("load_model('found.json')", EXACT, SAVED + DRAWN),
    Case("load_model('found.json').diagnostics(bootstrap=99)", FITTED, CHECKS),
    Case("load_model('found.json').regime_table()", EXACT, RESULT + "table"),
    Case("load_model('found.json').skeleton()", EXACT, RESULT + "fixed_points period plot()"),
    Case("load_model('breaking.json').apply(shifted)", EXACT, "resid " + AHEAD),
    Case("load_model('variances.json').impulse_response(3, [-2, 2], 1, paths=200, units='sd', "
         "kind='fixed', bands=False)", EXACT, "responses"),
    Case("compare_fits({name: load_model(f'{name}.json') for name in ('found', 'linear')})", EXACT,
         "summary(coefficients=True)>'' to_latex(coefficients=True)>'' to_html()>'' table"),
]  # fmt: skip

# The stored analysis is of a config of format 2, with every kind of value that its manual shows.
ANALYSE = "analyse search.toml --out search"

COMMANDS = [
    Case(f"test {X} --threshold-variable level --threshold-variable diff --delay 1-2 --robust "
         "--bootstrap 39 --stop-after 5 --seed 1", LOOSE),
    Case(f"fit {X} --ma 0 --arch 0 --switching variance --threshold 0.3 "
         "--wald 'lower_ar1 = upper_ar1' --regime-table --skeleton", FITTED),
    Case(f"fit {SHIFTED} --ma 0 --arch 0 --breaks 2002-07 --breaking const,ar1 "
         "--jumps 1996-09=0.5", FITTED),
    Case(f"fit {X} --ma 0 --arch 0 --differences 1 --error-correction --no-intercept", FITTED),
    Case("compare found.json linear.json --coefficients --latex out.tex", EXACT),
    Case("forecast prepared.json --apply simulated.csv --column hours --horizon 2 --antilog "
         "--paths 500 --seed 1", EXACT),
]  # fmt: skip

CALLABLES = []
METHODS = {"load_model('found.json')": "conf_int diagnostics regime_table skeleton wald_test"}
