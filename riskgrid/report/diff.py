"""What moved between two runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskgrid.engine.basis import Basis
from riskgrid.errors import InputError
from riskgrid.io.redact import redact
from riskgrid.report.reading import Results, headline, in_tree_order, largest, select

_TERMS = ["book", "type", "notional", "maturity"]
_STATUSES = ("held", "new", "gone", "amended")
_SIDES = ("_before", "_after")


@dataclass
class Diff:
    """Each figure has the columns ``_before``, ``_after`` and ``_change``. What a run does not hold counts as 0."""

    before: Results
    after: Results

    def __post_init__(self) -> None:
        runs = self.before.run, self.after.run
        for run in runs:
            if "positions" not in run:
                raise InputError(
                    f"{redact(run.run_dir)} is a {run.manifest['command']} run, with no positions to compare."
                )
        first, second = (run.manifest["currency"] for run in runs)
        if first != second:
            raise InputError(f"one run is in {first} and the other in {second}, so their figures cannot be compared.")

    @cached_property
    def var(self) -> pd.DataFrame:
        """VaR and ES of every book, on each analysis, horizon and confidence that both runs have."""
        keys, shared = list(Basis._fields), self._shared_bases
        before, after = (each.var.merge(shared) for each in (self.before, self.after))
        moved = _beside(before, after, [*keys, "book"], ["var", "es"])
        return shared.merge(self.books[["book"]], how="cross").merge(moved)

    @cached_property
    def basis(self) -> Basis | None:
        """That of the VaR figures in `books` and `trades`."""
        return headline(self._shared_bases) if len(self._shared_bases) else None

    @property
    def settings_differ(self) -> bool:
        """Whether the analysis of `basis` is set up in another way, which moves VaR by itself."""
        if self.basis is None:
            return False
        before, after = (_settings(each, self.basis.analysis) for each in (self.before, self.after))
        return before != after

    @cached_property
    def books(self) -> pd.DataFrame:
        before, after = (
            (each.books.join(each.var_on(self.basis)[["var", "es"]]) if self.basis else each.books).reset_index()
            for each in (self.before, self.after)
        )
        moved = _beside(before, after, ["book"], list(after.columns.drop("book")))
        moved = moved.astype(dict.fromkeys(["trades_before", "trades_after", "trades_change"], int))
        return moved.set_index("book").loc[in_tree_order(pd.Index(moved["book"]))].reset_index()

    @cached_property
    def trades(self) -> pd.DataFrame:
        """Every trade of either run. Its status is new, gone, amended (book, type, notional or maturity) or held."""
        before, after = self.before.positions, self.after.positions
        figures = ["notional", "pv", "dv01"]
        if self.basis:
            parts = [each.contributions(self.basis) for each in (self.before, self.after)]
            if all(map(len, parts)):
                before, after = map(_with_component, (before, after), parts)
                figures.append("component_var")
        if not before["trade_id"].equals(after["trade_id"]):
            places, ids = pd.concat([after["trade_id"], before["trade_id"]]).factorize()
            after, before = after.set_axis(places[: len(after)]), before.set_axis(places[len(after) :])
            before, after = (each.reindex(range(len(ids))).assign(trade_id=ids) for each in (before, after))
        new, gone = before["book"].isna(), after["book"].isna()
        amended = (before[_TERMS] != after[_TERMS]).any(axis=1)
        status = pd.Index(_STATUSES).take(np.select([new, gone, amended], [1, 2, 3]))
        moved = after[["trade_id"]].assign(book=after["book"].fillna(before["book"]), status=status)
        for name in figures:
            moved = _with_change(moved, name, before[name], after[name])
        return moved

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The zero rate of each tenor that both runs have."""
        keys = ["curve", "tenor"]
        before, after = (select(each.run, "curves", [*keys, "zero_rate"]) for each in (self.before, self.after))
        both = before.merge(after, on=keys, suffixes=_SIDES)
        return both.assign(zero_rate_change=both["zero_rate_after"] - both["zero_rate_before"])

    @property
    def statuses(self) -> dict[str, int]:
        """How many trades have each status."""
        return {status: int((self.trades["status"] == status).sum()) for status in _STATUSES}

    def top_books(self, count: int) -> pd.DataFrame:
        """The root, then the books that moved most."""
        return pd.concat([self.books[:1], movers(self.books[1:], count)])

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"books": self.books, "trades": self.trades, "var": self.var, "curves": self.curves}

    @cached_property
    def _shared_bases(self) -> pd.DataFrame:
        keys = list(Basis._fields)
        return self.after.root_var[keys].merge(self.before.root_var[keys])


def movers(moved: pd.DataFrame, count: int) -> pd.DataFrame:
    """The books or trades that moved most: by VaR where it is known and moved, else by value."""
    for column in ("var_change", "component_var_change", "pv_change"):
        if column in moved and moved[column].any():
            return largest(moved[moved[column] != 0], column, count)
    return moved[:0]


def _settings(results: Results, analysis: str) -> object:
    config = results.run.manifest["config"]
    own = dict(config["var"].get(analysis, {}))
    for key in ("horizon_days", "confidence", "pnl_depth"):
        own.pop(key, None)
    return own, config["models"].get(own.get("model"))


def _with_component(positions: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    if parts["trade_id"].equals(positions["trade_id"]):
        return positions.assign(component_var=parts["component_var"])
    return positions.merge(parts[["trade_id", "component_var"]], how="left")


def _beside(before: pd.DataFrame, after: pd.DataFrame, keys: list[str], figures: list[str]) -> pd.DataFrame:
    both = before[keys + figures].merge(after[keys + figures], how="outer", on=keys, suffixes=_SIDES)
    moved = both[keys]
    for name in figures:
        moved = _with_change(moved, name, both[f"{name}_before"], both[f"{name}_after"])
    return moved


def _with_change(frame: pd.DataFrame, name: str, before: "pd.Series[float]", after: "pd.Series[float]") -> pd.DataFrame:
    before, after = before.astype(float).fillna(0), after.astype(float).fillna(0)
    return frame.assign(**{f"{name}_before": before, f"{name}_after": after, f"{name}_change": after - before})
