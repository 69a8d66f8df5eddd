"""Many paths ranked by a cheap proxy, so that options are revalued only on those that can reach a book's tail.

The proxy of a book's options is a regression on the paths' states and on the exact P&L of a few of the options. Those
are chosen for what a linear function misses of them on paths of up to three times the usual size, so a sold option far
out of the money stands for itself. The proxy's error is bounded by a multiple of a path's size. That multiple is
measured on paths that the regression never saw, and raised whenever a revalued path shows it too small.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from riskgrid.arrays import Bools, Floats, Ints
from riskgrid.instruments.books import Books
from riskgrid.market.moves import Moves
from riskgrid.pricing.linear.exposure import Exposure
from riskgrid.pricing.revaluation import NonlinearChunk

Holding: TypeAlias = tuple[NonlinearChunk, Books]
"""Some nonlinear trades, and their part of the books."""

_STRETCHES = np.array([1, 1, 1, 1.5, 1.5, 2, 3])
_HELD_OUT = 5
"""One training path in so many measures the error."""
_SAFETY = 1.5
_TRADES_PER_REPRESENTATIVE, _FEWEST_IN_ALL, _MOST_OF_A_CHUNK = 128, 8, 16
_SKETCH = 128
_PATHS_IN_CACHE = 2048


def training_paths(width: int) -> int:
    """How many paths the regression needs, for states of this width."""
    return 448 + 3 * width // 2


def representatives(trades: Ints) -> Ints:
    """How many representatives each chunk has, from the trades in each. Costly trades come in small chunks."""
    counts = np.minimum(trades // _TRADES_PER_REPRESENTATIVE, _MOST_OF_A_CHUNK)
    more = np.linspace(0, len(trades), max(_FEWEST_IN_ALL - counts.sum(), 0), endpoint=False).astype(int)
    return np.asarray(counts + np.bincount(more, minlength=len(trades)))


class TrainingPaths(NamedTuple):
    """Some paths as drawn, and some made larger."""

    states: Floats
    moves: Moves
    sketch: Floats
    """Random weights of the paths, under which any P&L that is linear in the states sums to 0: (paths, sums)."""

    @classmethod
    def of(cls, drawn: Moves) -> Self:
        states = drawn.states * np.resize(_STRETCHES, len(drawn))[:, None]
        weights = 1 / _sizes(states, _scales(states))[:, None]
        linear = np.linalg.qr(states * weights)[0]
        sketch = np.random.default_rng(0).standard_normal((len(drawn), _SKETCH))
        sketch -= linear @ (linear.T @ sketch)
        return cls(states, replace(drawn, states=states).in_coordinates(), sketch * weights)


class Training(NamedTuple):
    """What one chunk makes on the training paths."""

    representatives: Ints
    unit_pnl: Floats
    """The P&L of the representatives: (trades, paths)."""
    pnl: Floats
    """The chunk's P&L: (books, paths)."""

    @classmethod
    def of(cls, chunk: NonlinearChunk, books: Books, paths: TrainingPaths, count: int) -> Self:
        """The training of a chunk that is to have up to ``count`` representatives."""
        unit_pnl = chunk.unit_pnl(paths.moves, "full")
        rows = _most_telling(np.abs(chunk.amounts)[:, None] * (unit_pnl @ paths.sketch), count)
        return cls(rows, unit_pnl[rows], chunk.holdings(books) @ unit_pnl)


def _most_telling(rows: Floats, count: int) -> Ints:
    """Up to ``count`` rows, each the largest once those before it are projected out."""
    chosen: list[int] = []
    first = np.linalg.norm(rows, axis=1).max()
    while len(chosen) < count and (norms := np.linalg.norm(rows, axis=1)).max() > 1e-8 * first:
        chosen.append(int(norms.argmax()))
        direction = rows[chosen[-1]] / norms[chosen[-1]]
        rows = rows - np.outer(rows @ direction, direction)
    return np.sort(np.array(chosen, dtype=np.int64))


def _scales(states: Floats) -> Floats:
    """The reciprocal of each entry's usual square, as its share of their mean."""
    squares = (states**2).mean(axis=0)
    return np.asarray(1 / np.where(squares > 0, squares, np.inf) / max((squares > 0).sum(), 1))


def _sizes(states: Floats, scales: Floats) -> Floats:
    """What the proxy's error grows with. It is about 2 for a usual training path."""
    return np.asarray(1 + np.einsum("pe,pe,e->p", states, states, scales))


