"""A set of trades in the task graph: valued in chunks, and revalued under blocks of scenarios."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import attrgetter, getitem

import numpy as np
import pandas as pd

from riskgrid.analyses.interpolation import Interpolation, interpolate, worth_interpolating
from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.books import Books
from riskgrid.instruments.trades import Trades
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves
from riskgrid.pricing.linear.chunk import LinearChunk
from riskgrid.pricing.linear.exposure import Exposure
from riskgrid.pricing.options import pnl_proxy, workload
from riskgrid.pricing.options.methods import Pricer
from riskgrid.pricing.revaluation import Chunk, NonlinearChunk, Revaluation
from riskgrid.pricing.valuers import Part, Split, nonlinear_parts
from riskgrid.runtime.graph import Call, Graph, Ref, call
from riskgrid.scenarios.base import ScenarioSet

_BLOCK_SCENARIOS = 32_768
_BLOCK_CELLS = 2**22
_MOST_OPTION_TASKS = 8192
_OPTION_BLOCK_SCENARIOS = 1024
"""For a full chunk of options."""


class GraphBook:
    """Trades in the task graph. Options need a ``pricer``. A ``tolerance`` lets their P&L be interpolated."""

    def __init__(
        self,
        graph: Graph,
        trades: Trades,
        books: Books,
        market: Market,
        pricer: Pricer | None = None,
        tolerance: float = 0.0,
        build_linear: Callable[[Trades, Market], LinearChunk] = LinearChunk.build,
        ready: Sequence[tuple[Ints, Ref]] = (),
    ) -> None:
        """Adds the chunks of the trades to the graph.

        ``ready`` has linear chunks that are in the graph already, each with its rows of ``trades``.
        """
        self.graph, self.trades, self.books, self.tolerance = graph, trades, books, tolerance
        split, shared = Split.of(trades, market, pricer), graph.data("market", market)
        if ready:
            left = np.setdiff1d(np.concatenate(split.linear), np.concatenate([rows for rows, _ in ready]), True)
            split = split._replace(linear=np.array_split(left, len(left) // len(split.linear[0]) + 1))
        self.linear = [graph.add("value", build_linear, trades.take(rows), shared) for rows in split.linear]
        self.linear += [chunk for _, chunk in ready]
        split = split._replace(linear=[*split.linear, *(rows for rows, _ in ready)])
        parts = [
            graph.add("project", LinearChunk.exposure, chunk, books.take(rows))
            for chunk, rows in zip(self.linear, split.linear, strict=True)
        ]
        self.exposure = graph.reduce("exposure", Exposure.sum, parts)
        self._terms, self._shared_terms = (market, pricer), (shared, graph.data("pricer", pricer))
        self.nonlinear = [self._holding(part, books) for part in split.nonlinear]
        """Each chunk that is revalued trade by trade, and its part of the books."""
        self._joined: list[tuple[GraphBook, Books]] = []
        self.split, self.rows = split, split.rows
        self._measures: Ref | None = None

    @property
    def chunks(self) -> list[Ref]:
        return [*self.linear, *(chunk for chunk, _ in self.nonlinear)]

    @property
    def cost(self) -> float:
        """Roughly the microseconds that the nonlinear trades take per scenario."""
        return sum(part.cost for part in self.split.nonlinear)

    def by_leaf(self) -> list[tuple[Ref, Ref]]:
        """The same as `nonlinear`, dealt by leaf of the book tree, so that a book's tail revalues only its own."""
        if len(self.books.names) == 1:
            return self.nonlinear
        return [
            book._holding(part, tree)
            for book, tree in self._joined or [(self, self.books)]
            for part in nonlinear_parts(book.trades, *book._terms, tree.leaf)
        ]

    def _holding(self, part: Part, books: Books) -> tuple[Ref, Ref]:
        chunk = self.graph.add("value-options", part.valuer.build, self.trades.take(part.rows), *self._shared_terms)
        return chunk, self.graph.data("books", books.take(part.rows))

    def measures(self) -> Ref:
        """A DataFrame with a row per trade."""
        if self._measures is None:
            parts = [self.graph.add("measures", attrgetter("measures"), chunk) for chunk in self.chunks]
            self._measures = self.graph.add("positions", _stack_frames, parts, self.rows)
        return self._measures

    def with_others(self, books: Books, *others: "tuple[GraphBook, Books]") -> "GraphBook":
        """These trades and others, by books of the same names, with none valued again. It gives P&L by book only."""
        joined, members = copy.copy(self), [(self, books), *others]
        exposures = [
            self.graph.add("project", LinearChunk.exposure, chunk, tree.take(rows))
            for book, tree in members
            for chunk, rows in zip(book.linear, book.split.linear, strict=True)
        ]
        joined.books, joined.exposure = books, self.graph.reduce("exposure", Exposure.sum, exposures)
        joined.nonlinear = [
            (chunk, self.graph.data("books", tree.take(part.rows)))
            for book, tree in members
            for (chunk, _), part in zip(book.nonlinear, book.split.nonlinear, strict=True)
        ]
        joined.split = self.split._replace(nonlinear=[part for book, _ in members for part in book.split.nonlinear])
        joined._joined = members
        return joined

    def options_as_cash(self) -> "GraphBook":
        """This book with cash in place of its nonlinear trades, for moves of FX alone. It gives P&L by book only."""
        book, cash = copy.copy(self), [self.graph.add("as-cash", Exposure.as_cash, *each) for each in self.nonlinear]
        book.exposure, book.nonlinear = self.graph.reduce("exposure", Exposure.sum, [self.exposure, *cash]), []
        return book

    def revaluer(self, revaluation: Revaluation = "full", scenarios: ScenarioSet | None = None) -> "Revaluer":
        """What revalues this book: for any moves, or, if ``scenarios`` is given, for moves drawn from that set only."""
        if not (self.nonlinear and self.tolerance and scenarios is not None and worth_interpolating(scenarios)):
            return Revaluer(self, revaluation)
        return Revaluer(
            self, revaluation, interpolate(self.graph, self.nonlinear, scenarios, revaluation, self.tolerance)
        )


