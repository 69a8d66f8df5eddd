"""Compiled: European rights under one Gaussian factor, and the variances at which they have given prices.

With z the factor in standard deviations, a flow whose present value is p and whose exposure is e is worth
p exp(-e z - e^2 / 2) at the expiry. Exercise pays on one side of the z at which these sum to 0 (Jamshidian, 1989).
A ``table`` holds the value of each of `Rights.points`: (points, scenarios), in whole `Lanes`.
"""

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.rights import ASSET, CASH, Exchanges
from riskgrid.pricing.compiled.flows import flow_of, lay_out
from riskgrid.pricing.compiled.functions import exp, log, normal
from riskgrid.pricing.compiled.jit import helper, kernel
from riskgrid.pricing.compiled.lanes import (
    WIDTH,
    Lanes,
    absolute,
    any_lane,
    fma,
    load,
    maximum,
    minimum,
    spread,
    sqrt,
    store,
    where,
)

_MOST_STEPS = 40
_CERTAIN = 36.0
"""Standard deviations beyond which a normal has no weight."""
_NEARBY = 4.0
"""The farthest from 0 that the search for a boundary starts."""
_EXACT, _NEAR = 1e-9, 1e-4
"""About ten times the error left in a boundary. A net gain is 0 there, so the error is squared in its value."""
_LEAST_PRICE = 1e-140
_FARTHEST = 4.0
"""The most by which a deviation may differ from its first guess, as a multiple."""
_FITTED, _FINEST, _USUAL_EXPOSURE = 3e-3, 1e-5, 0.35
"""The last step in a deviation, as a share of it. Halley's step needs a curvature that is known less well the larger
the flows' exposures are, so beyond the usual one it shrinks towards the finest."""


@helper
def _gather_flows(
    exchanges: Exchanges, date: int, shift: float, slots: Ints, table: Floats, column: int, values: Floats
) -> None:
    """Writes the present value of each slot of `lay_out`, with ``shift`` added to the fixed rate."""
    value = spread(0.0)
    for number in range(exchanges.size[date]):
        flow = flow_of(exchanges, date, number)
        if number and slots[number] != slots[number - 1]:
            value = spread(0.0)
        amount = exchanges.amounts[flow] + shift * exchanges.annuity[flow]
        value = fma(load(table, exchanges.point[flow], column), amount, value)
        store(values, slots[number], 0, value)


@helper
def _boundary(values: Floats, loadings: Floats, count: int, deviation: Lanes, start: Lanes, tolerance: float) -> Lanes:
    """The z at which the flows' sum falls through 0, from their present ``values``: (flows, lanes).

    Halley's method on the logarithm of what is received over what is paid, which is nearly straight in z.
    """
    z, moving, widest = start, spread(1.0), deviation * loadings[count - 1]
    for _ in range(_MOST_STEPS):
        got = got_first = got_second = paid = paid_first = paid_second = spread(1e-150)
        for number in range(count):
            exposure = deviation * loadings[number]
            value = load(values, number, 0) * exp(exposure * fma(exposure, -0.5, 0.0 - z))
            plus, square = maximum(value, 0.0), exposure * exposure
            minus = plus - value
            got, got_first, got_second = got + plus, fma(plus, exposure, got_first), fma(plus, square, got_second)
            paid, paid_first, paid_second = (
                paid + minus,
                fma(minus, exposure, paid_first),
                fma(minus, square, paid_second),
            )
        got_mean, paid_mean = got_first / got, paid_first / paid
        bend = got_second / got - got_mean * got_mean - paid_second / paid + paid_mean * paid_mean
        slope = maximum(got_mean - paid_mean, 1e-150)
        step = log(got / paid) / slope
        step /= minimum(maximum(1.0 - bend * step / (slope + slope), 0.5), 2.0)
        step = (minimum(maximum(z + step, -_CERTAIN - widest), _CERTAIN) - z) * moving
        z += step
        moving = where(absolute(widest * widest * step * step * step) > tolerance, moving, 0.0)
        if not any_lane(moving > 0.0):
            break
    return z


