"""The same commands under this tree and under the first release, turn and turn about."""

from functools import partial
from pathlib import Path

from benchmarks import backtest
from benchmarks.harness import FIRST_RELEASE, best_in_turn, first_release, report, timed
from benchmarks.linear_book import HISTORICAL, PATHS, linear_book, write_job
from benchmarks.option_book import PRICING, option_book

_NOISE = 1.02
"""A time within this multiple of the first release's counts as level."""


def release(folder: Path) -> None:
    """Against the first release, by the best of some runs"""
    source, out = first_release(folder), folder / "out"

    def job(name, book, sections):
        return write_job(folder / name, book, sections)

    bonds, days = backtest.write_workload(folder)
    small, large = (
        job("small", linear_book(10_000), HISTORICAL),
        job("large", linear_book(100_000), PATHS.format(10**6)),
    )
    options = job("options", option_book(1000, 10_000), PRICING + HISTORICAL)
    few = job("few", option_book(9, 91), PRICING + HISTORICAL.replace("1000", "500"))
    for what, arguments, their_flags, repeats, gain in (
        ("--help", ["--help"], [], 15, 1),
        ("10,000 linear trades, history", ["run", small], [], 7, 1),
        ("100,000 linear trades, 1,000,000 paths", ["run", large], [], 7, 1),
        ("an ad hoc scenario on them", ["stress", large, "--steepener", "50bp"], [], 7, 1),
        ("on 10,000,000 paths", ["run", job("paths", linear_book(100_000), PATHS.format(10**7))], [], 2, 1),
        ("1,000,000 trades", ["run", job("trades", linear_book(10**6), PATHS.format(10**6))], [], 2, 1),
        ("a 30-year backtest of bonds", ["backtest", bonds, "--from", days[0].date(), "--workers", 2], [], 2, 1),
        ("11,000 options, history", ["run", options], ["--workers", 2], 2, 3),
        ("a backtest of 100 options", ["backtest", few], [], 2, 1),
    ):
        where = None if arguments == ["--help"] else out
        ours, theirs = best_in_turn(
            repeats,
            partial(timed, *arguments, out=where, repeats=1),
            partial(timed, *arguments, *their_flags, out=where, repeats=1, source=source),
        )
        ratio = theirs.seconds / ours.seconds
        figure = f"{ours}; {FIRST_RELEASE} {theirs.seconds:.2f} s: {ratio:.2f} times as fast"
        report(what, figure, f"{gain} times", ratio >= (gain if gain > 1 else 1 / _NOISE))
    report("that backtest, of 250 days", ours, "5 s", ours.seconds <= 5)
