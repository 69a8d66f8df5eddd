"""Invariants of a book that holds every kind of product, each with the terms and risk factors of the others."""

import numpy as np
import pandas as pd
import pytest

import riskgrid
from tests.support.mixed_book import TRADES, book, config, histories

pytestmark = pytest.mark.slow

HISTORICAL = {"past": {"method": "historical", "window": 20, "confidence": 0.9, "pnl_depth": 1}}
SHORT_RATE = {"paths": {"method": "monte_carlo", "model": "hw", "paths": 50, "confidence": 0.9}}


def positions(run):
    return run["positions"].set_index("trade_id")


def pnl(run):
    """(days, books)"""
    return run["pnl"].query("analysis == 'past'").pivot(index="scenario_date", columns="book", values="pnl")


def close(ours, theirs, money=1e-4):
    np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=money)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("runs")


@pytest.fixture(scope="module")
def run(out):
    stress = {
        "key_rate_dv01": {"parallel_bp": -0.01},
        "key_rate_cs01": {"spread_bp": -0.01},
        "breakeven01": {"breakeven_bp": 0.01},
        "key_vega": {"volatility_points": 0.01},
        "fx_delta": {"fx_pct": {"EURUSD": 0.01}},
    }
    return riskgrid.run(config(book(), var=HISTORICAL, stress=stress), out=out)


def test_sensitivities_of_each_kind_add_up_to_a_small_stress_of_that_kind(run):
    stress = run["stress"].pivot(index="book", columns="scenario", values="pnl")
    sums = run["sensitivities"].pivot_table(index="book", columns="measure", values="value", aggfunc="sum")
    assert (stress.loc["Total"].abs() > 1).all()
    np.testing.assert_allclose(sums.loc[stress.index, stress.columns], 100 * stress, rtol=1e-3, atol=0.02)


def test_flows_add_up_to_values_and_prices_come_back(run, out):
    flows = riskgrid.price(config(book()), flows=True, out=out)["flows"].groupby("trade_id")["pv"].sum()
    close(flows, positions(run)["pv"][flows.index])
    prices = book().set_index("trade_id")["price"].dropna()
    close(positions(run)["clean_price"][prices.index], prices, 1e-6)


def test_another_reporting_currency_only_converts_values(run, out):
    euros, rates = riskgrid.run(config(book(), "EUR", var=HISTORICAL), out=out), histories()["EURUSD"]["rate"]
    values, today = positions(euros)["pv"], rates.iloc[-1]
    close(positions(run)["pv"], values * today)
    moved = today * (rates / rates.shift()).to_numpy()[-20:, None]
    close(pnl(run)[values.index], (pnl(euros)[values.index] + values) * moved - values * today)


def test_fx_alone_moves_each_trade_as_cash_of_its_value(run):
    rates, values = histories()["EURUSD"]["rate"], positions(run)["pv"]
    in_euros = values[book().set_index("trade_id")["currency"].eq("EUR") & (positions(run)["vega"] != 0)]
    losses = -np.outer(in_euros, rates.pct_change()[-20:])
    found = run["var_by_risk"].query("risk == 'fx'").set_index("book")["var"]
    assert len(in_euros) > 0
    close(found[in_euros.index], np.sort(losses)[:, -2])


def test_a_book_and_its_opposite_have_no_risk_no_duration_and_no_blind_spot(out):
    held = book(*(name for name in TRADES if not name.startswith("callable")))
    opposite = held.assign(trade_id="-" + held["trade_id"], notional=-1e6)
    trades = pd.concat([held, opposite]).sample(frac=1, random_state=1)
    flat = riskgrid.run(config(trades, var=HISTORICAL | SHORT_RATE), out=out)
    close(flat["var"]["es"], 0)
    close(flat["sensitivities"]["value"], 0)
    assert (flat["coverage"]["share"] == 1).all()


def test_a_stress_makes_what_files_with_that_move_make(out):
    """Prices would absorb the move, and futures have no value to show it."""
    trades = book(*(name for name in TRADES if "price" not in TRADES[name] and "future" not in TRADES[name]["type"]))
    moves = {"REAL": (1, -0.2), "BBB": (1, 30), "EURUSD": (1.03, 0), "USDVOL": (1.1, 0), "EURVOL": (1.1, 0)}
    shock = {"breakeven_bp": 20, "spread_bp": 30, "fx_pct": {"EURUSD": 3}, "volatility_pct": 10}
    files = {
        name: (ratio * histories()[name].set_index("date") + step).reset_index()
        for name, (ratio, step) in moves.items()
    }
    today, shocked = (riskgrid.price(config(trades, histories=changed), out=out) for changed in ({}, files))
    gains = positions(shocked)["pv"] - positions(today)["pv"]
    stress = riskgrid.stress(config(trades), {"all": shock}, out=out)["stress"].set_index("book")["pnl"]
    recalibrated = gains.index.isin(["bermudan", "callable"])
    close(stress[gains.index[~recalibrated]], gains[~recalibrated], 0.01)
    close(stress[gains.index[recalibrated]], gains[recalibrated], 20)


def test_the_backtest_on_as_of_is_the_run(out):
    settings = config(book(), var=HISTORICAL, as_of="2025-06-27")
    tested = riskgrid.backtest(settings, "2025-06-27", "2025-06-27", out=out)["backtest"].set_index("book")
    figures = riskgrid.run(settings, out=out)["var"].set_index("book")
    close(tested.loc[figures.index, "es"], figures["es"], 0.01)


