"""Options that share their risk factors, valued today and ready for scenarios."""

import pickle
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from riskgrid.arrays import Floats, Ints, sum_by
from riskgrid.errors import InputError
from riskgrid.instruments.blank_columns import any_filled
from riskgrid.instruments.exercise_options import rights
from riskgrid.instruments.option_terms import Terms
from riskgrid.instruments.options import straight_bonds
from riskgrid.instruments.products import cash_flows
from riskgrid.instruments.rights import Rights
from riskgrid.instruments.settlement import quoted_face
from riskgrid.instruments.trades import Trades
from riskgrid.market.curve import Curve
from riskgrid.market.factors import BASIS_POINT
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves
from riskgrid.pricing.compiled import WIDTH
from riskgrid.pricing.linear.yields import measures
from riskgrid.pricing.options.methods import Pricer, Variances
from riskgrid.pricing.options.points import PointValues
from riskgrid.pricing.parallel import parallel
from riskgrid.pricing.revaluation import NonlinearChunk, in_reporting_currency

_VOLATILITY_STEP, _SIMULATED_VOLATILITY_STEP = 1e-4, 0.02
"""As shares of the volatility. A simulated binary moves only as paths cross its strike."""
_TRIAL_SPREADS, _SEARCHES, _HIGHEST_SPREAD = 16, 7, 10.0
_CELLS = 2**19
"""The size of a table of points by scenarios."""