@helper
def _first_guess(
    exchanges: Exchanges,
    date: int,
    table: Floats,
    column: int,
    scratch: tuple[Ints, Floats, Floats],
    count: int,
    of_value: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """A swap's value, its annuity's loading, and about the factor's deviation at which its value has ``of_value``.

    In units of the annuity, the swap rate is nearly normal. Its slope in the factor is taken halfway to the strike.
    """
    slots, loadings, values = scratch
    total = slope = bend = annuity = first = second = spread(0.0)
    for slot in range(count):
        value, loading = load(values, slot, 0), loadings[slot]
        total, slope, bend = total + value, fma(value, loading, slope), fma(value, loading * loading, bend)
    for number in range(exchanges.size[date]):
        flow, loading = flow_of(exchanges, date, number), loadings[slots[number]]
        if exchanges.annuity[flow]:
            value = load(table, exchanges.point[flow], column) * exchanges.annuity[flow]
            annuity, first, second = annuity + value, fma(value, loading, first), fma(value, loading * loading, second)
    centre = first / maximum(annuity, 1e-12)
    slope = maximum(absolute(slope - total * centre), 1e-12)
    bend -= total * second / maximum(annuity, 1e-12) + centre * slope * 2.0
    halfway = minimum(maximum(1.0 - bend * total / (slope * slope * 2.0), 0.5), 2.0)
    return total, centre, of_value / (slope * halfway)


@kernel
def present_values(exchanges: Exchanges, table: Floats, values: Floats, annuities: Floats) -> None:
    """Writes the value of each date's amounts, and that of its annuity: (dates, scenarios)."""
    for date in range(len(values)):
        for column in range(0, table.shape[1], WIDTH):
            value = annuity = spread(0.0)
            for number in range(exchanges.size[date]):
                flow = flow_of(exchanges, date, number)
                point = load(table, exchanges.point[flow], column)
                value, annuity = (
                    fma(point, exchanges.amounts[flow], value),
                    fma(point, exchanges.annuity[flow], annuity),
                )
            store(values, date, column, value)
            store(annuities, date, column, annuity)


@kernel
def europeans(
    exchanges: Exchanges,
    dates: Ints,
    expiries: Floats,
    signs: Floats,
    payouts: Ints,
    speed: float,
    deviations: Floats,
    table: Floats,
    scratch: tuple[Ints, Floats, Floats],
    result: Floats,
) -> None:
    """Writes the value of the right to each date's exchange: (dates, scenarios).

    ``deviations`` are the factor's at each expiry: (dates, scenarios), or (dates, 1) if they are the same in all.
    """
    slots, loadings, values = scratch
    for row in range(len(dates)):
        count, sign = lay_out(exchanges, dates[row], expiries[row], speed, slots, loadings, 0), signs[row]
        binary = payouts[row] == CASH or payouts[row] == ASSET
        for column in range(0, table.shape[1], WIDTH):
            deviation = load(deviations, row, column) if deviations.shape[1] > 1 else spread(deviations[row, 0])
            _gather_flows(exchanges, dates[row], 0.0, slots, table, column, values)
            z = _boundary(values, loadings, count, deviation, spread(0.0), _EXACT if binary else _NEAR)
            if payouts[row] == CASH:
                store(values, 0, 0, load(table, exchanges.point[flow_of(exchanges, dates[row], 0)], column))
            total = spread(0.0)
            for number in range(1 if payouts[row] == ASSET else 0, 1 if payouts[row] == CASH else count):
                total = fma(load(values, number, 0), normal(fma(deviation, loadings[number], z) * sign)[0], total)
            store(result, row, column, total if binary else total * sign)


@kernel
def calibrate(
    exchanges: Exchanges,
    expiries: Floats,
    least: Floats,
    speed: float,
    shifts: Floats,
    table: Floats,
    scratch: tuple[Ints, Floats, Floats],
    prices: Floats,
    variances: Floats,
) -> None:
    """Finds the factor's variance at each date, so that the European on its exchange has a given time value.

    ``shifts`` are added to the fixed rate. ``prices`` and ``variances`` are (dates, scenarios). The second comes in as
    the deviation of the exchange's value, which gives the first guess. A variance is at least ``least`` times that of
    the date before. Each price is replaced by how far it is missed. For a price of 0, the first guess stands.
    """
    slots, loadings, values = scratch
    for date in range(len(expiries)):
        count = lay_out(exchanges, date, expiries[date], speed, slots, loadings, 0)
        for column in range(0, table.shape[1], WIDTH):
            _gather_flows(exchanges, date, shifts[date], slots, table, column, values)
            of_value = load(variances, date, column)
            total, centre, deviation = _first_guess(exchanges, date, table, column, scratch, count, of_value)
            z = minimum(maximum(total / maximum(of_value, 1e-150) - deviation * centre, -_NEARBY), _NEARBY)
            lowest, highest = deviation * (1 / _FARTHEST), deviation * _FARTHEST
            sign, price = where(total > 0.0, -1.0, 1.0), load(prices, date, column)  # the side that is out of the money
            excess = maximum(deviation * (loadings[count - 1] / _USUAL_EXPOSURE), 1.0)
            tolerance = maximum(_FITTED / (excess * excess * excess * excess * excess * excess), _FINEST)
            moving, missed, slope = spread(1.0), spread(0.0), spread(0.0)
            for _ in range(_MOST_STEPS):
                z = _boundary(values, loadings, count, deviation, z, _NEAR)
                value = vega = spread(0.0)
                for number in range(count):
                    chance, density = normal(fma(deviation, loadings[number], z) * sign)
                    value = fma(load(values, number, 0), chance, value)
                    vega = fma(load(values, number, 0) * loadings[number], density, vega)
                value = maximum(value * sign, 1e-150)
                # Halley's step in the logarithms of both, with the curvature that a normal swap rate would have.
                elasticity, distance = maximum(vega * deviation, 1e-150) / value, fma(deviation, centre, z)
                step = log(maximum(price, _LEAST_PRICE) / value) / elasticity
                step /= minimum(maximum(fma(fma(distance, distance, 1.0 - elasticity), step * 0.5, 1.0), 0.5), 2.0)
                step = where(price > _LEAST_PRICE, minimum(maximum(step, -0.5), 0.5) * moving, 0.0)
                better = minimum(maximum(deviation * exp(step), lowest), highest)
                missed = where(moving > 0.0, fma(vega, better - deviation, value - price), missed)
                slope = where(moving > 0.0, vega, slope)
                deviation, moving = better, where(absolute(better - deviation) > deviation * tolerance, moving, 0.0)
                if not any_lane(moving > 0.0):
                    break
            floor = load(variances, date - 1, column) * least[date] if least[date] else spread(1e-24)
            variance = maximum(deviation * deviation, floor)
            store(variances, date, column, variance)
            store(prices, date, column, absolute(fma(slope, sqrt(variance) - deviation, missed)))
