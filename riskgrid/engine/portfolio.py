"""The step that values the portfolio."""

import numpy as np
import pandas as pd

from riskgrid.engine.book import GraphBook
from riskgrid.engine.plan import Plan
from riskgrid.instruments.books import ROOT, Books
from riskgrid.instruments.trades import Trades


def graph_book(plan: Plan, trades: Trades, books: Books) -> GraphBook:
    return GraphBook(plan.graph, trades, books, plan.inputs.market)


def main_book(plan: Plan) -> GraphBook:
    """The portfolio by its book tree. Ask for it through ``plan.shared``."""
    trades = plan.inputs.portfolio.trades
    return graph_book(plan, trades, Books.tree(trades))


def trade_labels(trades: Trades) -> pd.DataFrame:
    """trade_id and book, a row per trade."""
    names = pd.Index([*trades.book.categories, ROOT], dtype="str")
    codes = np.where(trades.book.codes < 0, len(names) - 1, trades.book.codes)
    return pd.DataFrame({"trade_id": trades.trade_id, "book": pd.Categorical.from_codes(codes, names)})


def add_positions(plan: Plan) -> None:
    book = plan.shared(main_book)
    trades = book.trades
    terms = trade_labels(trades).assign(
        type=trades.type, curve=trades.curve, notional=trades.notional, maturity=trades.maturity
    )
    plan.publish("positions", book.measures(), lambda measures: pd.concat([terms, measures], axis=1))
    plan.publish("rejected", plan.inputs.portfolio.rejected)


def add_curves(plan: Plan) -> None:
    market = plan.inputs.market
    for name, curve in market.curves.items():
        rows = {
            "curve": name,
            "tenor": [str(tenor) for tenor in curve.tenors],
            "date": np.concatenate([tenor.after(np.array([market.as_of])) for tenor in curve.tenors]),
            "zero_rate": curve.zero_rates,
            "discount_factor": curve.discount(curve.times),
        }
        plan.publish("curves", pd.DataFrame(rows))