@dataclass(frozen=True, kw_only=True)
class OptionChunk(NonlinearChunk):
    """Options under a short-rate model."""

    pricer: Pricer
    rights: Rights
    """With each trade's spread discounted from their amounts."""
    points: PointValues
    spreads: Floats
    strike_spreads: Floats
    """The spreads at which a model that is calibrated to the trades was struck: a first estimate of ``spreads``."""

    @classmethod
    def build(cls, trades: Trades, market: Market, pricer: Pricer | None) -> Self:
        assert pricer is not None
        spreads, priced = np.nan_to_num(trades.z_spread), np.flatnonzero(~np.isnan(trades.price))
        strike_spreads = spreads.copy()
        for _ in range(0 if not priced.size else 2 if any_filled(trades.volatility) else 1):
            strike_spreads = spreads.copy()
            bonds = cls._at(trades.take(priced), market, pricer, np.zeros(len(priced)), strike_spreads[priced])
            spreads[priced] = bonds._implied_spreads()
        chunk = cls._at(trades, market, pricer, spreads, strike_spreads)
        chunk.today  # noqa: B018 (here, and not again on each worker that the chunk goes to)
        return chunk

    @classmethod
    def _at(cls, trades: Trades, market: Market, pricer: Pricer, spreads: Floats, strike_spreads: Floats) -> Self:
        terms = Terms.of(trades, market)
        found = rights(terms, market.curves[str(trades.curve[0])].times[:-1]).widened(spreads)
        chunk = OptionChunk(
            trades=trades,
            market=market,
            pricer=pricer,
            rights=found,
            points=PointValues.of(found.points, trades, market),
            spreads=spreads,
            strike_spreads=strike_spreads,
        )
        return cls._of(chunk, terms)

    @classmethod
    def _of(cls, chunk: "OptionChunk", terms: Terms) -> Self:
        """Where a subclass adds what it needs."""
        return cls(**vars(chunk))

    def __getstate__(self) -> bytes:
        """The state in one piece: between workers, each array would be a frame of its own."""
        return pickle.dumps(vars(self), protocol=4)

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def __sizeof__(self) -> int:
        """Roughly. A scheduler that knows it takes tasks to the chunk, and not the chunk to them."""
        return 200 * len(self.trades) + 48 * (len(self.rights.flow_trade) + len(self.rights.exercise))

    def take(self, rows: Ints) -> Self:
        if np.array_equal(rows, np.arange(len(self.trades))):
            return self
        return self._at(self.trades.take(rows), self.market, self.pricer, self.spreads[rows], self.strike_spreads[rows])

    @property
    def today(self) -> Floats:
        return self._levels[:, 0]

    @cached_property
    def _levels(self) -> Floats:
        """The value per unit of notional today, and a basis point up and down: (trades, 3)."""
        return self._values(parallel(BASIS_POINT * np.array([0, 1, -1])))

    @property
    def curve(self) -> Curve:
        return self.market.curves[str(self.trades.curve[0])]

    @property
    def measures(self) -> pd.DataFrame:
        """Duration and convexity are against a parallel move: per unit of notional, or of a callable bond's value."""
        (value, up, down), notional = self._levels.T, self.trades.notional
        bonds = np.flatnonzero(self.trades.are("callable_bond") & (value != 0))
        accrued, ytm, base = np.zeros(len(value)), np.full(len(value), np.nan), np.ones(len(value))
        faces = np.ones(len(value))
        if bonds.size:
            faces[bonds] = quoted_face(straight_bonds(self.trades.take(bonds)), self.market.as_of)
            accrued[bonds], ytm[bonds] = _accrued_and_yield(self.trades.take(bonds), self.market, value[bonds])
        base[bonds], errors = value[bonds], self.pricer.standard_errors(self.rights, self.points.under(Moves.none()))
        table = pd.DataFrame(
            {
                "pv": notional * value,
                "accrued": notional * accrued,
                "clean_price": 100 * (value - accrued) / faces,
                "ytm": ytm,
                "modified_duration": (down - up) / (2 * BASIS_POINT) / base,
                "convexity": (up + down - 2 * value) / BASIS_POINT**2 / base,
                "dv01": notional * (down - up) / 2,
                "z_spread": self.spreads,
                "vega": notional * self._vega(),
                "pv_std_error": np.abs(notional) * errors,
            }
        )
        return in_reporting_currency(table, self.trades, self.market)

    def local_values(self, moves: Moves, share: float, *, decided: bool) -> Floats:
        if not self._is_moved(moves):
            return np.broadcast_to(self.today[:, None], (len(self.today), len(moves)))
        size = 64 * max(_CELLS // (64 * (len(self.points.times) + len(self.rights.exercise) + 1)), 1)
        if decided or len(moves) <= 64:
            return self._values(moves, share, decided=decided)
        whole = moves.take(np.arange(len(moves) + -len(moves) % WIDTH) % len(moves))  # so that no table needs padding
        return np.hstack([self._values(block, share) for block in whole.in_blocks(size)])[:, : len(moves)]

    def _values(self, moves: Moves, share: float = 1.0, *, decided: bool = False) -> Floats:
        table = self.points.under(moves, share)
        variances = self._variances(moves, table, share, decided=decided)
        return self.pricer.trade_values(self.rights, table, decided=decided, variances=variances)

    def _is_moved(self, moves: Moves) -> bool:
        return self.points.are_moved(moves)

    def _variances(
        self, moves: Moves | None, table: Floats, share: float = 1.0, *, decided: bool = False
    ) -> Variances | None:
        """Those that replace the model's: today's, or under the moves that gave the points their ``table``."""
        return None

    def _vega(self) -> Floats:
        """Vega per unit of notional, and per basis point of the short rate's volatility."""
        step = _SIMULATED_VOLATILITY_STEP if self.pricer.method == "monte_carlo" else _VOLATILITY_STEP
        more = replace(self, pricer=self.pricer.with_volatility(1 + step))._values(Moves.none())[:, 0]
        return (more - self.today) / (step * self.pricer.volatility / BASIS_POINT or np.inf)

    def _implied_spreads(self) -> Floats:
        """The option-adjusted spreads of callable bonds. Each search is between two trials of the last."""
        trades, rows = self.trades, np.arange(len(self.trades))
        bonds = straight_bonds(trades)
        prices = trades.price / 100 * quoted_face(bonds, self.market.as_of) + cash_flows(bonds, self.market)[1]
        alive = np.isin(rows, self.rights.trade)
        lows, width = -10 / np.maximum(self.market.years_to(trades.maturity), 10), _HIGHEST_SPREAD + 1
        for search in range(_SEARCHES):
            trials = np.linspace(0, width, _TRIAL_SPREADS)
            over = self._at_spreads(lows, trials) - prices[:, None]
            for row in np.flatnonzero(alive & ~((over[:, 0] > 0) & (over[:, -1] < 0)))[: search == 0]:
                raise InputError(
                    f"no spread from {lows[row]:.0%} to 1,000% gives trade {trades.trade_id[row]} its price. "
                    "Check it, or clear it."
                )
            place = np.clip((over > 0).sum(axis=1) - 1, 0, _TRIAL_SPREADS - 2)
            lows, width, (above, below) = lows + trials[place], trials[1], over[rows, [place, place + 1]]
        return np.where(alive, lows + width * above / np.maximum(above - below, 1e-300), 0.0)

    def _at_spreads(self, spreads: Floats, trials: Floats) -> Floats:
        """The values of (trades, trials) with a spread for each trade, and then each trial on top."""
        table = self.points.under(parallel(trials))
        return self.pricer.trade_values(self.rights.widened(spreads), table, variances=self._variances(None, table))


def _accrued_and_yield(callables: Trades, market: Market, values: Floats) -> tuple[Floats, Floats]:
    """Accrued interest and the yield to maturity, at these dirty values per unit of notional."""
    bonds = straight_bonds(callables)
    flows, accrued = cash_flows(bonds, market)
    scale = (values / sum_by(flows.trade, flows.amount, len(bonds)))[flows.trade]
    table = measures(bonds, flows, accrued, flows.amount * scale, market.years_to(flows.date), scale)
    return accrued, table["ytm"].to_numpy()
