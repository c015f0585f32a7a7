"""The default p-value under each kind of null, on one core, beside the most that it may cost."""

from collections.abc import Iterator
from functools import partial

import tarma
from benchmarks.series import NULL, simulated, threshold_and_leverage
from benchmarks.timing import Work, on_series

# Each null's arguments, and its target in units.
_NULLS = {
    "ARMA(1,1)-GARCH(1,1)": ({}, 20),
    "ar=[1, 12]": ({"ar": [1, 12]}, 45),
    "leverage": ({"leverage": True}, 50),
    "leverage and monthly means": ({"leverage": True, "seasonal": 12}, 70),
    "ar=[1, 12], ma=[1, 12]": ({"ar": [1, 12], "ma": [1, 12]}, 150),
}


def _statistic(x: object) -> float:
    return tarma.slmg_test(x, convention="published").statistic


def works() -> Iterator[Work]:
    null = partial(simulated, NULL)
    for name, (options, target) in _NULLS.items():
        draws = partial(tarma.slmg_test, bootstrap=999, seed=0, **options)
        yield on_series(f"999 draws: {name} (target {target})", null, 732, draws)
    find = partial(tarma.find_threshold, seed=0)
    name = "find_threshold: threshold, leverage (target 100)"
    yield on_series(name, threshold_and_leverage, 732, find)
    yield on_series("One statistic under published", null, 500, _statistic)
