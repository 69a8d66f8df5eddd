"""Stress scenarios, what-if trades and hedges."""

import pandas as pd

from riskgrid.instruments.books import ROOT
from riskgrid.report import words
from riskgrid.report.blocks import Section, Table, gains_and_losses, money, numbers, part_of, text
from riskgrid.report.reading import Results, largest, records, row_count, select, where

_ROWS = 30
_WORST_BOOKS = 10
_MOST_HEDGES = 12
_STRESS_FIGURES = ["pnl", "pnl_duration", "pnl_duration_convexity"]


def stress(results: Results) -> Section | None:
    totals = select(results.run, "stress", ["scenario", *_STRESS_FIGURES], book=ROOT)
    if not len(totals):
        return None
    rows = totals.sort_values("pnl", kind="stable")[:_ROWS]
    tables = [_stress_table("", "scenario", rows, part_of(len(rows), len(totals), "worst"))]
    worst = rows["scenario"].iloc[0]
    books = select(results.run, "stress", ["book", *_STRESS_FIGURES], scenario=worst)
    if len(books := books[books["book"] != ROOT]):
        rows = largest(books, "pnl", _WORST_BOOKS).sort_values("pnl", kind="stable")
        tables.append(_stress_table(f"{worst}, by book", "book", rows, part_of(len(rows), len(books), "largest")))
    intro = (
        "What the portfolio would gain or lose at once, the worst first. P&L revalues every trade; "
        "the two estimates show how far duration and convexity alone would mislead."
    )
    return Section("stress", "Stress", intro, tables)


def _stress_table(title: str, key: str, rows: pd.DataFrame, note: str) -> Table:
    columns = [
        text(words.heading(key), rows[key]),
        money("P&L", rows["pnl"], signed=True),
        gains_and_losses(rows["pnl"]),
        money("By duration", rows["pnl_duration"], signed=True),
        money("By duration and convexity", rows["pnl_duration_convexity"], signed=True),
    ]
    return Table(title, columns, note)


def what_if(results: Results) -> Section | None:
    if not row_count(results.run, "what_if"):
        return None
    every = results.run["what_if"]
    rows = pd.concat([where(every, book=ROOT), largest(every[every["book"] != ROOT], "incremental_var", _ROWS)])[:_ROWS]
    columns = [text("Book", rows["book"]), text("Analysis", rows["analysis"])]
    columns.append(text("Level", map(words.level, rows["horizon_days"], rows["confidence"])))
    for key in ("var", "es"):
        columns += [money(words.heading(f"{key}_{side}"), rows[f"{key}_{side}"]) for side in ("before", "after")]
        columns.append(money("Change", rows[f"incremental_{key}"], signed=True))
    table = Table("", columns, part_of(len(rows), len(every), "main"))
    return Section("what-if", "What if", "Risk before and after the proposed trades.", [table])


def hedges(results: Results) -> Section | None:
    if not row_count(results.run, "hedges"):
        return None
    legs = results.run["hedges"]
    exposures = select(results.run, "hedge_exposures", ["hedge", "factor", "before", "after"])
    rows = legs.drop_duplicates("hedge")
    columns = [text("Hedge", rows["hedge"]), text("Book", rows["book"])]
    if "method" in rows:
        columns.append(text("Method", map(words.heading, rows["method"])))
    bases = (f"{row.analysis}, {words.level(row.horizon_days, row.confidence)}" for row in records(rows))
    columns.append(text("Measured by", bases))
    columns += [money(words.heading(key), rows[key]) for key in ("var_before", "var_after", "es_before", "es_after")]
    tables = [Table("", columns)]
    for name in rows["hedge"][:_MOST_HEDGES]:
        own = where(legs, hedge=name)
        shown = largest(own, "notional", _ROWS).sort_index()
        columns = [
            text("Instrument", shown["instrument"]),
            numbers("Ratio", (words.fixed(r, 4) for r in shown["ratio"])),
        ]
        columns.append(money("Notional", shown["notional"]))
        tables.append(Table(f"{name}: what to trade", columns, part_of(len(shown), len(own), "largest"), half=True))
        if len(left := where(exposures, hedge=name)):
            figures = words.amounts([*left["before"], *left["after"]])
            columns = [numbers("Before", figures[: len(left)]), numbers("After", figures[len(left) :])]
            tables.append(Table(f"{name}: exposure left", [text("Factor", left["factor"]), *columns], half=True))
    intro = "Proposed hedges; no other figure here includes them. A negative ratio means the other side of the trade."
    return Section("hedges", "Hedges", intro, tables)
