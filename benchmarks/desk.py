"""A whole desk: three currencies, six curves, three surfaces, linear trades and options."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.desk_book import desk_book, write_desk
from benchmarks.harness import agree, best_in_turn, report, timed
from benchmarks.linear_book import HISTORICAL, PATHS, linear_book, quantlib_pnl, write_job
from benchmarks.option_book import option_book, quantlib_values

SIZES = np.array([100_000, 10_000, 1000])
"""Linear trades, Europeans and Bermudans."""
MANY_FACTORS = '[var.a]\nmethod = "monte_carlo"\npaths = {}\n'
_CHECKED_PATHS, _MINUTE_OF_PATHS = 10_000, 150_000


def desk(folder: Path) -> None:
    """The desk on 100,000 multi_factor paths"""
    ours = timed(
        "run", write_desk(folder, desk_book(*SIZES), MANY_FACTORS.format(100_000)), out=folder / "out", repeats=1
    )
    report(f"{len(ours.run['risk_factors'])} coordinates", ours, "60 s, 2 GB", ours.seconds < 60 and ours.gigabytes < 2)
    report("paths revalued for the root", f"{ours.run['screening']['revalued'][0]:,}")


def desk_check(folder: Path) -> None:
    """The desk's screened figures against direct revaluation, on 10,000 paths"""
    sections, book = MANY_FACTORS.format(_CHECKED_PATHS), desk_book(*SIZES)
    screened, direct = (
        timed("run", write_desk(folder / name, book, sections + more), out=folder / name / "out", repeats=1).run
        for name, more in (("screened", ""), ("direct", "screening = false\n"))
    )
    if "screening" not in screened:
        raise SystemExit("so few paths were not screened, so nothing is checked")
    for table in ("var", "var_by_risk"):
        errors = (screened[table][["var", "es"]] / direct[table][["var", "es"]] - 1).abs()
        agree(f"{table}: every book's VaR and ES, relative", errors.max(axis=None), 1e-3)


def desk_history(folder: Path) -> None:
    """The desk on 1,000 historical scenarios, with all sensitivities"""
    ours = timed("run", write_desk(folder, desk_book(*SIZES), HISTORICAL), out=folder / "out", repeats=1)
    report("riskgrid, files to Parquet", ours, "20 s", ours.seconds < 20)
    days = np.array([365, 1826, 3652, 10_957])
    rates = 0.04 + np.random.default_rng(0).normal(0, 0.001, (6, len(days)))
    each = [
        quantlib_pnl(linear_book(500), days, np.exp(-rates * days / 365))[0],
        quantlib_values(option_book(0, 200), days / 365, rates, (100, 100))[0],
        quantlib_values(option_book(20, 0), days / 365, rates, (100, 100))[0],
    ]
    seconds = SIZES @ each * 1000 / 2
    report(
        "QuantLib's scenarios alone, one curve, no calibration",
        f"{seconds:,.0f} s: {seconds / ours.seconds:,.0f} times",
    )


def desk_scaling(folder: Path) -> None:
    """Ten times the desk's trades, and ten times its paths"""
    found = []
    for sizes, paths in ((SIZES, 100_000), (SIZES, 1_000_000), (10 * SIZES, 100_000)):
        config = write_desk(folder, desk_book(*sizes), MANY_FACTORS.format(paths))
        found.append(ours := timed("run", config, out=folder / "out", repeats=1))
        ratio = ours.seconds / found[0].seconds
        met = ratio <= 11 and ours.gigabytes < 4
        report(f"{sizes.sum():,} trades, {paths:,} paths", f"{ours}, {ratio:.1f} times", "11 times, 4 GB", met)


def desk_aim(folder: Path) -> None:
    """A million trades, a tenth of them options in the desk's mix, on a million paths"""
    config = write_desk(folder, desk_book(900_000, 90_900, 9100), MANY_FACTORS.format(10**6))
    ours = timed("run", config, out=folder / "out", repeats=1)
    report("riskgrid, files to Parquet", ours, "60 s", ours.seconds < 60)
    report("paths revalued for the root", f"{ours.run['screening']['revalued'][0]:,}")


def two_cores(folder: Path) -> None:
    """The desk on 150,000 paths, about a minute for one core: two threads and two workers against one"""
    config, out = write_desk(folder, desk_book(*SIZES), MANY_FACTORS.format(_MINUTE_OF_PATHS)), folder / "out"
    for what, one, two in (("threads", (), ()), ("workers", ("--workers", 1), ("--workers", 2))):
        slow, fast = best_in_turn(
            2,
            partial(timed, "run", config, *one, out=out, repeats=1, one_core=not one),
            partial(timed, "run", config, *two, out=out, repeats=1),
        )
        ratio = slow.seconds / fast.seconds
        report(f"two {what} against one", f"{fast} against {slow}: {ratio:.2f} times", "1.8", ratio >= 1.8)


def two_curves(folder: Path) -> None:
    """100,000 swaps on two curves against 100,000 trades on one, on 1,000,000 ten-day CIR paths"""
    sections, swaps = PATHS.format(1_000_000), linear_book(200_000).query("type == 'swap'")[:100_000]
    one = timed("run", write_job(folder / "one", linear_book(100_000), sections), out=folder / "out")
    config = write_desk(folder / "two", swaps.assign(forward_curve="USD6M", float_frequency=2), sections, ("USD",))
    two = timed("run", config, out=folder / "out")
    ratio = two.seconds / one.seconds
    report("two curves against one", f"{two} against {one}: {ratio:.1f} times", "3 times", ratio <= 3)
