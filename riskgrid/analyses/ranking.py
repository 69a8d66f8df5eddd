"""The tasks that revalue a [var] entry's scenarios block by block, and rank each book's losses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter, getitem
from typing import NamedTuple

import numpy as np

from riskgrid.analyses.graph_book import Revaluer
from riskgrid.arrays import Bools, Floats, Ints
from riskgrid.errors import InputError, RunError
from riskgrid.market.factors import KINDS
from riskgrid.market.moves import Moves
from riskgrid.risk.measures import Level
from riskgrid.risk.screening import Screen, Screened, Training, TrainingPaths, representatives, training_paths
from riskgrid.risk.tails import Tail, TailKeeper
from riskgrid.runtime.graph import Call, Graph, Ref, call
from riskgrid.scenarios.base import ScenarioSet

FIGURES = ("var", "es", "var_low", "var_high", "es_low", "es_high")
_GROUP_CELLS = 2**23
"""The most losses that one tail holds. More books than fit are ranked a group at a time, on blocks drawn again."""
MAX_TAIL_CELLS = 2**25
"""The most numbers in the root's tail, which has each loss's state beside it."""
_CONVERTING_RISKS = {kind.risk for kind in KINDS.values() if kind.columns == ("currency",)}
"""These only convert values, so nothing is priced again under them."""
_WORTH_SCREENING = 4e6
"""The microseconds that direct revaluation must be expected to take."""


class Summary(NamedTuple):
    """What outlives a block."""

    tail: Tail
    pnl: Floats
    """The P&L of the kept books: (kept, scenarios)."""
    exact: Bools | None = None
    """Where the P&L of a screened block is by full revaluation."""
    screening: Floats | None = None
    """The paths revalued in a screened block, and the proxy's largest error: (2, books)."""


class Block(NamedTuple):
    """Some scenarios of one horizon."""

    start: int
    stop: int
    moves: Ref | Call
    summary: Ref


