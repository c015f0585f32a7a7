"""What models that were saved without their preparation still show of it."""

from dataclasses import replace

import numpy as np

from tarma.calendars import seasons
from tarma.model import transients
from tarma.model.data import Data
from tarma.model.structure import Model


def recovered(model: Model, data: Data) -> Data:
    """`data` with the seasons' phase and the late outliers that its stored regressors imply."""
    preparation = replace(data.preparation, season_phase=_season_phase(model, data))
    late = dict.fromkeys(_late_outliers(model, data), 0.0)
    measured = transients.measured(model, data, late)
    in_fitted_series = [one._replace(position=one.position + data.origin) for one in measured]
    return replace(data, preparation=replace(preparation, transients=tuple(in_fitted_series)))


def _season_phase(model: Model, data: Data) -> int:
    """What makes the last date's season the one that its stored dummies give it."""
    terms = model.regressors
    if not terms.seasonal:
        return 0
    dummies = [data.regressors[terms.names.index(name), -1] for name in terms.groups["seasonal"]]
    stored = int(np.dot(dummies, np.arange(1, terms.seasonal)))
    return int(stored - seasons(data.sample.index, terms.seasonal)[-1]) % terms.seasonal


def _late_outliers(model: Model, data: Data) -> list[int]:
    """The positions of the outliers that are still lags after the last date.

    The earliest dummy is an outlier, and accounts for those at its lags; and so on.
    """
    lags = transients.equation_lags(model)
    dummies = {at - data.origin for at, _ in model.regressors.pulses}
    outliers = []
    while dummies:
        outliers.append(min(dummies))
        dummies -= {outliers[-1] + lag for lag in lags}
    return [at for at in outliers if at < len(data) <= at + max(lags)]