class Screened(NamedTuple):
    """A block's P&L, which is exact wherever it can matter to VaR and ES."""

    pnl: Floats
    exact: Bools
    """Both (books, paths)."""
    cutoff: Floats
    """By book: no loss on a path that is not exact is above this."""
    largest_error: Floats
    """By book: of the proxy, on the paths that were revalued."""


@dataclass(frozen=True, kw_only=True)
class Screen:
    """A fitted proxy, and the trades that it stands for."""

    exposure: Exposure
    holdings: list[Holding]
    representatives: list[NonlinearChunk]
    coefficients: Floats
    """The proxy's coefficients: (books, entries of a state and then representatives)."""
    scales: Floats
    bounds: Floats
    """By book: the proxy's error is at most this times a path's size."""

    @classmethod
    def fit(
        cls,
        exposure: Exposure,
        chunks: Sequence[NonlinearChunk],
        holdings: list[Holding],
        trained: Sequence[Training],
        paths: TrainingPaths,
    ) -> Self:
        """The screen that the chunks' training gives. ``holdings`` has the same trades, as they are revalued."""
        scales, pnl = _scales(paths.states), np.sum([part.pnl for part in trained], axis=0)
        features = np.vstack((paths.states.T, *(part.unit_pnl for part in trained)))
        weights, unseen = 1 / _sizes(paths.states, scales), np.arange(len(paths.states)) % _HELD_OUT == 0
        norms = np.linalg.norm(features * weights, axis=1)
        norms[norms == 0] = 1
        known = (features * weights / norms[:, None])[:, ~unseen].T
        coefficients = np.linalg.lstsq(known, (pnl * weights)[:, ~unseen].T, rcond=1e-7)[0].T / norms
        return cls(
            exposure=exposure,
            holdings=holdings,
            representatives=[
                chunk.take(part.representatives)
                for chunk, part in zip(chunks, trained, strict=True)
                if part.representatives.size
            ],
            coefficients=coefficients,
            scales=scales,
            bounds=_SAFETY * (np.abs(coefficients @ features - pnl) * weights).max(axis=1),
        )

    def pnl(self, moves: Moves, depth: int) -> Screened:
        """The P&L of a block, with each book's ``depth`` largest losses exact."""
        linear, proxy, sizes = map(np.hstack, zip(*map(self._proxy, moves.in_blocks(_PATHS_IN_CACHE)), strict=True))
        full, bounds = linear, self.bounds
        revalued = np.zeros((len(self.holdings), len(moves)), dtype=bool)
        members = np.array([books.membership.sum(axis=0) > 0 for _, books in self.holdings])
        exact, rank = (members.sum(axis=0) == 0)[:, None] | revalued[:1], min(depth, len(moves)) - 1
        threshold = np.partition(proxy, rank, axis=1)[:, [rank]]
        wanted = proxy <= threshold
        wanted &= wanted.cumsum(axis=1) <= 2 * depth  # a book that never moves ties on every path
        wanted |= proxy - _SAFETY * bounds[:, None] * sizes < threshold  # so that one round is mostly enough
        while (wanted := wanted & ~exact).any():
            asked = np.flatnonzero(wanted.any(axis=0))
            some, wanted = moves.take(asked).in_coordinates(), wanted[:, asked]
            for (chunk, books), done, member in zip(self.holdings, revalued, members, strict=True):
                if (places := np.flatnonzero(wanted[member].any(axis=0) & ~done[asked])).size:
                    full[:, asked[places]] += chunk.pnl(books, some.take(places), "full")
                    done[asked[places]] = True
            exact = members.T.astype(np.float32) @ (~revalued).astype(np.float32) == 0
            bounds = np.maximum(bounds, _SAFETY * (np.abs(full - proxy) * exact / sizes).max(axis=1))
            threshold = np.partition(np.where(exact, full, np.inf), rank, axis=1)[:, [rank]]
            wanted = proxy - bounds[:, None] * sizes < threshold
        cutoff = np.where(exact, -np.inf, bounds[:, None] * sizes - proxy).max(axis=1)
        return Screened(np.where(exact, full, proxy), exact, cutoff, (np.abs(full - proxy) * exact).max(axis=1))

    def _proxy(self, moves: Moves) -> tuple[Floats, Floats, Floats]:
        """The P&L of each book's linear trades, that with the proxy's for its options, and each path's size."""
        states, moves = moves.states, moves.in_coordinates()
        linear, width = self.exposure.pnl(moves), states.shape[1]
        proxy = linear + self.coefficients[:, :width] @ states.T
        if self.representatives:
            units = np.vstack([chunk.unit_pnl(moves, "full") for chunk in self.representatives])
            proxy += self.coefficients[:, width:] @ units
        return linear, proxy, _sizes(states, self.scales)
