"""Hedge ratios from scenario P&L."""

from typing import NamedTuple

import numpy as np

from riskgrid.arrays import Bools, Floats

COLLINEAR = 1e-4
"""A mix of hedges with less than this share of the variance of the most volatile mix counts as riskless."""


class Hedge(NamedTuple):
    ratios: Floats
    redundant: Bools
    """The instruments that have no risk, or whose risk the others repeat."""


def min_variance(book: Floats, instruments: Floats) -> Hedge:
    """From the P&L of the book (scenarios,) and of one unit of each instrument (instruments, scenarios).

    Of the ratios that do equally well, the smallest in units of each instrument's risk: two copies of one
    instrument share the hedge, and never take huge opposite positions.
    """
    centred = instruments - instruments.mean(axis=1, keepdims=True)
    risk = np.linalg.norm(centred, axis=1)
    risk[risk == 0] = 1
    scaled = centred / risk[:, None]
    variances, mixes = np.linalg.eigh(scaled @ scaled.T)
    kept = variances > COLLINEAR * variances[-1]
    ratios = -mixes[:, kept] @ (mixes[:, kept].T @ (scaled @ book) / variances[kept])
    return Hedge(ratios / risk + 0.0, (mixes[:, ~kept] ** 2).sum(axis=1) > 1e-3)
