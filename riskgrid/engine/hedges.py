"""The step that finds hedge ratios, and the risk that is left."""

from operator import itemgetter

import numpy as np
import pandas as pd

from riskgrid.arrays import Floats
from riskgrid.engine.graph import call
from riskgrid.engine.plan import WARNINGS, Plan, Tables, about
from riskgrid.engine.portfolio import graph_book, main_book
from riskgrid.engine.var import analysis, book_row
from riskgrid.errors import InputError
from riskgrid.instruments.books import Books
from riskgrid.instruments.trades import Trades
from riskgrid.risk.hedges import min_variance
from riskgrid.risk.measures import var_and_es


def add_hedges(plan: Plan) -> None:
    config = plan.inputs.config
    for name, options in config.hedges.items():
        instruments = plan.inputs.read_trades(options.instruments, options)
        plan.publish("rejected", instruments.rejected)
        with about(f"hedges.{name}"):
            if options.var is None and len(config.var) != 1:
                raise InputError("set var to the name of the [var] entry whose scenarios measure the hedge.")
            var = options.var or next(iter(config.var))
            days = options.horizon_days or config.var[var].horizon_days[0]
            if days not in config.var[var].horizon_days:
                raise InputError(f"horizon_days is {days}, but var.{var} has {config.var[var].horizon_days}.")
            book_row(plan.shared(main_book), options.book)
        made = plan.shared(analysis, var)
        book = graph_book(plan, instruments.trades, Books.singles(instruments.trades))
        revaluer = book.revaluer(made.revaluer.revaluation, made.scenarios)
        blocks = [
            plan.graph.add(
                "hedge-pnl",
                _beside,
                call(itemgetter(1), block.result),
                made.kept.index(options.book),
                revaluer.pnl(block.moves, block.stop - block.start),
            )
            for block in made.blocks[days]
        ]
        confidence = options.confidence or config.var[var].confidence[-1]
        keys = {"hedge": name, "book": options.book, "analysis": var, "horizon_days": days, "confidence": confidence}
        solved = plan.graph.add("hedge", _solve, blocks, instruments.trades, keys)
        for table in ("hedges", WARNINGS):
            plan.publish(table, solved, itemgetter(table))


def _beside(kept: Floats, row: int, instruments: Floats) -> Floats:
    return np.vstack((kept[row], instruments))


def _solve(blocks: list[Floats], trades: Trades, keys: dict[str, str | float]) -> Tables:
    pnl = np.hstack(blocks)
    hedge = min_variance(pnl[0], pnl[1:])
    var, es = var_and_es(np.stack((pnl[0], pnl[0] + hedge.ratios @ pnl[1:])), float(keys["confidence"]))
    rows = pd.DataFrame({**keys, "instrument": trades.trade_id, "ratio": hedge.ratios})
    rows = rows.assign(notional=hedge.ratios * trades.notional, var_before=var[0], var_after=var[1])
    names = ", ".join(trades.trade_id[hedge.redundant])
    warnings = [f"hedges.{keys['hedge']}: {names} are collinear; the smallest ratios that do the job were chosen."]
    return {
        "hedges": rows.assign(es_before=es[0], es_after=es[1]),
        WARNINGS: pd.DataFrame({"warning": warnings if names else []}),
    }
