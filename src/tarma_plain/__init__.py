"""The method of Angelini, Castellani, Giannerini and Goracci (arXiv:2308.00444), written plainly.

There is a function for each equation, under the paper's symbols and numbers. Read in this order:

    model.py       Eqs. 1-9: the process, and the recursions for its errors and their variances
    null.py        Eq. 5: the Gaussian likelihood, and its maximum under the null
    statistic.py   Eqs. 10-12: the derivatives, the score, the information, T_n(r) and T_n
    limit.py       Eq. 13: Proposition 1 and Theorems 2 and 3, with the limit by simulation
    estimation.py  Eq. 17: the two-stage fit of a TARMA-GARCH model
    checks.py      Section 4: the unit-root statistics and the entropy measure

A paragraph that starts with "Departure" says where the code differs from the printed text, and one
that starts with "Choice" where the text is silent. docs/errata.md has the evidence for them.

This package takes plain arrays with a row for each date, and does not check them. It shares no code
with `tarma`, the fast engine, which the tests and `make verify` hold to it.
"""

from tarma_plain.statistic import slm_statistic, slmg_statistic

__all__ = ["slm_statistic", "slmg_statistic"]
