"""A set of trades in the task graph: valued in chunks, and revalued under blocks of scenarios."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np
import pandas as pd

from riskgrid.arrays import Floats, Ints
from riskgrid.engine.graph import Call, Graph, Ref, call
from riskgrid.instruments.books import Books
from riskgrid.instruments.trades import Trades
from riskgrid.market.curve import Market
from riskgrid.market.moves import Moves
from riskgrid.pricing.linear import Exposure, LinearChunk, nodes_for
from riskgrid.pricing.revaluation import Chunk, Revaluation
from riskgrid.scenarios.base import ScenarioSet

_CHUNK_TRADES = 10_000
_BLOCK_SCENARIOS = 32_768
_BLOCK_CELLS = 2**22


class GraphBook:
    def __init__(self, graph: Graph, trades: Trades, books: Books, market: Market) -> None:
        self.graph, self.trades, self.books = graph, trades, books
        self.rows = np.split(np.arange(len(trades)), range(_CHUNK_TRADES, len(trades), _CHUNK_TRADES))
        """The trades of each chunk."""
        shared = graph.data("market", market), graph.data("nodes", nodes_for(trades, market))
        self.chunks = [graph.add("value", LinearChunk.build, trades.take(rows), *shared) for rows in self.rows]
        parts = [
            graph.add("project", LinearChunk.exposure, chunk, books.take(rows))
            for chunk, rows in zip(self.chunks, self.rows, strict=True)
        ]
        self.exposure = graph.reduce("exposure", Exposure.sum, parts)

    def measures(self) -> Ref:
        """A DataFrame with a row per trade."""
        parts = [self.graph.add("measures", attrgetter("measures"), chunk) for chunk in self.chunks]
        return self.graph.add("positions", _stack_frames, parts, np.concatenate(self.rows))

    def revaluer(self, revaluation: Revaluation = "full", scenarios: ScenarioSet | None = None) -> "Revaluer":
        """For any moves, or, if ``scenarios`` is given, for moves drawn from that set only."""
        return Revaluer(self, revaluation)


@dataclass(frozen=True)
class Revaluer:
    book: GraphBook
    revaluation: Revaluation

    @property
    def block_size(self) -> int:
        """How many scenarios make a task. It depends on the book alone, never on the cluster."""
        fitting = max(_BLOCK_CELLS // len(self.book.books.names), 256)
        return min(_BLOCK_SCENARIOS, 1 << (fitting.bit_length() - 1))

    def pnl(self, moves: Ref | Call | Moves, count: int) -> Call:
        """(books, scenarios) under moves of ``count`` scenarios."""
        return call(Exposure.pnl, self.book.exposure, moves, self.revaluation)

    def weighted_pnl(self, moves: Ref | Call | Moves, weights: Ref | Call | Floats, count: int) -> Ref:
        """(trades, sums): each trade's P&L, summed with ``weights`` (sums, scenarios) over about ``count`` moves."""
        graph = self.book.graph
        parts = [graph.add("attribute", _weigh, chunk, moves, weights, self.revaluation) for chunk in self.book.chunks]
        return graph.add("attributed", _stack, parts, np.concatenate(self.book.rows))


def _weigh(chunk: Chunk, moves: Moves, weights: Floats, revaluation: Revaluation) -> Floats:
    return chunk.weighted_pnl(moves, weights, revaluation)


def _stack(parts: list[Floats], rows: Ints) -> Floats:
    return np.vstack(parts)[np.argsort(rows)]


def _stack_frames(parts: list[pd.DataFrame], rows: Ints) -> pd.DataFrame:
    return pd.concat(parts).iloc[np.argsort(rows)].reset_index(drop=True)
