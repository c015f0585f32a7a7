import math
from dataclasses import replace

import numpy as np
import pytest

import tarma
from tarma.inference.specification import CONVENTIONS
from tarma.montecarlo.experiment import fingerprint
from tarma.replication.study import designs
from tarma.replication.study.comparison import published
from tarma.replication.study.designs import PowerCell, SizeCell, simulate_block


@pytest.mark.parametrize(
    ("table", "cells", "count"),
    [
        ("size", designs.size_cells(), 315),
        ("power_raw", designs.power_cells(), 72),
        ("power_size_corrected", designs.power_cells(), 72),
        ("noise_size", designs.noise_size_cells(), 252),
        ("noise_power_size_corrected", designs.noise_power_cells(), 288),
    ],
)
def test_the_cells_are_those_of_the_published_table(table, cells, count):
    keys = list(published(table).columns[:-2])
    printed = set(published(table)[keys].itertuples(index=False, name=None))
    assert {tuple(getattr(cell, key) for key in keys) for cell in cells} == printed
    assert len(cells) == count


def by_hand(z, plain, a, b, below, above):
    """One series from the paper's equations; `below` and `above` are (const, ar, ma)."""
    h, eps = 1 / (1 - a - b), []
    for shock in z:
        eps.append(math.sqrt(h) * shock)
        h = 1 + a * eps[-1] ** 2 + b * h
    eps[: len(plain)] = plain
    x, last = [0.0], 0.0
    for innovation in eps:
        const, ar, ma = below if x[-1] <= 0 else above
        x.append(const + ar * x[-1] + ma * last + innovation)
        last = innovation
    return x[501:]


HALF, SHIFTED = (0.5, 0.5, 0.5), (-0.1, -0.1, -0.1)


@pytest.mark.parametrize(
    ("cell", "garch", "below", "above", "plain_start"),
    [
        (SizeCell("A", 0.9, -0.4, 60), (0.04, 0.95), (0, 0.9, -0.4), (0, 0.9, -0.4), False),
        (SizeCell("B", -0.3, 0.8, 60), (0.3, 0), (0, -0.3, 0.8), (0, -0.3, 0.8), False),
        (PowerCell("C", -0.6, 60), (0.4, 0.4), HALF, SHIFTED, True),
        (designs.as_in_text(PowerCell("C", -0.6, 60)), (0.8, 0.1), SHIFTED, HALF, False),
        (
            PowerCell("B", -0.6, 60, moving_average=False),
            (0.3, 0),
            (0.5, 0.5, 0),
            (-0.1, -0.1, 0),
            True,
        ),
    ],
)
def test_a_block_follows_the_equations(cell, garch, below, above, plain_start):
    rng = np.random.default_rng(1)
    z, plain = rng.standard_normal((3, 560)), rng.standard_normal((3, 500 * plain_start))
    expected = [by_hand(*shocks, *garch, below, above) for shocks in zip(z, plain, strict=True)]
    block = simulate_block(cell, np.random.default_rng(1), 3)
    np.testing.assert_allclose(block, expected, rtol=1e-9, atol=1e-9)


def test_the_noise_has_the_variance_that_the_ratio_asks_for():
    cell = SizeCell("B", 0.6, 0.0, 200, snr=5.0)
    noisy = simulate_block(cell, np.random.default_rng(2), 200)
    clean = simulate_block(replace(cell, snr=math.inf), np.random.default_rng(2), 200)
    variance_of_x = 1 / (1 - 0.3) / (1 - 0.6**2)
    assert (noisy - clean).var() == pytest.approx(variance_of_x / 5, rel=0.03)


def test_accumulated_noise_has_the_variance_of_all_the_weaker_levels_too():
    cells = (SizeCell("B", 0.6, 0.0, 200, snr) for snr in designs.RATIOS)
    ratios = [designs.with_accumulated_noise(cell).snr for cell in cells]
    assert ratios == pytest.approx([math.inf, 50, 1 / 0.12, 1 / 0.32], rel=1e-4)


def test_the_seeds_of_cells_are_those_of_the_first_release():
    cells = SizeCell("A", -0.9, -0.8, 100), PowerCell("A", 0.0, 100)
    assert [fingerprint(cell) for cell in cells] == ["37c95d8936070465", "32cefb7a956d3f12"]


@pytest.mark.parametrize("convention", ["theory", "tables"])
@pytest.mark.parametrize("cell", [SizeCell("B", 0.3, 0.4, 200), PowerCell("C", -0.3, 200, 10.0)])
@pytest.mark.parametrize("arch_in_b", [False, True])
def test_the_study_computes_what_the_public_tests_do(convention, cell, arch_in_b):
    garch = 0 if arch_in_b and cell.case == "B" else 1
    task = designs.Statistics(convention=CONVENTIONS[convention], arch_in_b=arch_in_b)
    values = task(cell, np.random.default_rng(5), 3)
    for x, (ours, plain) in zip(
        simulate_block(cell, np.random.default_rng(5), 3), values, strict=True
    ):
        test = tarma.slmg_test(x, garch=garch, convention=convention)
        assert ours[0] == pytest.approx(test.statistic)
        assert ours[2] == (test.null_fit.params["alpha1"] < designs.NO_ARCH)
        assert plain[0] == pytest.approx(tarma.slm_test(x, convention=convention).statistic)


def test_the_ablations_own_way_to_the_statistic_is_the_librarys():
    cell, task = (
        SizeCell("C", 0.9, -0.8, 100),
        designs.Statistics(("sLMg",)),
    )  # the roots nearly cancel
    usual = task(cell, np.random.default_rng(5), 200)
    own = replace(task, fit_options=(("from_mean", True),))(cell, np.random.default_rng(5), 200)
    np.testing.assert_allclose(own, usual)
    failed = np.isnan(usual[:, 0, 0])
    assert failed.any()
    assert not usual[failed, 0, 1:].any()
