import numpy as np
import pandas as pd
import pytest

import tarma
from tarma.replication.paths import PUBLISHED
from tarma.replication.stand_in import methods, model
from tarma.replication.stand_in.model import (
    CALIBRATED,
    INNOVATION_SD,
    PRINTED,
    Cell,
    mean_coefficients,
    paths,
    stand_in_frame,
)


def printed_numbers(process):
    garch = process.garch
    return mean_coefficients(process).to_dict() | {
        "threshold": process.threshold,
        "a0": garch.omega / INNOVATION_SD**2,
        "a1": garch.alpha[0],
        "b1": garch.beta[0],
    }


def test_the_models_are_the_published_one_and_one_that_rounds_to_it():
    table = pd.read_csv(PUBLISHED / "strikes.csv").query("step in ('tarma', 'tarma_garch')")
    published = table.set_index("quantity")["value"].to_dict()
    assert printed_numbers(PRINTED) == pytest.approx(published)
    assert printed_numbers(CALIBRATED) == pytest.approx(published, abs=0.0049)


def test_a_shift_moves_each_printed_number_once():
    shifts = np.arange(1, model.NUMBERS + 1) / 10_000
    moved = pd.Series(printed_numbers(model.shifted(PRINTED, shifts)))
    assert sorted(moved - pd.Series(printed_numbers(PRINTED))) == pytest.approx(shifts)


def test_calibration_brings_the_threshold_inside_the_search():
    rng = np.random.default_rng(1)
    printed, calibrated = (
        model.as_given(model.VARIANTS[name], rng, 3)[:, 2].mean()
        for name in ("as printed", "calibrated")
    )
    assert printed < methods.TRIM and 0.35 < calibrated < 0.55


def test_paths_have_forgotten_their_start():
    lower = paths(CALIBRATED, np.random.default_rng(1), 600, n=8000) <= CALIBRATED.threshold
    assert lower[:, :732].mean() == pytest.approx(lower[:, -732:].mean(), abs=0.035)


def test_every_stand_in_visits_both_regimes():
    hours = [stand_in_frame(seed)["hours"] for seed in range(30)]
    assert all(0.25 <= np.mean(np.log10(x) <= CALIBRATED.threshold) <= 0.75 for x in hours)


def test_the_frame_reads_as_the_italian_file_does(tmp_path):
    frame = stand_in_frame(1)
    assert frame.equals(stand_in_frame(1)) and not frame.equals(stand_in_frame(2))
    assert list(frame) == ["month", "hours", "salary", "price"]
    frame.to_csv(tmp_path / "strikes.csv", index=False)
    hours = tarma.read_series(tmp_path / "strikes.csv", "hours")
    assert hours.index.equals(pd.period_range("1949-01", "2009-12", freq="M"))
    assert hours.to_numpy() == pytest.approx(frame["hours"])


@pytest.mark.parametrize("convention", ["theory", "published"])
def test_power_is_that_of_the_public_test(convention):
    found = methods.Statistic(convention)(Cell("calibrated"), np.random.default_rng(1), 2)
    expected = [
        tarma.slmg_test(x, garch=2, trim=0.2, convention=convention).statistic
        for x in paths(CALIBRATED, np.random.default_rng(1), 2)
    ]
    assert found[:, 0] == pytest.approx(expected, rel=1e-5)


def test_summary_counts_failures_and_measures_bias_and_coverage():
    def row(error, converged=1):
        errors = [0.1] * len(methods.TRUTH)
        return [*(methods.TRUTH + error), *errors, 6.23 + error, error < 0.2, converged, 0.4]

    failed = [np.nan] * (len(methods.COLUMNS) - 1) + [1.0]
    rows = [row(-0.1), row(0.0), row(0.19, converged=0), row(0.31), failed]
    rows[3][-1] = 0.9  # the one that misses has its threshold out of reach
    table = methods.summarise_fits(pd.DataFrame(np.array(rows), columns=methods.COLUMNS))
    assert np.allclose(table["bias"], 0.1) and np.allclose(table["coverage"], 75)
    assert np.allclose(table["coverage_in_reach"], 100)
    assert table.iloc[0][["series", "failures", "not_converged"]].tolist() == [5, 1, 1]


def test_the_published_critical_value_of_mz_alpha_is_not_that_of_a_5_percent_test():
    walk, rng = methods.Walk(), np.random.default_rng(2)
    blocks = [methods.walk_statistics(walk, rng, 1000) for _ in range(2)]
    tallies = pd.DataFrame([methods.tally_walks(walk, values) for values in blocks])
    table = methods.summarise_walks(tallies.assign(size=1000))
    assert table["published"].tolist() == [-21.30, 5.48, -2.91]
    assert table["ours_level"].between(3, 6.5).all() and table["published_level"][0] < 2.5
    assert table["quantile"].tolist() == pytest.approx(table["ours"].tolist(), rel=0.08)
