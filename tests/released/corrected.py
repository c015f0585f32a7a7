"""Results of a release that were wrong, and so are not held to.

Each entry names the cases, the values in them, and the fault. All their other values still hold, to
the same tolerance. The right values are tested with the code that gives them.
"""

from typing import NamedTuple


class Correction(NamedTuple):
    """`calls` and `values` are regular expressions for a case's call and for a value's path."""

    calls: str
    values: str
    reason: str


# The asymptotic p-value rejected too often, so the default is a bootstrap that suits the test.
CHANGED_DEFAULTS = {
    (test, old): new
    for test in ("slmg_test", "slm_test")
    for old, new in [
        ("*bootstrap=0", "*bootstrap=None"),
        ("*resampling='residual'", "*resampling=None"),
    ]
}

_OUTLIER = "A named outlier, and not its cleaned value, set a later regime and stood in the grid."
_JUMP = "A jump's later dates had one dummy for both regimes, which biased their AR terms."
_CHOOSER = (
    "threshold_test had a chooser of its own, which took a break in the dynamics or growth for a "
    "threshold. It now has the null of find_threshold, and so the numbers that rest on that null."
)

CORRECTIONS = [
    Correction(
        r"^fit_tarma(_garch)?\((sunspots|returns)|^load_model\('(tarma|robust|garch)\.json'\)$",
        r"/p_value/rows/(lower|upper)_",
        "A threshold that was not sharply estimated was taken as known.",
    ),
    Correction(
        r"^fit_tarma(_garch)?\((x\)|spiked)|^load_model\('robust_garch\.json'\)$"
        r"|^fit simulated.csv --column x --level",
        r"/p_value/rows/upper_(ar|ma)1$",
        "AR and MA terms whose roots may cancel were called significant in up to 40% of series.",
    ),
    Correction(
        r"^compare_forecasts\(x, horizon=2",
        r"/p_value/(values/)?1$",
        "Overlapping errors were given n - 1 degrees of freedom, and rejected too often.",
    ),
    Correction(
        r"^load_model\('garch\.json'\)$",
        r"/p_value/rows/(alpha|beta)1$",
        "Beta, which an unclear ARCH effect leaves unidentified, was called significant.",
    ),
    Correction(
        r"^analyse(\('terms| seasons/)",
        r"/values/(unit_root|cointegration)/.*_p_value$",
        "The unit-root tests' draws did not hold the series' season, and rejected too often.",
    ),
    Correction(
        r"^fit_arma_garch",
        r"^/conf_int.*/(0/rows/beta1|1/rows/(omega|alpha1))$",
        "The variance's symmetric 95% intervals missed in 13% to 16% of series of 500 values.",
    ),
    Correction(
        r"\.apply\(|--apply",
        r"^/forecast\(|^/json/(mean|median|lower_|upper_)",
        "An applied model resampled the residuals of the new window, however few and off centre.",
    ),
    Correction(
        r"slmg_test.*convention='tables'",
        "",
        "The first residuals were not those of the R package, whose statistics it now gives.",
    ),
    Correction(r"^slmg?_test\(shifted.*outliers=", r"^/(path|draws)/", _OUTLIER),
    Correction(
        r"^threshold_test\((y|shifted|walk),|^test .*--auto",
        r"/(test|tested|statistic|(asymptotic_)?p_value|critical_values|path|draws|null_fit)\b"
        r"|/arguments/(ar|ma|arch|garch|differences)$",
        _CHOOSER,
    ),
    Correction(r"^threshold_test\(shifted", r"/(df|threshold|threshold_variable)$", _CHOOSER),
    Correction(
        r"^analyse\('terms|^analyse seasons/",
        r"/threshold_test/(p_value|statistic|threshold)$",
        _CHOOSER,
    ),
    Correction(
        r"^fit_tarma\(shifted.*outliers=",
        r"/outlier_1996-10$|/lower_share$|/regime_(shares|variances)/",
        _OUTLIER,
    ),
    Correction(r"^analyse\('terms", r"/outlier_1996-10$|/threshold_set/high$", _OUTLIER),
    Correction(
        r"^analyse\('terms",
        r"/threshold_test/(statistic|threshold)$",
        "With a given trend or differences, the trending level was tested, and not the change.",
    ),
    Correction(
        r"outliers[= ]|jumps[= ]|^analyse\('terms|^analyse seasons/",
        r"/std_errors/.*(outlier|jump)_[-\d]+$",
        "A dummy leaves no residual at its date, so its standard error lacked that date's shock.",
    ),
    Correction(
        r"^fit .*--jumps 1996-09",
        r"^/json/(params|std_errors|ssr|sigma2|log_likelihood|[ab]ic|threshold|lower_share|regime_)"
        r"|^/json/(ergodicity|garch)/",
        _JUMP,
    ),
    Correction(r"^fit_tarma\(shifted.*jumps=", "", _JUMP),
    Correction(r"breaks=1", r"/[ab]ic$", "An estimated break date was not counted."),
    Correction(
        r"trend=True|differences=1|^load_model\('(terms|logged)",
        r"/ergodicity/verdict$",
        "The coefficients were said to establish it for a series with a trend or a unit root.",
    ),
    Correction(
        r"--band",
        r"/threshold_set/(high|intervals/1/1)$",
        "The search took in bands that left an outer regime less than its share of the dates.",
    ),
    Correction(
        r"simulate\(5, 1, exog=future",
        r"^$",
        "Regressors with none of the simulated dates were dropped in silence. They are refused.",
    ),
]
