"""Options under Hull-White against QuantLib, on a sloped curve and a negative one."""

import pytest
import QuantLib as ql

from tests.support import quantlib
from tests.support.options import NEGATIVE, SLOPED, chunk, floating_index, handle_of, option, swaption

CURVES = pytest.mark.parametrize(("curve", "level"), [(SLOPED, 4.5), (NEGATIVE, -0.2)], ids=["sloped", "negative"])
BASIS_POINT = 1e-4
ICMA = ql.ActualActual(ql.ActualActual.ISMA)


def both(rows, curve, a=0.03, sigma=0.01, **pricing):
    """Our values, and QuantLib's curve and model."""
    ours = chunk(rows, {"type": "hull_white", "params": {"a": a, "sigma": sigma}}, curve, **pricing)
    handle = handle_of(ours.curve)
    return ours, handle, ql.HullWhite(handle, max(a, 1e-9), sigma)


def npv(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument.NPV()


@CURVES
@pytest.mark.parametrize("a", [0, 0.03, 0.5])
def test_european_swaptions(curve, level, a):
    rows = [
        option("swaption", maturity, expiry=expiry, rate=rate, side=side, frequency=frequency)
        for expiry, maturity, frequency in [
            ("2025-07-01", "2030-07-01", 1),
            ("2026-07-15", "2036-07-15", 2),
            ("2030-02-28", "2050-11-30", 4),
        ]
        for rate in (level, 0, -0.5, level + 8)
        for side in ("pay", "receive")
    ]
    ours, handle, model = both(rows, curve, a)
    engine = ql.JamshidianSwaptionEngine(model)
    assert ours.today == pytest.approx([npv(swaption(row, handle), engine) for row in rows], abs=1e-7)


@CURVES
def test_caps_floors_and_collars_new_and_seasoned(curve, level):
    terms = {"frequency": 4, "maturity": "2032-08-16"}
    starts = [{"start": "2026-02-17"}, {"start": "2024-08-16", "fixing": level + 1}]
    kinds = [option("cap", rate=level), option("floor", rate=0), option("collar", rate=level + 0.5, floor_rate=-0.5)]
    rows = [kind | terms | start for kind in kinds for start in starts]
    ours, handle, model = both(rows, curve)
    index, expected = floating_index(handle, 4), []
    index.addFixing(ql.Date(16, 5, 2025), (level + 1) / 100, True)
    for row in rows:
        dates = quantlib.schedule(row["start"], row["maturity"], 4, "US")
        leg = [each for each in ql.IborLeg([1.0], dates, index, ql.Actual360()) if not each.hasOccurred()]
        strikes = [[row[name] / 100] for name in ("rate", "floor_rate") if name in row]
        made = {"cap": ql.Cap, "floor": ql.Floor, "collar": ql.Collar}[row["type"]](leg, *strikes)
        expected.append(npv(made, ql.AnalyticCapFloorEngine(model)))
    index.clearFixings()
    assert ours.today == pytest.approx(expected, abs=1e-7)


@CURVES
def test_options_on_a_zero(curve, level):
    cases = [(strike, side) for strike in (1, 65, 100, 300) for side in ("call", "put")]
    ours, _, model = both([option("bond_option", expiry="2027-06-30", strike=k, side=s) for k, s in cases], curve)
    kinds, maturity = {"call": ql.Option.Call, "put": ql.Option.Put}, 4033 / 365
    expected = [model.discountBondOption(kinds[side], strike / 100, 2, maturity) for strike, side in cases]
    assert ours.today == pytest.approx(expected, abs=1e-12)


@CURVES
def test_bermudan_swaptions_by_every_lattice(curve, level):
    rows = [
        option("swaption", "2036-07-15", expiry="2026-07-15", rate=level, side="pay", exercise="bermudan"),
        option("swaption", "2030-08-15", expiry="2025-08-15", rate=level, side="receive", exercise="bermudan"),
    ]
    rows[1]["frequency"] = 2
    _, handle, model = both(rows, curve)
    engine = ql.FdHullWhiteSwaptionEngine(model, 4000, 400, 0, 1e-7)
    expected = [npv(swaption(row, handle), engine) for row in rows]
    for method in (None, "crank_nicolson", "implicit", "tree"):
        assert both(rows, curve, method=method)[0].today == pytest.approx(expected, abs=0.1 * BASIS_POINT), method


def callable_bond(row, calls):
    dates = quantlib.schedule("2024-07-15", row["maturity"], 2)
    price, kind = ql.BondPrice(row["strike"], ql.BondPrice.Clean), getattr(ql.Callability, row["side"].title())
    schedule = ql.CallabilitySchedule([ql.Callability(price, kind, day) for day in calls(list(dates))])
    return ql.CallableFixedRateBond(0, 100, dates, [row["rate"] / 100], ICMA, ql.Unadjusted, 100, dates[0], schedule)


@CURVES
@pytest.mark.parametrize(("side", "strike"), [("call", 101), ("put", 99)])
def test_callable_and_putable_bonds(curve, level, side, strike):
    row = option("callable_bond", "2027-07-15", expiry="2026-03-02", rate=max(level - 0.5, 0.1), exercise="bermudan")
    row |= {"side": side, "strike": strike}
    ours, _, model = both([row], curve)
    first = quantlib.date(row["expiry"])
    bond = callable_bond(row, lambda dates: [first, *(day for day in dates[:-1] if day > first)])
    a_level_a_day = ql.TreeCallableFixedRateBondEngine(model, 745)
    assert ours.today[0] == pytest.approx(npv(bond, a_level_a_day) / 100, abs=0.1 * BASIS_POINT)


@CURVES
def test_a_long_callable_is_a_bond_less_a_bermudan_swaption(curve, level):
    terms = {"expiry": "2027-07-15", "rate": level, "exercise": "bermudan", "frequency": 1, "day_count": "ACT/360"}
    row = option("callable_bond", "2045-07-15", start="2025-07-15", calendar="none", **terms)
    ours, handle, model = both([row], curve)
    dates = quantlib.schedule(row["start"], row["maturity"], 1)
    bond = npv(
        ql.FixedRateBond(0, 1, dates, [level / 100], ql.Actual360(), ql.Unadjusted), ql.DiscountingBondEngine(handle)
    )
    call = npv(swaption(row | {"side": "receive"}, handle), ql.FdHullWhiteSwaptionEngine(model, 6000, 600, 0, 1e-7))
    assert ours.today[0] == pytest.approx(bond - call, abs=0.1 * BASIS_POINT)


def test_an_american_callable():
    row = option("callable_bond", "2026-07-15", expiry="2025-09-15", rate=3.2, exercise="american")
    ours, _, model = both([row], SLOPED)
    first = quantlib.date(row["expiry"])
    bond = callable_bond(row | {"side": "call", "strike": 100}, lambda dates: [first + day for day in range(303)])
    expected = npv(bond, ql.TreeCallableFixedRateBondEngine(model, 380)) / 100
    assert ours.today[0] == pytest.approx(expected, abs=0.1 * BASIS_POINT)


def test_a_priced_callable_has_quantlib_s_option_adjusted_spread():
    row = option("callable_bond", "2029-07-15", expiry="2026-07-15", rate=5, exercise="bermudan", price=98.5)
    ours, handle, model = both([row], SLOPED)
    bond = callable_bond(row | {"side": "call", "strike": 100}, lambda dates: dates[4:-1])
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, 250))
    measures = ours.measures.iloc[0]
    assert measures.clean_price == pytest.approx(98.5, abs=1e-8)
    assert measures.accrued == pytest.approx(bond.accruedAmount() / 100)
    assert measures.z_spread == pytest.approx(bond.OAS(98.5, handle, ql.Actual365Fixed(), ql.Continuous, 1), abs=5e-6)
    clean = ql.BondPrice(98.5, ql.BondPrice.Clean)
    assert measures.ytm == pytest.approx(bond.bondYield(clean, ICMA, ql.Compounded, 2), abs=1e-8)


def test_vega_and_dv01_are_those_of_quantlib_s_values():
    row = option("swaption", expiry="2026-07-15", rate=4.5, side="pay")
    ours, handle, _ = both([row], SLOPED)

    def value(sigma=0.01, shift=0.0):
        handle.linkTo(quantlib.curve("2025-06-30", ours.curve.times, ours.curve.zero_rates + shift))
        return npv(swaption(row, handle), ql.JamshidianSwaptionEngine(ql.HullWhite(handle, 0.03, sigma)))

    measures = ours.measures.iloc[0]
    assert measures.vega == pytest.approx((value(0.0101) - value(0.0099)) / 2, rel=1e-4)
    assert measures.dv01 == pytest.approx((value(shift=-1e-4) - value(shift=1e-4)) / 2, rel=1e-4)
