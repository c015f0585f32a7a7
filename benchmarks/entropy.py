"""Times of the entropy measure and the other tools of the applied analysis, on 732 values."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import tarma
from benchmarks.timing import Work, timed
from tarma.replication.stand_in.model import stand_in_frame


def works() -> Iterator[Work]:
    frame = stand_in_frame(seed=1)
    x = np.log10(frame["hours"])
    y = np.log(frame["price"])
    entropy = partial(tarma.entropy_dependence, x, seed=1)
    calls = {
        "Entropy to lag 12, 1,000 permutations": partial(entropy, null="independence"),
        "Entropy to lag 12, 1,000 AR surrogates": partial(entropy, null="linearity"),
        "Cross entropy at 25 lags, 1,000 permutations": partial(
            entropy, y, null="independence", prewhiten=True
        ),
        "Threshold unit-root test, 1,000 draws": partial(tarma.threshold_unit_root_test, x, seed=1),
        "Order selection up to (12,12)": partial(tarma.select_arma_order, x),
        "GLS unit-root tests": partial(tarma.gls_unit_root_tests, x),
    }
    for name, call in calls.items():
        yield Work(name, partial(timed, call))
