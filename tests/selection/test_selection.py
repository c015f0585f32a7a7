import itertools
import json

import numpy as np
import pytest
from statsmodels.datasets import macrodata

from tarma import InputError, Process, Regime, fit_tarma, select_tarma, simulate

PROCESS = Process(Regime(0.5, {1: 0.6}), Regime(-0.5, {2: -0.4}, 0.5), delay=2)
X = simulate(PROCESS, 500, seed=0)


def test_a_clear_model_is_usually_found():
    found = [select_tarma(simulate(PROCESS, 500, seed), 2, delay=[1, 2]) for seed in range(5)]
    assert {chosen.delay for chosen in found} == {2}
    # BIC keeps an idle lag now and then.
    assert sum((chosen.ar, chosen.ma) == (((1,), (2,)), ((), (1,))) for chosen in found) >= 3
    chosen = found[0]
    assert chosen.fit.ssr == fit_tarma(X, chosen.ar, chosen.ma, chosen.delay).ssr
    assert json.loads(chosen.to_json())["models"][0]["model"] == "delay 2"
    assert chosen.warnings == ()


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_choice_is_the_best_of_all_subsets_on_the_common_sample(criterion):
    x = X[:200] * 50
    subsets = list(itertools.product([[], [1], [2], [1, 2]], repeat=2))
    best = min(getattr(fit_tarma(x, ar, 0, delay=2), criterion) for ar in subsets)
    chosen = select_tarma(x, ar=2, ma=0, delay=[1, 2], criterion=criterion)
    assert chosen.n_used == 198
    assert chosen.table.loc["delay 2", criterion] == pytest.approx(best)


def test_a_fit_at_the_edge_of_invertibility_is_never_chosen():
    x = simulate(Process(Regime(ma=-1)), 200, seed=2)
    assert not fit_tarma(x).converged
    chosen = select_tarma(x, ar=1, delay=1)
    assert chosen.fit.converged and np.isfinite(chosen.table["bic"]).all()


def test_a_choice_that_rests_on_the_first_date_gets_a_warning():
    changes = macrodata.load_pandas().data["unemp"].diff().round(1)
    assert "unstable" in select_tarma(changes, delay=1).warnings[0]


def test_a_linear_series_gets_a_warning():
    chosen = select_tarma(simulate(Process(Regime(0, 0.6, 0.4)), 400, seed=0), delay=1)
    assert chosen.table.index[0] == "linear"
    assert chosen.table.loc["linear", ["lower_ar", "lower_ma"]].tolist() == ["1", "1"]
    assert "may be no threshold" in chosen.warnings[0]


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X, {"criterion": "hq"}, "criterion"),
        (X, {"delay": []}, "delay must"),
        (X, {"delay": 0}, "delay"),
        (X[:13], {}, "at least 33"),
        (np.maximum(X, X.quantile(0.9)), {}, "Every candidate"),
    ],
)
def test_bad_input_gets_a_message(x, options, message):
    with pytest.raises(InputError, match=message):
        select_tarma(x, **options)


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_the_choice_does_not_depend_on_the_units(factor, shift):
    base, moved = (select_tarma(x, ar=2, delay=2) for x in (X[:150], X[:150] * factor + shift))
    assert (moved.ar, moved.ma) == (base.ar, base.ma)
    gaps = [chosen.table["bic"].diff().iloc[1] for chosen in (base, moved)]
    assert gaps[1] == pytest.approx(gaps[0], rel=1e-5)
