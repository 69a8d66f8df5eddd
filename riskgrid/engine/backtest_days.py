"""What a backtest's tasks compute: each day's VaR from that day's knowledge, and the P&L that followed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from riskgrid.arrays import Dates, Floats
from riskgrid.calibration.fit import Fit
from riskgrid.engine.models import fit_model
from riskgrid.engine.parametric import normal_law
from riskgrid.engine.plan import about
from riskgrid.engine.scenarios import past_scenarios, simulated_scenarios
from riskgrid.instruments.books import Books
from riskgrid.instruments.past import held_on
from riskgrid.instruments.trades import BONDS, FLOATING, Trades
from riskgrid.io.config.analyses import VarConfig
from riskgrid.io.config.models import ModelConfig
from riskgrid.market.curve import Market
from riskgrid.market.history import History
from riskgrid.market.moves import Moves, PillarShape
from riskgrid.pricing.net_flows import NetFlows
from riskgrid.pricing.revaluation import Revaluation
from riskgrid.risk.measures import Level, largest

Revalue: TypeAlias = Callable[[Moves, Revaluation], Floats]
"""A day's book: its P&L, (books, scenarios)."""

_BLOCK_CELLS = 2**22


class Days(NamedTuple):
    """The first axis of each array is the day."""

    figures: Floats
    """(days, each analysis' horizons times its confidences, VaR and ES, books); 0 before an analysis begins."""
    pnl: Floats
    """(days, horizons, books); 0 where the history ends within the horizon."""
    approximate: Floats
    """(days, books): the next day's P&L by duration and convexity."""


@dataclass(frozen=True)
class Past:
    """All that a backtest's tasks share. A day is a place in ``dates``."""

    dates: Dates
    """The days on which every curve is quoted."""
    histories: Mapping[str, History]
    trades: Trades
    books: Books
    today: Market
    constant_maturity: bool
    analyses: Mapping[str, VarConfig]
    begins: Mapping[str, int]
    """The first day of each analysis."""
    models: Mapping[str, ModelConfig]
    seed: int

    @property
    def horizons(self) -> list[int]:
        """Those of all analyses, and one day."""
        return sorted({1}.union(*(options.horizon_days for options in self.analyses.values())))

    def known_on(self, day: int) -> dict[str, History]:
        """The only view of the histories that a day's VaR is given."""
        return {
            name: history.take(slice(int(np.searchsorted(history.dates, self.dates[day])) + 1))
            for name, history in self.histories.items()
        }

    def fit(self, name: str, day: int) -> Fit:
        with about(f"models.{name} on {self.dates[day]}"):
            return fit_model(self.models[name], self.known_on(day))

    def bond_flows(self, first_day: int) -> NetFlows:
        """The flows of bonds depend on no rate, so they are laid out once for all days."""
        market = self._held(first_day, self.known_on(first_day))[1]
        return NetFlows.of(self.trades, np.flatnonzero(self.trades.are(*BONDS)), self.books, market)

    def run(self, days: range, bonds: NetFlows, latest_fits: Mapping[str, Fit]) -> Days:
        """A model with given params is not among the fits: it is built on each day, from that day's short rate."""
        found = []
        for day in days:
            known = self.known_on(day)
            fits = {name: latest_fits.get(name) or self.fit(name, day) for name in self.models}
            revalue = self._book(day, known, bonds)
            figures = [self._figures(name, day, known, fits, revalue) for name in self.analyses]
            following = self._moves_after(day, known)
            approximate = revalue(following.take(slice(1)), "duration_convexity")[:, 0]
            found.append((np.concatenate(figures), revalue(following, "full").T, approximate))
        return Days(*map(np.stack, zip(*found, strict=True)))

    def _held(self, day: int, known: Mapping[str, History]) -> tuple[Trades, Market]:
        return held_on(self.dates[day], self.trades, self.today, known, constant_maturity=self.constant_maturity)

    def _book(self, day: int, known: Mapping[str, History], bonds: NetFlows) -> Revalue:
        trades, market = self._held(day, known)
        floating = NetFlows.of(trades, np.flatnonzero(trades.are(*FLOATING)), self.books, market)
        parts = [flows.exposure(self.books, market).pnl for flows in (bonds, floating)]
        return lambda moves, revaluation: np.sum([part(moves, revaluation) for part in parts], axis=0)

    def _figures(
        self, name: str, day: int, known: Mapping[str, History], fits: Mapping[str, Fit], revalue: Revalue
    ) -> Floats:
        """(horizons times confidences, VaR and ES, books)"""
        options, books = self.analyses[name], len(self.books.names)
        if day < self.begins[name]:
            return np.zeros((len(options.horizon_days) * len(options.confidence), 2, books))
        fit = None if options.model is None else fits[options.model]
        if options.method == "parametric":
            law, probes, revaluation = normal_law(options, known, fit)
            probed = [revalue(moves, revaluation) for moves in law.moves(probes.points)]
            return np.concatenate([probes.var_and_es(pnl, options.confidence) for pnl in probed])
        scenarios = (
            simulated_scenarios(options, fit.model, self.seed)
            if fit
            else past_scenarios(options, known, lambda moves: revalue(moves, options.revaluation)[0])
        )
        levels = [Level(confidence, scenarios.count) for confidence in options.confidence]
        ranked: list[Floats] = [np.zeros((books, 0))] * len(options.horizon_days)
        size = max(_BLOCK_CELLS // books, 256)
        for start in range(0, scenarios.count, size):
            block = scenarios.moves(start, min(start + size, scenarios.count))
            ranked = [
                largest(np.hstack((kept, 0.0 - revalue(moves, options.revaluation))), levels[0].rank)
                for kept, moves in zip(ranked, block, strict=True)
            ]
        return np.array([level.var_and_es(losses) for losses in ranked for level in levels])

    def _moves_after(self, day: int, known: Mapping[str, History]) -> Moves:
        """A scenario for each horizon: what the day's pillars went on to do."""
        ends = day + np.array([0, *self.horizons])
        dates = self.dates[np.where(ends < len(self.dates), ends, day)]
        rates = np.hstack(
            [
                history.zero_rates[np.searchsorted(history.dates, dates)][:, known[name].pillars]
                for name, history in self.histories.items()
            ]
        )
        return Moves(rates[1:] - rates[0], PillarShape({name: history.curve for name, history in known.items()}))


def join_days(parts: Sequence[Days]) -> Days:
    return Days(*map(np.concatenate, zip(*parts, strict=True)))
