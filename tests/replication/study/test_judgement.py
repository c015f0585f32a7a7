"""Each claim takes each status on tables made to deserve it."""

import numpy as np
import pandas as pd
import pytest

from tarma.replication.study import judgement
from tarma.replication.study.comparison import published
from tarma.replication.verdict import Status

YES, CAVEAT, NO = Status.REPLICATED, Status.CAVEAT, Status.NOT_REPLICATED


def made_up(table, under_published, under_theory):
    rows = published(table).assign(design="tables", std_error=0.2)
    versions = {"published": under_published, "theory": under_theory}
    return pd.concat(
        [rows.assign(convention=name, percent=percent) for name, percent in versions.items()],
        ignore_index=True,
    )


def short_and_negative(rows):
    return np.where((rows["n"] == 100) & (rows["theta"] == -0.8), 9.0, 3.0)


@pytest.mark.parametrize(
    ("paper", "theory", "status"),
    [(3.0, 7.8, YES), (5.0, 8.0, CAVEAT), (short_and_negative, 5.0, CAVEAT), (8.0, 5.0, NO)],
)
def test_slmg_size(paper, theory, status):
    assert judgement.slmg_size(made_up("size", paper, theory)).status == status


def growing(rows):
    return 10 + rows["n"] / 50


@pytest.mark.parametrize(
    ("paper", "theory", "status"),
    [(growing, growing, YES), (growing, 5.0, CAVEAT), (lambda r: 40 - growing(r), growing, NO)],
)
def test_slm_size(paper, theory, status):
    assert judgement.slm_size(made_up("size", paper, theory)).status == status


def losing(points, at_worst=0):
    return lambda rows: 50 - (rows["test"] == "sLMg") * (points + at_worst * (rows["psi"] == -0.9))


@pytest.mark.parametrize(
    ("paper", "theory", "status"),
    [
        (losing(4), losing(-20), YES),
        (losing(0, at_worst=11), losing(0), CAVEAT),
        (losing(0), losing(6), CAVEAT),
        (losing(6), losing(0), NO),
    ],
)
def test_power(paper, theory, status):
    assert judgement.power(made_up("power_size_corrected", paper, theory)).status == status


@pytest.mark.parametrize(
    ("added", "at_5000", "status"), [(2.0, 6.0, YES), (2.0, 20.0, CAVEAT), (4.0, 6.0, NO)]
)
def test_noise(added, at_5000, status):
    rows = published("noise_size").assign(std_error=0.2, percent=lambda r: 4 + added * (r.snr == 5))
    long = pd.DataFrame({"n": [500, 2000, 5000], "percent": [9.0, 6.0, at_5000]})
    claim = judgement.noise(rows, long.assign(snr=5.0, convention="published", std_error=0.5))
    assert claim.status == status
    assert f"9 / 6 / {at_5000:.0f}% at n = 500 / 2,000 / 5,000" in claim.evidence
