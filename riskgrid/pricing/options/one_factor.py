"""Rights under one Gaussian factor, by the compiled kernels. Importing this module imports numba.

The model is a mean reversion and the factor's variance at each exercise date. Under Hull-White those are the same in
every scenario; calibrated to a surface they are not. A ``table`` is the value of `Rights.points` in each scenario.
"""

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.rights import Exchanges, Rights, spans
from riskgrid.models.decay import decay_integral
from riskgrid.pricing.compiled.lanes import WIDTH
from riskgrid.pricing.options import european_kernels, rollback_kernel
from riskgrid.pricing.options.exercise import REACH, WEIGHTS
from riskgrid.pricing.options.rollback_kernel import BLOCK, RUN, Grids, Jobs, Scratch

_DEVIATIONS = 5.4
_STEP_DEVIATIONS = 5.4
_SPACING = 0.55
"""The spacing of the nodes, in standard deviations of the shorter step beside their date."""
_LEVEL = 1.4
"""A scenario keeps today's grids while its deviations are today's to the nearest power of this."""
_LEVELS = 256


def present_values(exchanges: Exchanges, table: Floats) -> tuple[Floats, Floats]:
    """The value of each date's amounts, and that of its annuity: (dates, scenarios)."""
    padded = _padded(table)
    values, annuities = np.empty((2, len(exchanges.size), padded.shape[1]))
    european_kernels.present_values(exchanges, padded, values, annuities)
    return values[:, : table.shape[1]], annuities[:, : table.shape[1]]


def europeans(rights: Rights, numbers: Ints, speed: float, variances: Floats, table: Floats) -> Floats:
    """The values of some rights that have one date: (rights, scenarios). ``variances`` are as in `rolled_back`."""
    dates, padded = rights.later[numbers], _padded(table)
    deviations, result = np.sqrt(variances[dates]), np.empty((len(dates), padded.shape[1]))
    terms = dates, rights.exercise[dates], rights.sign[numbers], rights.payout[numbers]
    deviations = _padded(deviations) if deviations.shape[1] > 1 else deviations
    european_kernels.europeans(rights.exchanges, *terms, speed, deviations, padded, _for_flows(rights), result)
    return result[:, : table.shape[1]]


def calibrate(
    swaptions: Rights, speed: float, shifts: Floats, least: Floats, prices: Floats, guesses: Floats, table: Floats
) -> tuple[Floats, Floats]:
    """The variances and the misses of `european_kernels.calibrate`: (dates, scenarios).

    It may write over ``prices`` and ``guesses``.
    """
    variances, misses = _padded(guesses), _padded(prices)
    terms = swaptions.exchanges, swaptions.exercise, least, speed, shifts
    european_kernels.calibrate(*terms, _padded(table), _for_flows(swaptions), misses, variances)
    return variances[:, : table.shape[1]], misses[:, : table.shape[1]]


