"""Compiled: backward induction under one Gaussian factor, whose variance may differ from scenario to scenario.

Values are counted in units of the zero that matures with the right. The factor y then has no drift but its mean
reversion, and a flow whose present value is p is worth p exp(g y - g^2 variance / 2), with g the loading of that zero
less its own (Hagan's linear Gauss-Markov form). Each step is the exact normal transition, summed by the trapezoid
rule, whose error falls geometrically with the spacing of the nodes.
"""

import math
from typing import NamedTuple

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.rights import ASSET, CALL, CASH, NET, PUT, Exchanges
from riskgrid.pricing.compiled.flows import flow_of, lay_out, loading
from riskgrid.pricing.compiled.functions import ROOT_TWO_PI, exp
from riskgrid.pricing.compiled.jit import helper, kernel
from riskgrid.pricing.compiled.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    differ,
    fma,
    gather,
    load,
    maximum,
    minimum,
    spread,
    sqrt,
    store,
    where,
)

BLOCK = 4
"""The nodes of the earlier date that are summed together."""
RUN = 8
"""The nodes to which a flow is added at once."""


class Jobs(NamedTuple):
    """Rights, each with the scenarios that share one set of grids."""

    row: Ints
    """In the result."""
    sign: Floats
    payout: Ints
    maturity: Floats
    grids: Ints
    """Where each job's grids begin, and where the last one's end."""
    start: Ints
    stop: Ints
    """Its scenarios are those of ``columns`` from ``start`` up to this."""
    columns: Ints


class Grids(NamedTuple):
    """The nodes of the factor at exercise dates: evenly spaced, from ``lowest``."""

    date: Ints
    exercise: Floats
    lowest: Floats
    spacing: Floats
    nodes: Ints
    kept: Floats
    """The share of the factor that is left from the date before."""
    reach: Ints
    """The nodes on either side that the step from the date before can come to."""


class Scratch(NamedTuple):
    """Working space. The first six are (nodes or flows, lanes). The next three span all of a job's dates."""

    continuation: Floats
    values: Floats
    gains: Floats
    payouts: Floats
    bell: Floats
    flows: Floats
    slots: Ints
    loadings: Floats
    growths: Floats
    """What each slot's value is multiplied by over 1 to `RUN` nodes."""
    columns: Ints
    variance_columns: Ints


@kernel
def roll_back(
    exchanges: Exchanges,
    jobs: Jobs,
    grids: Grids,
    speed: float,
    variances: Floats,
    table: Floats,
    weights: Floats,
    scratch: Scratch,
    result: Floats,
) -> None:
    """Writes each job's value in its scenarios. ``variances`` are (all dates, scenarios), or (all dates, 1).

    ``table`` is (points, scenarios), and ``weights`` those of `exercise.WEIGHTS`.
    """
    continuation, values, gains, payouts, bell, flows, slots, loadings, growths, columns, variance_columns = scratch
    for job in range(len(jobs.row)):
        first, last, payout = jobs.grids[job], jobs.grids[job + 1] - 1, jobs.payout[job]
        binary = CASH <= payout <= ASSET
        _lay_out_job(exchanges, grids, first, last, jobs.maturity[job], speed, scratch)
        for start in range(jobs.start[job], jobs.stop[job], WIDTH):
            for lane in range(WIDTH):
                at = start + lane
                columns[lane] = jobs.columns[at if at < jobs.stop[job] else start]
                variance_columns[lane] = columns[lane] if variances.shape[1] > 1 else 0
            variance, base = gather(variances, grids.date[last], variance_columns), 0
            for node in range(grids.nodes[last]):
                store(continuation, node, 0, spread(0.0))

            for grid in range(last, first - 1, -1):
                date, nodes, lowest, spacing = (
                    grids.date[grid],
                    grids.nodes[grid],
                    grids.lowest[grid],
                    grids.spacing[grid],
                )
                # Exercise gains the exchange and gives up the right; an option on an option buys or sells it.
                sign, given_up = jobs.sign[job], -1.0
                if payout >= CALL and grid < last:
                    sign = given_up = -1.0 if payout == PUT else 1.0
                for node in range(nodes):
                    store(gains, node, 0, load(continuation, node, 0) * given_up)
                    if payout != NET:
                        store(continuation, node, 0, spread(0.0))
                        store(payouts, node, 0, spread(0.0))
                count = slots[base + exchanges.size[date] - 1] + 1 - base
                for paying in range(2 if binary else 1):
                    _gather_flows(exchanges, date, payout if paying else NET, sign, table, scratch, base)
                    for slot in range(count):
                        g = loadings[base + slot]
                        store(flows, slot, 0, load(flows, slot, 0) * exp(fma(variance, -g * g / 2, g * lowest)))
                    _add(payouts if paying else gains, nodes, flows, count, growths, base)
                base += exchanges.size[date]
                _exercise(continuation, gains, payouts if binary else gains, nodes, weights, values)

                earlier, targets, origin, apart = spread(0.0), 1, 0.0, 0.0
                if grid > first:
                    earlier, kept = gather(variances, grids.date[grid - 1], variance_columns), grids.kept[grid]
                    targets, origin, apart = (
                        grids.nodes[grid - 1],
                        kept * grids.lowest[grid - 1],
                        kept * grids.spacing[grid - 1],
                    )
                step = fma(earlier, -grids.kept[grid] * grids.kept[grid], variance) * (1 / (spacing * spacing))
                _expect(
                    values,
                    nodes,
                    step,
                    grids.reach[grid],
                    (origin - lowest) / spacing,
                    apart / spacing,
                    targets,
                    bell,
                    continuation,
                )
                variance = earlier
            for lane in range(WIDTH):
                result[jobs.row[job], columns[lane]] = continuation[0, lane]


