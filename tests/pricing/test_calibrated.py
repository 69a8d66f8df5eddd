"""Options calibrated to their co-terminal swaptions, against QuantLib's Gsr model and against the Europeans."""

import numpy as np
import pandas as pd
import pytest

import riskgrid
from riskgrid.analyses.option_pricer import option_pricer
from riskgrid.api.options import open_inputs
from riskgrid.market.moves import Moves
from riskgrid.pricing.options.calibrated import CalibratedChunk
from riskgrid.runtime.plan import Plan
from tests.support import gsr
from tests.support.volatility import OFFSETS, SyntheticMarket, numbered, swaption

pytestmark = pytest.mark.slow
BASIS_POINT = 1e-4
PAYER = swaption("2026-07-15", "2031-07-15", 4.2, exercise="bermudan", notional=1.0)
RECEIVER = PAYER | {"side": "receive", "rate": 3.7, "forward_curve": "TERM", "float_frequency": 2}
CALLABLE = {"type": "callable_bond", "notional": 1.0, "expiry": "2027-07-15", "maturity": "2035-07-15", "rate": 4.5}
CALLABLE |= {"exercise": "bermudan", "curve": "OIS"}


def priced(market, book, out, **sections):
    return riskgrid.price(market.config(numbered(book), **sections), out=out)


def chunk(market, book, **sections):
    plan = Plan(open_inputs(market.config(numbered(book), **sections), {}))
    trades = plan.inputs.portfolio.trades
    return CalibratedChunk.build(trades, plan.inputs.market, option_pricer(plan, trades)), plan.inputs.history.loadings


@pytest.mark.parametrize(
    ("trade", "quotes", "a", "notice"),
    [
        (PAYER, {}, None, 0),
        (PAYER | {"start": "2026-07-15", "expiry": "2026-06-15"}, {}, None, 30),
        (RECEIVER, {"offsets": OFFSETS}, 0.1, 0),
        (PAYER | {"rate": 5.0}, {"lognormal": True, "shift": 0.01}, 0.0, 0),
    ],
)
def test_bermudans_match_a_calibrated_gsr(trade, quotes, a, notice, tmp_path):
    market = SyntheticMarket(**quotes)
    run = priced(market, [trade], tmp_path, **({} if a is None else {"pricing": {"mean_reversion": a}}))
    expected = gsr.bermudan(market.reference(), trade, 0.03 if a is None else a, notice)
    assert run["positions"]["pv"].item() == pytest.approx(expected, abs=0.1 * BASIS_POINT)
    assert run["positions"]["calibration_error_bp"].item() < 1e-3


def test_scenarios_calibrate_again_in_full(tmp_path):
    market, trade = SyntheticMarket(101, offsets=OFFSETS), RECEIVER | {"maturity": "2029-07-16"}
    job = market.config(numbered([trade]), var={"past": {"method": "historical", "window": 100}})
    pnl = riskgrid.run(job, out=tmp_path)["pnl"].sort_values("scenario")["pnl"].to_numpy()
    days, today = [pnl.argmin(), pnl.argmax()], gsr.bermudan(market.reference(), trade)
    assert pnl[days] == pytest.approx(
        [gsr.bermudan(market.reference(day + 1), trade) - today for day in days], rel=2e-3
    )


@pytest.mark.parametrize("quotes", [{"offsets": OFFSETS}, {"lognormal": True}])
def test_a_bermudan_is_worth_at_least_its_best_european_and_with_one_date_that_european(quotes, tmp_path):
    market, random, book = SyntheticMarket(**quotes), np.random.default_rng(1), []
    for _ in range(12):
        first, years = pd.Timestamp("2025-07-15") + pd.DateOffset(months=random.integers(60)), random.integers(2, 12)
        starts = [pd.offsets.BDay().rollforward(first + pd.DateOffset(years=year)) for year in range(years + 1)]
        terms = {"rate": random.uniform(1, 8), "side": random.choice(["pay", "receive"]), "calendar": "weekends"}
        terms |= {"maturity": first + pd.DateOffset(years=years), "notional": 1.0, "book": f"B{len(book)}"}
        terms |= {"forward_curve": random.choice(["OIS", "TERM"]), "exercise": "european"}
        europeans = [swaption(start, **terms) for start in starts[:-1]]
        book += [
            europeans[0] | {"exercise": "bermudan"},
            europeans[0] | {"exercise": "bermudan", "last_exercise": starts[0]},
        ]
        book += europeans
    for _, values in priced(market, book, tmp_path)["positions"].groupby("book", observed=True)["pv"]:
        bermudan, once, *europeans = values
        assert bermudan > max(europeans) - 2e-6 and once == pytest.approx(europeans[0], abs=1e-8)


