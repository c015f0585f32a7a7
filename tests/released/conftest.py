"""The one default that has changed: the p-value of the sup-LM tests is now a bootstrap's."""

import pytest


@pytest.fixture(autouse=True)
def with_the_asymptotic_default(monkeypatch):
    """As if a call without `bootstrap` said `bootstrap=0`. Then each of its old numbers holds.

    tests/inference/test_sup_lm.py shows that the new default changes the p-value and no statistic.
    """
    monkeypatch.setattr("tarma.inference.bootstrap.DEFAULT_DRAWS", 0)