@kernel
def extremes(edges: Ints, dates: Ints, kept: Floats, today: Floats, variances: Floats, result: Floats) -> None:
    """Writes the least and the greatest variance of a step, and the greatest at a date, as multiples of today's.

    A right's ``dates`` lie between its ``edges``. The result is (3, rights, scenarios), in whole `Lanes`.
    """
    for right in range(len(edges) - 1):
        for column in range(0, variances.shape[1], WIDTH):
            narrow, wide, far, earlier, was = spread(math.inf), spread(0.0), spread(0.0), spread(0.0), 0.0
            for at in range(edges[right], edges[right + 1]):
                variance, now, share = load(variances, dates[at], column), today[dates[at]], kept[at] * kept[at]
                step = fma(earlier, -share, variance) * (1 / (now - share * was))
                narrow, wide, far = minimum(narrow, step), maximum(wide, step), maximum(far, variance * (1 / now))
                earlier, was = variance, now
            store(result[0], right, column, narrow)
            store(result[1], right, column, wide)
            store(result[2], right, column, far)


@helper
def _lay_out_job(
    exchanges: Exchanges, grids: Grids, first: int, last: int, maturity: float, speed: float, scratch: Scratch
) -> None:
    """Writes the slots, the loadings g and the growths of a job's dates, the last first. No scenario changes them."""
    loadings, growths, base = scratch.loadings, scratch.growths, 0
    for grid in range(last, first - 1, -1):
        date, exercise = grids.date[grid], grids.exercise[grid]
        to_maturity = loading(speed, maturity - exercise)
        for slot in range(base, base + lay_out(exchanges, date, exercise, speed, scratch.slots, loadings, base)):
            loadings[slot] = to_maturity - loadings[slot]
            growths[slot, 0] = math.exp(loadings[slot] * grids.spacing[grid])
            for power in range(1, RUN):
                growths[slot, power] = growths[slot, power - 1] * growths[slot, 0]
        base += exchanges.size[date]


@helper
def _gather_flows(
    exchanges: Exchanges, date: int, payout: int, sign: float, table: Floats, scratch: Scratch, base: int
) -> None:
    """Writes the present value of each of a date's slots: what exercise gains there, or what a binary pays."""
    slots, columns, value = scratch.slots, scratch.columns, spread(0.0)
    in_a_row = columns[WIDTH - 1] - columns[0] == WIDTH - 1  # they ascend, but for copies of the first at the end
    for number in range(exchanges.size[date]):
        flow, slot = flow_of(exchanges, date, number), slots[base + number]
        amount, point = exchanges.amounts[flow], exchanges.point[flow]
        paid = (amount if number else 1.0) if (number == 0) == (payout == CASH) else 0.0
        if number and slot != slots[base + number - 1]:
            value = spread(0.0)
        unit = load(table, point, columns[0]) if in_a_row else gather(table, point, columns)
        value = fma(unit, sign * amount if payout == NET else paid, value)
        store(scratch.flows, slot - base, 0, value)


@helper
def _add(total: Floats, nodes: int, flows: Floats, count: int, growths: Floats, base: int) -> None:
    """Adds flows whose values each grow by a constant factor from node to node. ``total`` has a `RUN` to spare."""
    for node in range(0, nodes, RUN):
        a, b, c, d = load(total, node, 0), load(total, node + 1, 0), load(total, node + 2, 0), load(total, node + 3, 0)
        e, f = load(total, node + 4, 0), load(total, node + 5, 0)
        g, h = load(total, node + 6, 0), load(total, node + 7, 0)
        for slot in range(count):
            value, row = load(flows, slot, 0), base + slot
            a, b = a + value, fma(value, growths[row, 0], b)
            c, d = fma(value, growths[row, 1], c), fma(value, growths[row, 2], d)
            e, f = fma(value, growths[row, 3], e), fma(value, growths[row, 4], f)
            g, h = fma(value, growths[row, 5], g), fma(value, growths[row, 6], h)
            store(flows, slot, 0, value * growths[row, 7])
        store(total, node, 0, a)
        store(total, node + 1, 0, b)
        store(total, node + 2, 0, c)
        store(total, node + 3, 0, d)
        store(total, node + 4, 0, e)
        store(total, node + 5, 0, f)
        store(total, node + 6, 0, g)
        store(total, node + 7, 0, h)


