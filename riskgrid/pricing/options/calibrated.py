"""Options that are calibrated to a volatility surface, valued today and ready for scenarios."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from riskgrid.arrays import Floats
from riskgrid.instruments.option_terms import Terms
from riskgrid.market.factors import BASIS_POINT
from riskgrid.market.moves import Moves
from riskgrid.pricing.options.chunk import OptionChunk
from riskgrid.pricing.options.coterminals import Coterminals
from riskgrid.pricing.options.methods import Variances
from riskgrid.pricing.parallel import parallel

_VEGA_STEP = 0.01
"""In points of volatility."""


@dataclass(frozen=True, kw_only=True)
class CalibratedChunk(OptionChunk):
    """Each trade has a Gaussian model of its own, which is fitted to its co-terminal swaptions in every scenario."""

    coterminals: Coterminals
    variances: Floats
    """Today's, at every exercise date."""
    misses: Floats
    """For each trade, the most by which a co-terminal swaption's value is missed today, per unit of notional."""

    @classmethod
    def _of(cls, chunk: OptionChunk, terms: Terms) -> Self:
        pricer = chunk.pricer.for_surfaces()
        coterminals = Coterminals.of(terms, chunk.rights, chunk.strike_spreads, pricer.model.a, chunk.market)
        variances, missed = coterminals.calibrate(Moves.none(), coterminals.points.under(Moves.none()))
        misses = np.zeros(len(chunk.trades))
        np.maximum.at(misses, coterminals.trade, missed[:, 0])
        return cls(
            **vars(replace(chunk, pricer=pricer)), coterminals=coterminals, variances=variances[:, 0], misses=misses
        )

    def __sizeof__(self) -> int:
        return 3 * super().__sizeof__()

    @property
    def measures(self) -> pd.DataFrame:
        return super().measures.assign(calibration_error_bp=self.misses / BASIS_POINT)

    def _is_moved(self, moves: Moves) -> bool:
        return super()._is_moved(moves) or moves.reach(self.coterminals.factor)

    def _variances(self, moves: Moves | None, table: Floats, share: float = 1.0, *, decided: bool = False) -> Variances:
        if moves is None:
            return Variances(today=self.variances, by_scenario=self.variances[:, None])
        if not self._shares_points:
            table = self.coterminals.points.under(moves, share)
        by_scenario = self.coterminals.calibrate(moves, table, share, straight=decided)[0]
        return Variances(today=self.variances, by_scenario=by_scenario)

    @cached_property
    def _shares_points(self) -> bool:
        """Whether the co-terminal swaptions have the trades' own flows, as those of Bermudan swaptions do."""
        alike = self.points.discounting == self.coterminals.points.discounting
        return alike and np.array_equal(self.rights.points, self.coterminals.swaptions.points)

    def _vega(self) -> Floats:
        """Vega per unit of notional, and per point of every quote of the surface."""
        more, less = self._values(parallel(0.0, np.array([_VEGA_STEP, -_VEGA_STEP]), self.coterminals.surface)).T
        return np.asarray((more - less) / (2 * _VEGA_STEP))