def rolled_back(
    rights: Rights, numbers: Ints, speed: float, today: Floats, variances: Floats, table: Floats, refinement: int
) -> Floats:
    """The values of some rights of any style: (rights, scenarios).

    ``variances`` are (all dates, scenarios or 1), and ``today`` those of (all dates,) with no move. A scenario's grids
    depend on its own variances alone, so its value does not depend on the others.
    """
    scenarios, counts = table.shape[1], (rights.stop - rights.later)[numbers]
    scales: Floats
    if np.array_equal(variances, today[:, None]):
        rows, columns = np.arange(len(numbers)), np.arange(scenarios)
        starts, stops, scales = np.zeros_like(rows), np.full_like(rows, scenarios), np.ones((3, len(rows)))
    else:
        codes = _levels(rights, numbers, speed, today, variances) + _LEVELS**3 * np.arange(len(numbers))[:, None]
        order = np.argsort(codes, axis=1, kind="stable")
        codes, columns = np.take_along_axis(codes, order, axis=1).ravel(), order.ravel()
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        stops, (rows, *levels) = (
            np.append(starts[1:], len(codes)),
            np.unravel_index(codes[starts], (len(numbers), *[_LEVELS] * 3)),
        )
        scales = _LEVEL ** (np.array(levels) - _LEVELS // 2)
    grids, right = _grids(rights, numbers[rows], speed, today, scales, refinement), numbers[rows]
    jobs = Jobs(
        row=np.ascontiguousarray(rows),
        sign=rights.sign[right],
        payout=rights.payout[right],
        maturity=rights.maturity[right],
        grids=np.append(0, np.cumsum(counts[rows])),
        start=starts,
        stop=stops,
        columns=columns,
    )
    sizes = rights.exchanges.size[grids.date]
    flows = int(np.add.reduceat(sizes, jobs.grids[:-1]).max())
    scratch = Scratch._make(
        (
            *_aligned(6, max(grids.nodes.max(), grids.reach.max(), sizes.max()) + RUN),
            *(np.zeros(flows, dtype=np.int64), np.zeros(flows), np.zeros((flows, RUN))),
            *np.zeros((2, WIDTH), dtype=np.int64),
        )
    )
    result, variances, table = np.empty((len(numbers), scenarios)), *map(np.ascontiguousarray, (variances, table))
    rollback_kernel.roll_back(rights.exchanges, jobs, grids, speed, variances, table, WEIGHTS, scratch, result)
    return result


def _steps(rights: Rights, numbers: Ints, speed: float) -> tuple[Ints, Ints, Floats]:
    """The steps between exercise dates.

    For each date of these rights: its right's place, its number, and the share of the factor kept from the last.
    """
    place, dates = spans(rights.later[numbers], (rights.stop - rights.later)[numbers])
    years = np.where(np.diff(place, prepend=-1), np.inf, np.diff(rights.exercise[dates], prepend=0))
    return place, dates, np.where(np.isinf(years), 0.0, np.exp(-speed * np.minimum(years, 1e3)))


def _levels(rights: Rights, numbers: Ints, speed: float, today: Floats, variances: Floats) -> Ints:
    """One code for how a scenario's narrowest step, widest step and widest spread compare with today's."""
    place, dates, kept = _steps(rights, numbers, speed)
    edges, padded = np.searchsorted(place, np.arange(len(numbers) + 1)), _padded(variances)
    ratios = np.empty((3, len(numbers), padded.shape[1]))
    rollback_kernel.extremes(edges, dates, kept, today, padded, ratios)
    levels = np.rint(np.log(ratios[..., : variances.shape[1]]) / (2 * np.log(_LEVEL))).astype(np.int64) + _LEVELS // 2
    return np.asarray((levels[0] * _LEVELS + levels[1]) * _LEVELS + levels[2])


def _grids(rights: Rights, numbers: Ints, speed: float, today: Floats, scales: Floats, refinement: int) -> Grids:
    """The grid of the state on each exercise date.

    ``scales`` multiply today's narrowest step, widest step and spread: (3, rights).
    """
    place, dates, kept = _steps(rights, numbers, speed)
    narrow, wide, far = scales[:, place]
    step, deviation = np.sqrt(today[dates] - kept**2 * today[dates - 1]), far * np.sqrt(today[dates])
    following = np.divide(step, kept, out=np.full(len(step), np.inf), where=kept > 0)
    refinements = (
        refinement * np.where((rights.stop - rights.later)[numbers] <= 2, 2, 1)[place]
    )  # which then costs little
    loading = decay_integral(speed, rights.maturity[numbers][place] - rights.exercise[dates])
    spacing = narrow * _SPACING / refinements * np.minimum(step, np.append(following[1:], np.inf))
    spacing = np.minimum(spacing, 0.5 / np.maximum(loading, 1e-9))
    below = np.ceil(_DEVIATIONS * deviation / spacing)
    below += np.maximum(REACH - np.floor(0.27 * below), 0)  # a boundary that matters needs nodes beyond it
    apart = kept * np.append(0, spacing[:-1])
    reach = wide * step * (_STEP_DEVIATIONS + wide * step * loading) + apart * (BLOCK - 1) / 2
    return Grids(
        date=dates,
        exercise=rights.exercise[dates],
        lowest=-below * spacing,
        spacing=spacing,
        nodes=(2 * below + 1 + np.ceil(loading * deviation**2 / spacing)).astype(np.int64),
        kept=kept,
        reach=np.ceil(reach / spacing).astype(np.int64),
    )


def _padded(matrix: Floats) -> Floats:
    """The matrix with copies of the last column, up to a whole number of lanes."""
    if not matrix.shape[1] % WIDTH:
        return np.ascontiguousarray(matrix)
    padded = np.empty((len(matrix), matrix.shape[1] + -matrix.shape[1] % WIDTH))
    padded[:, : matrix.shape[1]], padded[:, matrix.shape[1] :] = matrix, matrix[:, -1:]
    return padded


def _aligned(count: int, rows: int) -> Floats:
    """Zeros of (count, rows, lanes), in which no row straddles a cache line."""
    cells = np.zeros(count * rows * WIDTH + 8)
    return cells[-cells.ctypes.data // 8 % 8 :][: count * rows * WIDTH].reshape(count, rows, WIDTH)


def _for_flows(rights: Rights) -> tuple[Ints, Floats, Floats]:
    most = int(rights.exchanges.size.max())
    return np.zeros(most, dtype=np.int64), np.zeros(most), _aligned(1, most)[0]
