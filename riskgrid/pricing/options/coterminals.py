"""The calibration of each option's own Gaussian model to its co-terminal swaptions, in every scenario.

A co-terminal swaption is the European into what is left of the underlying at one exercise date. The model's
volatility is constant between those dates, and is found date by date so that each has its value on the surface.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.exercise_dates import Schedules, coterminal_dates
from riskgrid.instruments.exercise_options import purchases
from riskgrid.instruments.option_terms import Terms, keys
from riskgrid.instruments.rights import Rights, spans
from riskgrid.market.factors import RiskFactor
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves
from riskgrid.market.volatility import Smiles, Surface
from riskgrid.models.decay import decay_integral
from riskgrid.pricing.options.points import PointValues
from riskgrid.pricing.surface.formulas import option_values

_LEAST_VOLATILITY = 0.2
"""Between two dates, as a share of the average volatility before them. The quotes may ask for less than none."""
_LEAST_RATE = 1e-3
"""Turns a lognormal volatility into a first guess where the shifted rate is lower."""


@dataclass(frozen=True, kw_only=True)
class Coterminals:
    """The co-terminal swaptions of trades that share their curves and their surface. Arrays have an entry for each."""

    factor: RiskFactor
    surface: Surface
    speed: float
    swaptions: Rights
    points: PointValues
    trade: Ints
    shifts: Floats
    """What is added to the trade's fixed rate, so that the swaption is at the money when the trade's exchange is."""
    strikes: Floats
    smiles: Smiles
    least: Floats
    """The least variance, as a multiple of that of the trade's swaption before; 0 for its first."""
    to_exercise: sparse.csr_array
    """From the variances of the swaptions to those of every exercise date."""

    @classmethod
    def of(cls, terms: Terms, rights: Rights, spreads: Floats, speed: float, market: Market) -> Self:
        """The co-terminal swaptions of these trades.

        ``rights`` are the trades' own, and ``spreads`` what their flows are discounted by beyond the curve.
        """
        trades, dates = terms.trades, coterminal_dates(terms)
        factor = market.named_by("volatility")[str(trades.volatility[0])]
        surface, swaptions = market.surfaces[factor.name], purchases(terms, dates, of_swaps=True)
        points, shifts = PointValues.of(swaptions.points, trades, market, risk_free=True), np.zeros(len(dates.exercise))
        if not trades.are("swaption").all():
            bonds = purchases(terms, dates, of_swaps=False).widened(spreads)
            discounts = PointValues.of(bonds.points, trades, market).under(Moves.none())
            (gain, annuity), (swap_gain, swap_annuity) = (
                _legs(bonds, discounts),
                _legs(swaptions, points.under(Moves.none())),
            )
            shifts = np.where(
                trades.are("swaption")[dates.date_trade], 0, (gain / annuity - swap_gain / swap_annuity)[:, 0]
            )
        rates, tenors = _rates_and_tenors(terms, dates)
        before = np.where(np.diff(dates.date_trade, prepend=-1), 0, np.roll(dates.exercise, 1))
        grown, years = decay_integral(2 * speed, before), dates.exercise - before
        least = np.exp(-2 * speed * years) + _LEAST_VOLATILITY**2 * decay_integral(2 * speed, years) / np.maximum(
            grown, 1e-9
        )
        return cls(
            factor=factor,
            surface=surface,
            speed=speed,
            swaptions=swaptions,
            points=points,
            trade=dates.date_trade,
            shifts=shifts,
            strikes=rates + shifts,
            smiles=surface.smiles(dates.exercise, tenors),
            least=least * (before > 0),
            to_exercise=_interpolation(rights, dates, before, speed),
        )

    def calibrate(
        self, moves: Moves, table: Floats, share: float = 1.0, *, straight: bool = False
    ) -> tuple[Floats, Floats]:
        """The factor's variance at the trades' exercise dates, and how far each swaption's value is missed.

        Both have a column for each scenario, as has ``table``, the values of `points`.
        With ``straight``, smiles have no kink: see `Smiles.at`.
        """
        from riskgrid.pricing.options import one_factor

        if not self.trade.size:
            return np.zeros((self.to_exercise.shape[0], len(moves))), np.zeros((0, len(moves)))
        quoting, strikes = self.surface.quoting, self.strikes[:, None]
        gains, annuities = _legs(self.swaptions, table)
        forwards = strikes - self.shifts[:, None] - gains / annuities
        nodes, moneyness = self.surface.moved(moves, self.factor, share), self.surface.moneyness(self.strikes, forwards)
        deviations = self.smiles.at(nodes, moneyness, straight=straight) * np.sqrt(self.swaptions.exercise)[:, None]
        prices = annuities * option_values(
            quoting, np.where(strikes > forwards, 1.0, -1.0), forwards, strikes, deviations
        )
        if quoting.lognormal:
            forwards, strikes = (np.maximum(rate + quoting.shift, _LEAST_RATE) for rate in (forwards, strikes))
            deviations = deviations * np.sqrt(forwards * strikes)
        variances, misses = one_factor.calibrate(
            self.swaptions, self.speed, self.shifts, self.least, prices, annuities * deviations, table
        )
        return self.to_exercise @ variances, misses


def _legs(rights: Rights, table: Floats) -> tuple[Floats, Floats]:
    """The value and the annuity of each date's exchange: (dates, scenarios)."""
    from riskgrid.pricing.options import one_factor

    gains, annuities = one_factor.present_values(rights.exchanges, table)
    return gains, np.maximum(annuities, 1e-12)


def _rates_and_tenors(terms: Terms, dates: Schedules) -> tuple[Floats, Floats]:
    """The average fixed rate that is left, net of any margin, and the average life of the notional in whole months."""
    leg, trade = terms.fixed, dates.date_trade
    period, stop = leg.holding(trade, dates.settle), leg.edges(len(terms.trades))[trade + 1]
    lent = leg.notional * (leg.end - leg.start)
    totals = np.pad(np.cumsum([lent, lent * leg.rate], axis=1), ((0, 0), (1, 0)))
    left, interest = totals[:, stop] - totals[:, period]
    years = left / np.maximum(leg.notional[period], 1e-12) - (dates.settle - leg.start[period])
    return interest / np.maximum(left, 1e-12) - terms.trades.spread[trade], np.rint(12 * years) / 12


def _interpolation(rights: Rights, dates: Schedules, before: Floats, speed: float) -> sparse.csr_array:
    """The matrix `Coterminals.to_exercise`.

    A volatility holds back to the swaption ``before``; the last holds to the end too.
    """
    right, date = spans(rights.later, rights.stop - rights.later)
    trade, times, owners = rights.trade[right], rights.exercise[date], dates.date_trade
    after = np.searchsorted(keys(owners, dates.exercise), keys(trade, times))
    after = np.minimum(after, np.searchsorted(owners, trade, side="right") - 1)
    years, step = times - before[after], (dates.exercise - before)[after]
    share = decay_integral(2 * speed, years) / decay_integral(2 * speed, step)
    earlier = (np.exp(-2 * speed * years) - share * np.exp(-2 * speed * step)) * (before[after] > 0)
    cells = np.tile(date, 2), np.append(after, np.maximum(after - 1, 0))
    return sparse.csr_array((np.append(share, earlier), cells), (len(rights.exercise), len(owners)))