def test_a_hedge_booked_at_its_ratios_has_the_risk_that_it_promised(out):
    held = book("bond", "sinking", "linker", "floored", "swaption", "basis")
    instruments = book("xccy", "forward", "linker_priced", "floored_priced", "bund", "euribor", "cap")
    hedges = riskgrid.run(config(held, var=HISTORICAL, hedges={"h": {"instruments": instruments}}), out=out)["hedges"]
    ratios = instruments["trade_id"].map(hedges.set_index("instrument")["ratio"])
    booked = instruments.assign(notional=1e6 * ratios, other_notional=instruments["other_notional"] * ratios)
    what_if = riskgrid.stress(config(held, var=HISTORICAL), {"up": {"parallel_bp": 1}}, what_if=booked, out=out)
    close(what_if["what_if"].set_index("book").loc["Total", "es_after"], hedges["es_after"].iloc[0])


@pytest.mark.parametrize(("bond", "message"), [("sinking", "a sinking or step-up bond"), ("credit", "not in USD")])
def test_a_future_refuses_a_bond_that_it_would_deliver_as_another(bond, message):
    trades = book(bond, "note").assign(deliverable=[None, bond])
    with pytest.raises(riskgrid.InputError, match=message):
        riskgrid.check(config(trades))
    with pytest.raises(riskgrid.InputError, match=message):
        riskgrid.check(config(trades[:1], var=HISTORICAL, hedges={"h": {"instruments": trades[1:]}}))


@pytest.mark.parametrize(("frequency", "warnings"), [(1, 1), (2, 0), (None, 0)])
def test_a_future_warns_of_a_bond_with_another_frequency(frequency, warnings):
    messages = riskgrid.check(config(book("bond", "note").assign(frequency=[frequency, None])))["message"]
    assert messages.str.contains("as if it paid 2 coupon").sum() == warnings


def like(name, notional=1e6, **changes):
    return TRADES[name] | {"notional": notional} | changes


_LEG = {"start": "2025-09-17", "maturity": "2031-09-17", "amortisation": "linear"}
_UNDERLYING = {"type": "swap", "expiry": None, "start": "2027-06-17"}
_OTHER_WAY_ROUND = {"convention": "EUR-ESTR", "forward_curve": "ESTR"}
_OTHER_WAY_ROUND |= {"other_convention": "EUR-EURIBOR-6M", "other_forward_curve": "EURIBOR"}
REPLICATIONS = {
    "a floor out of reach": ([like("floored_priced", floor_rate=-9, price=None)], [like("frn", amortisation="linear")]),
    "a priced floor out of reach": (
        [like("floored_priced", floor_rate=-9)],
        [like("frn", amortisation="linear", price=95)],
    ),
    "a call out of reach": ([like("callable", strike=300)], [like("credit", amortisation="linear")]),
    "a priced call out of reach": (
        [like("callable_priced", strike=300)],
        [like("credit", amortisation="linear", price=98)],
    ),
    "payer less receiver": (
        [like("swaption"), like("swaption", -1e6, side="receive")],
        [like("swaption", **_UNDERLYING)],
    ),
    "cap less floor": (
        [like("cap", amortisation="linear"), like("cap", -1e6, type="floor", amortisation="linear")],
        [like("swap", rate=3.0, amortisation="linear", frequency=2, day_count="ACT/360")],
    ),
    "an fx forward": (
        [like("forward")],
        [
            like("zero", maturity="2026-03-16", spread_curve=None),
            like("zero", -1.2e6, maturity="2026-03-16", spread_curve=None, currency="USD", curve="UST"),
        ],
    ),
    "a basis swap": (
        [like("basis")],
        [
            like("swap", rate=0, fixing=None, **_LEG | {"amortisation": None}),
            like("ois", rate=0, convention="EUR-ESTR", currency="EUR", curve="ESTR"),
        ],
    ),
    "the legs of a sinking basis swap in turn": (
        [like("basis", amortisation="linear")],
        [like("basis", -1e6, amortisation="linear", **_OTHER_WAY_ROUND)],
    ),
    "a cross-currency swap": (
        [like("xccy", notional_exchange="none", other_convention="USD-SOFR")],
        [
            like("swap", rate=0, fixing=None, **_LEG),
            like("ois", -1.2e6, rate=4.1, **_LEG),
            like("ois", 1.2e6, rate=0, **_LEG),
        ],
    ),
}


@pytest.fixture(scope="module")
def replicated(out):
    rows = [
        {"trade_id": f"{name} {side} {number}", "book": f"{name} {side}", **trade}
        for name, sides in REPLICATIONS.items()
        for side, trades in enumerate(sides)
        for number, trade in enumerate(trades)
    ]
    return riskgrid.run(config(pd.DataFrame(rows), var=HISTORICAL), out=out)


@pytest.mark.parametrize("name", REPLICATIONS)
def test_a_trade_has_the_value_and_the_risk_of_its_parts(replicated, name):
    table, whole, parts = positions(replicated), f"{name} 0", f"{name} 1"
    values = table.groupby("book")["pv"].sum()
    close(values[whole], values[parts], 0.01)
    close(pnl(replicated)[whole], pnl(replicated)[parts], 0.01)
    if "out of reach" in name:
        columns = ["clean_price", "accrued", "ytm", "z_spread"]
        close(*(table.loc[f"{side} 0", columns].astype(float) for side in (whole, parts)), 1e-7)