@dataclass(frozen=True)
class Revaluer:
    book: GraphBook
    revaluation: Revaluation
    interpolation: Interpolation | None = None

    @property
    def cache_block(self) -> int:
        """The most scenarios whose P&L one task holds."""
        return min(_BLOCK_SCENARIOS, _power_of_two(max(_BLOCK_CELLS // len(self.book.books.names), 256)))

    @property
    def block_size(self) -> int:
        """How many scenarios make a task. It depends on the book alone, never on the cluster."""
        if not self.book.nonlinear or self.interpolation:
            return self.cache_block
        chunk_cost = min(self.book.cost, workload.CHUNK_COST)
        return min(self.cache_block, _power_of_two(int(_OPTION_BLOCK_SCENARIOS * workload.CHUNK_COST / chunk_cost)))

    def pnl(self, moves: Ref | Call | Moves, rows: Ints | None = None, scenarios: int = 0) -> Call:
        """The P&L of (books, scenarios) under the moves, for the books in ``rows`` or for all.

        The more ``scenarios`` there are in all blocks, the more chunks share a task, so that tasks stay few.
        """
        book, graph = self.book, self.book.graph
        exposure = book.exposure if rows is None else call(Exposure.take, book.exposure, rows)
        linear = call(Exposure.pnl, exposure, moves, self.revaluation)
        if not book.nonlinear:
            return linear
        options: Ref | Call
        if self.interpolation:
            options = call(pnl_proxy.PnlProxy.pnl, self.interpolation.proxy, moves, self.revaluation)
        else:
            calls = [call(NonlinearChunk.pnl, *holding, moves, self.revaluation) for holding in book.nonlinear]
            together = len(calls) * (scenarios // self.block_size) // _MOST_OPTION_TASKS + 1
            parts = [
                graph.add("revalue-options", _sum, calls[start : start + together], checkpoint=True)
                for start in range(0, len(calls), together)
            ]
            options = graph.reduce("options", _sum, parts)
        return call(np.add, linear, options if rows is None else call(getitem, options, rows))

    def pnl_of_known(self, name: str, moves: Moves) -> Ref:
        """The P&L of (books, scenarios) under moves that are known when the job is planned."""
        graph = self.book.graph
        parts = [graph.add(name, np.asarray, self.pnl(block)) for block in moves.in_blocks(self.block_size)]
        return graph.add(f"{name}-joined", np.hstack, parts)

    def weighted_pnl(self, moves: Ref | Call | Moves, weights: Ref | Call | Floats) -> Ref:
        """Each trade's P&L, summed with ``weights`` (sums, scenarios): (trades, sums)."""
        book, graph, interpolation = self.book, self.book.graph, self.interpolation
        terms = moves, weights, self.revaluation
        parts = [graph.add("attribute", _weigh, chunk, *terms) for chunk in book.linear]
        for place, (chunk, _) in enumerate(book.nonlinear):
            weigh = (
                (pnl_proxy.weighted_pnl, chunk, interpolation.fits[place], interpolation.box)
                if interpolation
                else (_weigh, chunk)
            )
            parts.append(graph.add("attribute-options", *weigh, *terms, checkpoint=True))
        return graph.add("attributed", _stack, parts, book.rows)


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)


def _weigh(chunk: Chunk, moves: Moves, weights: Floats, revaluation: Revaluation) -> Floats:
    return chunk.weighted_pnl(moves, weights, revaluation)


def _sum(parts: list[Floats]) -> Floats:
    return reduce(np.add, parts)


def _stack(parts: list[Floats], rows: Ints) -> Floats:
    return np.vstack(parts)[np.argsort(rows)]


def _stack_frames(parts: list[pd.DataFrame], rows: Ints) -> pd.DataFrame:
    return pd.concat(parts).iloc[np.argsort(rows)].reset_index(drop=True)