@helper
def _exercise(
    continuation: Floats, gains: Floats, payouts: Floats, nodes: int, weights: Floats, values: Floats
) -> None:
    """Writes what is held, plus the payout wherever exercise gains, as `exercise.paid_if` has a lattice sum it."""
    for node in range(nodes):
        store(
            values,
            node,
            0,
            load(continuation, node, 0) + where(load(gains, node, 0) > 0.0, load(payouts, node, 0), 0.0),
        )
    reach = len(weights) // 2
    for node in range(reach - 1, nodes - reach):
        below, above = load(gains, node, 0), load(gains, node + 1, 0)
        crossing = differ(below > 0.0, above > 0.0)
        if any_lane(crossing):
            before, rise = load(gains, node - 1, 0), above - below
            square = (before + above) * 0.5 - below
            cube = (load(gains, node + 2, 0) - before - rise * 3.0) * (1 / 6)
            linear, share = rise - square - cube, below / (below - above)
            slope = fma(fma(cube * 3.0, share, square + square), share, linear) / rise
            share -= fma(fma(fma(cube, share, square), share, linear), share, below) / (rise * maximum(slope, 0.25))
            share = minimum(maximum(share, 0.0), 1.0)
            side = where(crossing, where(rise > 0.0, 1.0, -1.0), 0.0)
            for offset in range(len(weights)):
                weight, near = spread(0.0), node + 1 - reach + offset
                for power in range(weights.shape[1] - 1, -1, -1):
                    weight = fma(weight, share, weights[offset, power])
                store(values, near, 0, fma(weight * side, load(payouts, near, 0), load(values, near, 0)))


@helper
def _expect(
    values: Floats,
    nodes: int,
    variance: Lanes,
    reach: int,
    origin: float,
    apart: float,
    targets: int,
    bell: Floats,
    result: Floats,
) -> None:
    """Writes the mean of ``values`` under normal laws whose centres are evenly ``apart``. Lengths are in nodes.

    The density m nodes from a node that is d from the centre is exp(-m^2 / 2v) exp(d / v)^m exp(-d^2 / 2v). So the
    sum is a polynomial, whose coefficients serve a `BLOCK` of centres, and no node needs an exponential.
    """
    inverse = 1.0 / variance
    height, fall, scale = spread(1.0), exp(inverse * -0.5), sqrt(inverse) * (1 / ROOT_TWO_PI)
    faster, onward, curve = fall * fall, exp(inverse * apart), exp(inverse * (-apart * apart))
    backward = 1.0 / onward
    for away in range(reach + 1):
        store(bell, away, 0, height)
        height, fall = height * fall, fall * faster
    middle, stride = math.floor(origin + (BLOCK - 1) / 2 * apart + 0.49), math.floor(BLOCK * apart)  # 0.49 avoids ties
    offset, drift = origin - middle, BLOCK * apart - stride
    tilt, slope = exp(inverse * offset), exp(inverse * (-apart * (offset + apart / 2)))
    tilt_drift, slope_drift = exp(inverse * drift), exp(inverse * (-apart * drift))
    for target in range(0, targets, BLOCK):
        a = b = c = d = load(values, middle, 0) if 0 <= middle < nodes else spread(0.0)
        ratio, further, reverse = tilt, onward, 1.0 / tilt
        density, change = scale * exp(inverse * (-offset * offset / 2)), slope
        for side in range(1, -2, -2):
            ratio_b = ratio * further
            ratio_c = ratio_b * further
            ratio_d = ratio_c * further
            sum_a = sum_b = sum_c = sum_d = spread(0.0)
            for away in range(min(reach, nodes - 1 - middle if side > 0 else middle), 0, -1):
                node = middle + side * away
                term = load(values, node, 0) * load(bell, away, 0) if 0 <= node < nodes else spread(0.0)
                sum_a, sum_b = fma(sum_a, ratio, term), fma(sum_b, ratio_b, term)
                sum_c, sum_d = fma(sum_c, ratio_c, term), fma(sum_d, ratio_d, term)
            a, b, c, d = fma(sum_a, ratio, a), fma(sum_b, ratio_b, b), fma(sum_c, ratio_c, c), fma(sum_d, ratio_d, d)
            ratio, further = reverse, backward
        store(result, target, 0, a * density)
        density, change = density * change, change * curve
        store(result, target + 1, 0, b * density)
        density, change = density * change, change * curve
        store(result, target + 2, 0, c * density)
        store(result, target + 3, 0, d * density * change)
        middle, offset, tilt, slope = middle + stride, offset + drift, tilt * tilt_drift, slope * slope_drift
        if offset + (BLOCK - 1) / 2 * apart > 0.51:
            middle, offset, tilt, slope = middle + 1, offset - 1, tilt * faster, slope * onward