def test_a_callable_is_a_bond_less_a_bermudan_and_an_american_is_worth_less(tmp_path):
    terms = {"frequency": 1, "day_count": "ACT/360", "calendar": "none"}
    bond = CALLABLE | terms | {"start": "2025-07-15"}
    book = [bond, bond | {"type": "bond", "expiry": None, "exercise": None}, bond | {"exercise": "american"}]
    book += [swaption("2027-07-15", "2035-07-15", 4.5, "receive", exercise="bermudan", notional=1.0, **terms)]
    callable_bond, straight, american, call = priced(SyntheticMarket(offsets=OFFSETS), book, tmp_path)["positions"][
        "pv"
    ]
    assert callable_bond == pytest.approx(straight - call, abs=1e-9) and 0 < callable_bond - american < 0.1 * call


def test_a_priced_callable_keeps_its_price_and_its_values_when_taken_apart():
    found, _ = chunk(SyntheticMarket(offsets=OFFSETS), [CALLABLE | {"price": price} for price in (92, 101)])
    assert found.measures["clean_price"].tolist() == pytest.approx([92, 101], abs=1e-8)
    assert found.take(np.array([1])).today == pytest.approx(found.today[1:], abs=1e-14)
    assert (found.measures["vega"] < 0).all()


def test_large_moves_of_single_quotes_keep_the_accuracy_whatever_is_beside_them():
    book = [PAYER | {"maturity": "2046-07-16"}, PAYER | {"exercise": "american"}]
    (found, loadings), (finer, _) = (chunk(SyntheticMarket(), book, pricing={"refinement": n}) for n in (1, 3))
    states = np.random.default_rng(2).normal(size=(40, loadings.width)) * np.repeat([0.003, 0.25], [10, 16])
    states[:2, 10:] = [[-5], [1]]
    moves = Moves(states, loadings)
    pnl = found.unit_pnl(moves, "full")
    assert pnl == pytest.approx(finer.unit_pnl(moves, "full"), abs=0.1 * BASIS_POINT)
    for some in (slice(5, 8), slice(9, 10)):
        assert pnl[:, some] == pytest.approx(found.unit_pnl(moves.take(some), "full"), abs=1e-13)


def test_vega_by_expiry_and_tenor_sums_to_the_trade_s(tmp_path):
    run = riskgrid.run(SyntheticMarket().config(numbered([PAYER]), sensitivities={}), out=tmp_path)
    vega = run["vega"].query("book == 'Total'").set_index(["expiry", "tenor"])["vega"]
    assert vega.sum() == pytest.approx(run["positions"]["vega"].item(), rel=1e-3) and vega.sum() > 0
    assert not vega.xs("20Y", level="tenor").any()


def test_quotes_that_no_volatility_fits_get_a_warning(tmp_path):
    market = SyntheticMarket()
    assert "coterminals-not-fitted" not in str(priced(market, [PAYER], tmp_path).warnings)
    market.vols[:, 2:] *= 0.3
    run = priced(market, [PAYER], tmp_path)
    assert "coterminals-not-fitted" in str(run.warnings) and run["positions"]["calibration_error_bp"].item() > 1


def test_a_backtest_s_day_is_that_day_s_run_and_contributions_add_up(tmp_path):
    book, day = numbered([PAYER, CALLABLE | {"notional": -2.0}, RECEIVER | {"exercise": "american"}]), "2025-06-16"
    job = SyntheticMarket(130).config(
        book, backtest={"holding": "as_given"}, var={"past": {"method": "historical", "window": 100}}
    )
    then = riskgrid.run(job, as_of=day, out=tmp_path)
    var = then["var"]["var"].item()
    assert riskgrid.backtest(job, day, day, out=tmp_path)["backtest"]["var"].item() == pytest.approx(var, rel=1e-9)
    assert then["contributions"]["component_es"].sum() == pytest.approx(then["var"]["es"].item(), rel=1e-9)
    assert (then["var_by_risk"].set_index("risk")["var"][["rates", "volatility"]] > 0).all()


def test_a_long_deal_at_a_wild_volatility_is_still_calibrated_closely(tmp_path):
    """With one exercise date the calibrated model gives the European's own price, so Black's formula is the check."""
    market = SyntheticMarket(lognormal=True)
    market.vols *= 4
    european = swaption("2035-07-16", "2070-07-16", 6.0, notional=1.0)
    once = european | {"exercise": "bermudan", "last_exercise": "2035-07-16"}
    by_formula, calibrated = priced(market, [european, once], tmp_path)["positions"][["pv", "convexity"]].to_numpy()
    assert calibrated[0] == pytest.approx(by_formula[0], abs=1e-9)
    assert calibrated[1] == pytest.approx(by_formula[1], rel=1e-4)


def test_a_coterminal_that_lognormal_quotes_cannot_reach_counts_as_missed(tmp_path):
    market = SyntheticMarket(lognormal=True, offsets=OFFSETS)
    market.vols *= 4
    spreads = {"BBB": {"history": pd.DataFrame({"date": market.dates, "2Y": 120, "10Y": 170}), "unit": "bp"}}
    bond = CALLABLE | {"expiry": "2035-07-15", "maturity": "2080-07-15", "rate": 0.5, "spread_curve": "BBB"}
    run = priced(market, [bond], tmp_path, spreads=spreads)
    assert run["positions"]["calibration_error_bp"].item() > 1 and run.warnings
