"""The residual bootstrap's series against the public simulator."""

from dataclasses import replace

import numpy as np
import pytest
from reference import outside

import tarma
from tarma.inference.resample import resample
from tarma.models.null_fit import fit_conditional, linear_process


@pytest.mark.parametrize("orders", [(1, 1, 1, 1), (0, 0, 0, 0), (2, 0, 1, 2), (0, 2, 2, 0)])
def test_each_row_is_its_own_fit_driven_by_its_own_residuals(orders):
    series = np.array([outside.series("null_500"), np.ones(500), outside.series("threshold_500")])
    fits, rows = fit_conditional(series, orders, True, True), np.array([0, 1, 2, 2])
    drawn = resample(fits, rows, np.random.default_rng(0))
    picks = np.random.default_rng(0).integers(500 - orders[0], size=(4, 700))
    assert np.isnan(drawn[1]).all()
    for at in 0, 2, 3:
        row = rows[at]
        process = linear_process(fits.original_params()[row], orders)
        centred = replace(process, lower=replace(process.lower, const=0.0))
        z = (fits.residuals[row] / np.sqrt(fits.variances[row]))[orders[0] :]
        shocks = ((z - z.mean()) / z.std())[picks[at]]
        expected = tarma.simulate(centred, 500, innovations=shocks, burn_in=200)
        np.testing.assert_allclose(drawn[at], series[row].mean() + expected, atol=1e-9)
