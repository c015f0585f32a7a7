"""Times of the entropy measure and the other tools of the applied analysis, on 732 values."""

from collections.abc import Iterator

import numpy as np

import tarma
from benchmarks.timing import best_time
from tarma.replication.stand_in.model import stand_in_frame


def rows() -> Iterator[tuple[str, str, str]]:
    frame = stand_in_frame(seed=1)
    x, y = np.log10(frame["hours"]), np.log(frame["price"])
    calls = {
        "Entropy to lag 12, 1,000 permutations": (
            lambda: tarma.entropy_dependence(x, null="independence", seed=1),
            "15 s",
        ),
        "Entropy to lag 12, 1,000 AR surrogates": (
            lambda: tarma.entropy_dependence(x, null="linearity", seed=1),
            "15 s",
        ),
        "Cross entropy at 25 lags, 1,000 permutations": (
            lambda: tarma.entropy_dependence(x, y, null="independence", seed=1, prewhiten=True),
            "",
        ),
        "Threshold unit-root test, 1,000 draws": (
            lambda: tarma.threshold_unit_root_test(x, seed=1),
            "",
        ),
        "Order selection up to (12,12)": (lambda: tarma.select_arma_order(x), ""),
        "GLS unit-root tests": (lambda: tarma.gls_unit_root_tests(x), ""),
    }
    for what, (call, target) in calls.items():
        yield f"{what}, n = 732", f"{best_time(call, repeats=2):.3g} s", target
