"""Tails that are found without holding, or without revaluing, everything are those of the plain way."""

import numpy as np
import pandas as pd
import pytest

import riskgrid
from riskgrid.api.demo import synthetic_history
from riskgrid.errors import InputError
from tests.support.options import priced_by
from tests.support.samples import AS_OF, config, mixed_book, swap

FIGURES = ["var", "es", "var_low", "var_high", "es_low", "es_high"]


@pytest.mark.parametrize("sampling", ["random", "stratified"])
def test_books_ranked_in_groups_get_the_same_figures(tmp_path, monkeypatch, sampling):
    var = {"method": "monte_carlo", "paths": 40_000, "confidence": [0.9, 0.99], "sampling": sampling, "pnl_depth": 1}
    settings = config(mixed_book(), var={"a": var})
    whole = riskgrid.run(settings, out=tmp_path / "whole")
    monkeypatch.setattr("riskgrid.analyses.ranking._GROUP_CELLS", 9000)
    groups = riskgrid.run(settings, out=tmp_path / "groups")
    assert groups.manifest["blocks"]["total"] > whole.manifest["blocks"]["total"]
    for table, columns in (("var", FIGURES), ("pnl", ["pnl"]), ("contributions", ["component_var"])):
        np.testing.assert_allclose(groups[table][columns], whole[table][columns], rtol=1e-9, atol=1e-6)


def test_a_tail_that_cannot_fit_is_refused_before_any_work(tmp_path):
    var = {"a": {"method": "monte_carlo", "paths": 100_000_000, "confidence": 0.5}}
    with pytest.raises(InputError, match=r"var.a: its tail would hold 50,0.* Raise the lowest confidence"):
        riskgrid.check(config(mixed_book(), var=var))


def option_book():
    """Ordinary swaptions, a delta-hedged sold straddle, and one-week options sold far out of the money."""
    rng = np.random.default_rng(5)

    def swaption(name, book, days, years, **terms):
        expiry = AS_OF + pd.Timedelta(days=int(days))
        maturity = expiry + pd.DateOffset(years=int(years))
        return swap(name, maturity, start=None, expiry=expiry, book=book, **terms) | {"type": "swaption"}

    rows = [
        swaption(f"S{n}", "Flow", rng.integers(20, 900), rng.integers(1, 9), rate=rng.uniform(3, 5), notional=size)
        for n, size in enumerate(rng.normal(0, 1e7, 40))
    ]
    rows += [swaption(side, "Straddle", 30, 5, rate=4.0, side=side, notional=-1e7) for side in ("pay", "receive")]
    rows += [swaption(f"W{years}", "Wings", 7, years, rate=4.75, notional=-3e6) for years in (1, 4, 9)]
    bonds = mixed_book(5).assign(book="Bonds")
    return pd.concat([pd.DataFrame(rows), bonds])


@pytest.mark.slow
def test_screened_paths_give_the_figures_of_direct_revaluation(tmp_path, monkeypatch):
    monkeypatch.setattr("riskgrid.analyses.ranking._WORTH_SCREENING", 0)
    history = synthetic_history(600)
    entry = {"method": "monte_carlo", "paths": 20_000, "horizon_days": 10, "pnl_depth": 1}
    var = {"screened": entry, "direct": entry | {"screening": False}}
    run = riskgrid.run(config(option_book(), history + 4 - history.iloc[-1], var=var, **priced_by()), out=tmp_path)
    screened, direct = (run["var"].query(f"analysis == {name!r}").set_index("book")[FIGURES] for name in var)
    assert direct["es"]["Wings"] > 2 * direct["var"]["Wings"] > 0
    np.testing.assert_allclose(screened, direct, rtol=1e-9)
    screened, direct = (
        run["pnl"].query(f"analysis == {name!r}").sort_values(["book", "scenario"]).reset_index() for name in var
    )
    exact = ~screened["by_proxy"]
    np.testing.assert_allclose(screened["pnl"][exact], direct["pnl"][exact], atol=1e-6)
    revalued = run["screening"].set_index("book")["revalued"]
    assert revalued.to_dict() == exact.groupby(screened["book"]).sum().to_dict()
    assert revalued["Total"] < 2000 and revalued["Bonds"] == 20_000 and not direct["by_proxy"].any()


@pytest.mark.slow
def test_many_small_books_share_chunks_and_still_get_their_own_tails(tmp_path, monkeypatch):
    monkeypatch.setattr("riskgrid.analyses.ranking._WORTH_SCREENING", 0)
    book, entry = option_book(), {"method": "monte_carlo", "paths": 8000}
    book["book"] += "/" + book["trade_id"]
    var = {"screened": entry, "direct": entry | {"screening": False}}
    run = riskgrid.run(config(book, synthetic_history(600), var=var, **priced_by()), out=tmp_path)
    screened, direct = (run["var"].query(f"analysis == {name!r}").set_index("book")[FIGURES] for name in var)
    assert len(run["screening"]) == len(direct) > 50
    np.testing.assert_allclose(screened, direct, rtol=1e-9, atol=1e-6)
