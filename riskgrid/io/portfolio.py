"""Portfolio files to trades, with a record of every row left out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from riskgrid.errors import InputError, suggest
from riskgrid.instruments.books import ROOT
from riskgrid.instruments.checks import Fault, schedule_faults, term_faults
from riskgrid.instruments.defaults import with_defaults
from riskgrid.instruments.trades import TYPES, Trades, is_blank, is_in
from riskgrid.io import trade_columns
from riskgrid.io.config.files import TradeFileOptions
from riskgrid.io.sources import Sources
from riskgrid.io.tables.read import read_tables
from riskgrid.io.tables.table import Table
from riskgrid.market.curve import Market


@dataclass(frozen=True)
class Portfolio:
    trades: Trades
    rejected: pd.DataFrame
    """file, row, trade_id, reason"""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_portfolio(sources: Sources, locations: Sequence[str], options: TradeFileOptions, market: Market) -> Portfolio:
    known = [each.name for each in fields(Trades)]
    for column in options.columns:
        if column not in known:
            raise InputError(f"columns maps '{column}', which is no portfolio column. {suggest(column, known)}")
    tables = read_tables(sources, locations, options)
    parts = [_read_trades(table, options, market) for table in tables]
    repeated = pd.concat([table.text("trade_id") for table in tables]).duplicated(keep=False).to_numpy()
    for table, own in zip(tables, np.split(repeated, np.cumsum([len(each) for each in tables])), strict=False):
        table.complain(own, "trade_id", "a trade id that is used twice", "Make each unique.")
        if options.on_error == "fail":
            table.raise_problems("trade_id")
    trades = Trades.concat([part.take(~table.bad_rows) for table, part in zip(tables, parts, strict=True)])
    if not len(trades):
        for table in tables:
            table.raise_problems("trade_id")
        raise InputError(f"{tables[0].name} holds no trades.")
    warnings = []
    if matured := int((trades.maturity <= market.as_of).sum()):
        warnings.append(f"{matured:,} trade(s) in {tables[0].name} matured by {market.as_of}; what is paid is gone.")
    notes = tuple(f"{table.name}: {len(table):,} rows, {int(table.bad_rows.sum()):,} left out" for table in tables)
    return Portfolio(trades, pd.concat(map(_rejected, tables), ignore_index=True), notes, tuple(warnings))


def _read_trades(table: Table, options: TradeFileOptions, market: Market) -> Trades:
    table.require(*trade_columns.REQUIRED)
    kind = _one_of(TYPES)
    columns: dict[str, Any] = {
        "trade_id": table.text("trade_id").array,
        "type": table.choices(
            "type", lambda cell: kind(options.types.get(cell, cell)), f"Use one of {', '.join(TYPES)}, or set types."
        ),
        "book": table.choices("book", _book_path, "Use a path such as Rates/USD."),
    }
    table.complain(np.asarray(columns["trade_id"].isna()), "trade_id", "no trade id", "Fill it in.")
    table.complain(is_blank(columns["type"]), "type", "no type", "Fill it in.")
    columns["book"] = columns["book"].set_categories(columns["book"].categories.drop(ROOT, errors="ignore"))
    columns |= {name: table.numbers(name) for name in trade_columns.NUMBERS + trade_columns.FREQUENCIES}
    columns |= dict(zip(trade_columns.RATES, table.rates(*trade_columns.RATES), strict=True))
    columns |= {name: table.dates(name) for name in trade_columns.DATES}
    columns |= {name: pd.Categorical(table.text(name)) for name in trade_columns.NAMES}
    for name, allowed in trade_columns.CHOICES.items():
        columns[name] = table.choices(name, _one_of(allowed), f"Use one of: {', '.join(allowed)}.")
    trades = with_defaults(Trades(**columns), market)

    foreign = ~is_in(trades.currency, market.currency, market.currency.lower()) & ~table.bad_rows
    if foreign.any():
        first = int(foreign.argmax())
        raise InputError(
            f"{table.name}, row {table.rows[first]}: the currency is {trades.currency[first]} and the curves are in "
            f"{market.currency}, but a run has one currency. Split the book, and make a config for each."
        )
    _record(table, term_faults(trades, market))
    _record(table, schedule_faults(trades, market, ~table.bad_rows))
    return trades


def _record(table: Table, faults: Iterable[Fault]) -> None:
    for fault in faults:
        table.complain(fault.rows, fault.column, fault.cause, fault.remedy, fault.details)


def _one_of(allowed: Sequence[str]) -> Callable[[str], str | None]:
    by_folded = {each.casefold(): each for each in allowed}
    return lambda cell: by_folded.get(cell.casefold())


def _book_path(cell: str) -> str:
    levels = [level.strip() for level in cell.split("/") if level.strip()]
    while levels and levels[0] == ROOT:
        levels.pop(0)
    return "/".join(levels) or ROOT


def _rejected(table: Table) -> pd.DataFrame:
    reasons = table.reasons()
    places = reasons.index.to_numpy()
    frame = pd.DataFrame({"row": table.rows[places], "trade_id": table.text("trade_id").array[places]})
    return frame.assign(reason=reasons.array, file=table.name)[["file", "row", "trade_id", "reason"]]