class Ranked(NamedTuple):
    """One horizon's results."""

    blocks: list[Block]
    root: Ref
    """The `Tail` of the first group of books, which has the root's scenarios."""
    figures: Ref
    """For each confidence, the figures of all books."""


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """How a [var] entry's scenarios are cut into blocks, revalued and ranked. It depends on the job alone."""

    scenarios: ScenarioSet
    source: Ref
    """The scenarios, in the graph."""
    revaluer: Revaluer
    levels: dict[int, list[Level]]
    """By horizon."""
    screened: bool

    def require_room(self) -> None:
        depth, width = max(self._keeper(days).depth for days in self.levels), _width(self.scenarios)
        if depth * (width + 3) > MAX_TAIL_CELLS:
            raise InputError(
                f"its tail would hold {depth:,} of its {self.scenarios.count:,} scenarios, and memory allows "
                f"{MAX_TAIL_CELLS // (width + 3):,} for this model. Raise the lowest confidence, or use fewer paths."
            )

    def draws(self) -> list[tuple[int, int, Ref]]:
        """The blocks of scenarios: for each its first scenario, its end, and its moves by horizon."""
        size, count = self.revaluer.block_size, self.scenarios.count
        if self.screened:  # large blocks revalue the fewest paths, and equal ones end together
            size = math.ceil(count / math.ceil(count / self.revaluer.cache_block))
        spans = [(start, min(start + size, count)) for start in range(0, count, size)]
        return [(start, stop, self._graph.add("draw", _draw, self.source, start, stop)) for start, stop in spans]

    def rank(self, draws: list[tuple[int, int, Ref]], days: int, kept: Ints, risk: str | None = None) -> Ranked:
        """Adds the tasks that revalue the blocks of one horizon and merge their tails.

        ``kept`` are the books whose P&L outlives its block. With ``risk``, only that moves, and no state is kept.
        """
        graph, keeper, place = self._graph, self._keeper(days), list(self.levels).index(days)
        books, revalue = np.arange(len(self.revaluer.book.books.names)), self._revalue(keeper, place, risk)
        size = max(_GROUP_CELLS // keeper.depth, 1)
        first, *others = np.split(books, range(size, len(books), size))
        rows, blocks = np.union1d(first, kept), []
        for start, stop, drawn in draws:
            again = call(_draw, self.source, start, stop)  # else every block would be held until each risk had used it
            moves: Ref | Call = call(getitem, again, place)
            if not (risk and self.screened):  # there one task needs them, and they are too large to send to it
                moves = graph.add("moves", getitem, again if risk else drawn, place)
            arguments = keeper, start, len(first), np.searchsorted(rows, kept), None if risk else moves
            summary = graph.add("revalue", _summarise, revalue(moves, rows, stop - start), *arguments, checkpoint=True)
            blocks.append(Block(start, stop, moves, summary))
        root = graph.reduce("tail", keeper.merge, [call(attrgetter("tail"), block.summary) for block in blocks])
        parts = [graph.add("figures", _figures, root, self.levels[days])]
        for group in others:
            tails = []
            for start, stop, _ in draws:
                pnl = revalue(call(getitem, call(_draw, self.source, start, stop), place), group, stop - start)
                summary_call = call(_summarise, pnl, keeper, start, len(group), kept[:0], None)
                tails.append(graph.add("revalue-group", attrgetter("tail"), summary_call))
            tail = graph.reduce("tail", keeper.merge, tails)
            parts.append(graph.add("figures", _figures, tail, self.levels[days], checkpoint=True))
        return Ranked(blocks, root, graph.add("var", _joined, parts))

    @property
    def _graph(self) -> Graph:
        return self.revaluer.book.graph

    @cached_property
    def _leaves(self) -> list[Call]:
        return [call(tuple, list(holding)) for holding in self.revaluer.book.by_leaf()]

    def _keeper(self, days: int) -> TailKeeper:
        levels, count = self.levels[days], self.scenarios.count
        depth = max(level.depth for level in levels)
        return TailKeeper(depth, count, shuffled=self.scenarios.dates is None, sections=levels[0].sections)

    def _revalue(self, keeper: TailKeeper, place: int, risk: str | None) -> Callable[[Ref | Call, Ints, int], Call]:
        """The function from a block's moves, some rows of the books and the block's length, to their P&L."""
        graph, book = self._graph, self.revaluer.book

        def moving(moves: Ref | Call) -> Ref | Call:
            return call(Moves.only, moves, (risk,)) if risk else moves

        if not self.screened or risk in _CONVERTING_RISKS:
            book = book.options_as_cash() if risk in _CONVERTING_RISKS else book
            revaluer = book.revaluer(self.revaluer.revaluation) if risk else self.revaluer
            return lambda moves, rows, _: revaluer.pnl(moving(moves), rows, self.scenarios.count)
        drawn = call(getitem, call(_draw, self.source, 0, training_paths(_width(self.scenarios))), place)
        training = graph.add("training", TrainingPaths.of, moving(drawn))
        counts = representatives(np.array([len(part.rows) for part in book.split.nonlinear]))
        trained = [
            graph.add("train", Training.of, *holding, training, count, checkpoint=True)
            for holding, count in zip(book.nonlinear, counts, strict=True)
        ]
        chunks = [chunk for chunk, _ in book.nonlinear]
        screen = graph.add("screen", Screen.fit, book.exposure, chunks, self._leaves, trained, training)
        return lambda moves, rows, paths: call(_screen, screen, moving(moves), keeper.likely_share(paths), rows)


def worth_screening(scenarios: ScenarioSet, revaluer: Revaluer) -> bool:
    """Whether to screen the scenarios before they are revalued.

    Only many simulated paths of costly trades, in full, that no interpolation serves.
    """
    direct = scenarios.dates is None and revaluer.revaluation == "full" and not revaluer.interpolation
    costly = direct and revaluer.book.cost * scenarios.count > _WORTH_SCREENING
    return costly and scenarios.count >= 8 * training_paths(_width(scenarios))


def _width(scenarios: ScenarioSet) -> int:
    return int(scenarios.moves(0, 1)[0].states.shape[1])


def _draw(scenarios: ScenarioSet, start: int, stop: int) -> list[Moves]:
    return scenarios.moves(start, stop)


def _screen(screen: Screen, moves: Moves, depth: int, rows: Ints) -> Screened:
    return Screened._make(column[rows] for column in screen.pnl(moves, depth))


def _summarise(
    found: Floats | Screened, keeper: TailKeeper, start: int, ranked: int, kept: Ints, moves: Moves | None
) -> Summary:
    """The tail of the first ``ranked`` books, with the states of ``moves`` if they are given."""
    pnl = found.pnl if isinstance(found, Screened) else found
    if not np.isfinite(pnl[0]).all():
        raise RunError("a scenario's P&L is not a finite number. Check the model's parameters: decimals per year.")
    tail = keeper.of_block(pnl[:ranked], pnl[:0].T if moves is None else moves.states, start)
    if not isinstance(found, Screened):
        return Summary(tail, pnl[kept])
    tail = tail._replace(cutoff=np.maximum(tail.cutoff, found.cutoff[:ranked]))
    return Summary(
        tail, pnl[kept], found.exact[kept], np.stack((found.exact.sum(axis=1), found.largest_error))[:, :ranked]
    )


def _figures(tail: Tail, levels: list[Level]) -> tuple[Floats, ...]:
    """The figures of a tail: for each confidence, (`FIGURES`, books)."""
    found = (level.figures(tail.losses, tail.sections) for level in levels)
    return tuple(np.stack([figures[name] for name in FIGURES]) for figures in found)


def _joined(groups: list[tuple[Floats, ...]]) -> list[dict[str, Floats]]:
    return [dict(zip(FIGURES, np.hstack(level), strict=True)) for level in zip(*groups, strict=True)]
