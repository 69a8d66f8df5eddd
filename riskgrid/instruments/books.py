"""The groups of trades that get their own figures."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from riskgrid.arrays import Ints
from riskgrid.instruments.trades import Trades

ROOT = "Total"


@dataclass(frozen=True)
class Books:
    names: tuple[str, ...]
    leaf: Ints
    """For each trade, its row of ``rollup``."""
    rollup: sparse.csr_array
    """A matrix of (leaves, books): 1 where the trades of a leaf count in a book."""

    @classmethod
    def tree(cls, trades: Trades) -> Self:
        """Every level of the trades' book paths: the root first, and each book before its children."""
        used, leaf = np.unique(trades.book.codes, return_inverse=True)
        paths = [tuple(trades.book.categories[code].split("/")) if code >= 0 else () for code in used]
        lineages = [[path[:depth] for depth in range(len(path) + 1)] for path in paths]
        column = {path: place for place, path in enumerate(sorted({each for line in lineages for each in line}))}
        columns = [column[path] for line in lineages for path in line]
        offsets = np.cumsum([0, *map(len, lineages)])
        rollup = sparse.csr_array((np.ones(len(columns)), columns, offsets), shape=(len(paths), len(column)))
        return cls(tuple("/".join(path) or ROOT for path in column), leaf, rollup)

    @classmethod
    def singles(cls, trades: Trades) -> Self:
        """Each trade as a book of its own."""
        return cls(tuple(trades.trade_id), np.arange(len(trades)), sparse.eye_array(len(trades), format="csr"))

    def take(self, trades: slice | Ints) -> Self:
        return replace(self, leaf=self.leaf[trades])

    def to_depth(self, depth: int | None) -> Self:
        """The root, and the books up to so many levels below it."""
        kept = [place for place, name in enumerate(self.names) if within_depth(name, depth)]
        return replace(self, names=tuple(self.names[place] for place in kept), rollup=self.rollup[:, kept])

    @cached_property
    def membership(self) -> sparse.csr_array:
        """A matrix of (trades, books), which is 1 where a trade counts in a book."""
        return self.rollup[self.leaf]


def within_depth(book: str, depth: int | None) -> bool:
    return depth is None or book == ROOT or book.count("/") < depth
