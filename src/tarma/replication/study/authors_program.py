"""Five of the paper's numbers, rerun with the authors' own test in a separate run.

That run used tseriesTARMA 0.5-1 on rugarch 1.4-9 and Rsolnp 1.16, and this project does not repeat
it. The five were picked from those that differed from ours in version 0.1.0, whose `tables`
convention had another first residual. No figure here enters a result of ours.
"""

import numpy as np
import pandas as pd

SERIES = 4_000  # in each cell
PAPER_SERIES = 10_000
ERRORS = 2  # the standard errors within which the program gives a published number
SOURCE = f"tseriesTARMA 0.5-1, {SERIES:,} series a number"

# sLMg's rejections in percent, by their program and by version 0.1.0 on the same series.
_RERUN = pd.DataFrame(
    [
        ("power_raw", "B", np.nan, np.nan, -1.05, 500, 98.4, 97.0),
        ("power_raw", "B", np.nan, np.nan, -0.9, 200, 94.6, 92.3),
        ("size", "B", 0.9, 0.8, np.nan, 100, 6.8, 4.8),
        ("size", "A", 0.9, 0.8, np.nan, 100, 5.5, 4.1),
        ("size", "B", 0.6, -0.4, np.nan, 500, 3.9, 3.3),
    ],
    columns=["table", "case", "phi", "theta", "psi", "n", "program", "ours_before"],
).assign(test="sLMg")


def beside(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rows of `comparison` that were rerun, with the program's figure and its distance.

        program_errors = (program - published) / sqrt(p (100 - p) (1 / 4,000 + 1 / 10,000))

    where p pools the two percentages by their series.
    """
    rows = _RERUN.merge(comparison)
    pooled = (SERIES * rows["program"] + PAPER_SERIES * rows["published"]) / (SERIES + PAPER_SERIES)
    std_error = np.sqrt(pooled * (100 - pooled) * (1 / SERIES + 1 / PAPER_SERIES))
    distance = (rows["program"] - rows["published"]) / std_error
    return rows.assign(program_errors=distance, program_gives_it=distance.abs() <= ERRORS)
