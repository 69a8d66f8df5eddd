"""How kernels walk through the flows of an exercise date."""

import math

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.rights import Exchanges
from riskgrid.pricing.compiled.jit import helper


@helper
def flow_of(exchanges: Exchanges, date: int, number: int) -> int:
    """The place of a date's flow of a given number."""
    heads = exchanges.heads[date]
    return int(number + (exchanges.head[date] if number < heads else exchanges.tail[date] - heads))


@helper
def loading(speed: float, years: float) -> float:
    """The fall in the log value of a zero per unit of a Gaussian factor."""
    return -math.expm1(-speed * years) / speed if speed > 1e-12 else years


@helper
def lay_out(
    exchanges: Exchanges, date: int, expiry: float, speed: float, slots: Ints, loadings: Floats, first: int
) -> int:
    """Gives each of a date's flows a slot from ``first`` on, notes each slot's loading, and returns how many there are.

    Flows in a row that have the same time share a slot, since the factor moves them alike. The strike has its own.
    """
    slot, before = first - 1, math.nan
    for number in range(exchanges.size[date]):
        time = exchanges.times[flow_of(exchanges, date, number)]
        if time != before:
            slot += 1
            loadings[slot] = loading(speed, time - expiry)
        slots[first + number], before = slot, time if number else math.nan
    return slot + 1 - first
