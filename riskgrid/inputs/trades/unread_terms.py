"""Columns of a portfolio file that are not read, though they seem to hold terms of its trades."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgrid.arrays import Bools
from riskgrid.errors import coded
from riskgrid.inputs.tables.cells import GAPS, MISSING, NO, YES, are_among, as_text, filled, is_value, matches, spans
from riskgrid.inputs.tables.keywords import frequency, one_of
from riskgrid.inputs.tables.names import key
from riskgrid.inputs.tables.table import Table
from riskgrid.inputs.trades.trade_columns import CHOICES
from riskgrid.instruments.trades import COLUMNS, FLOATING, OPTIONS, TWO_LEGS, Trades, is_in

CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "MXN", "SEK", "NOK", "DKK", "CNY", "INR", "BRL")
_TERMS = (
    # limits and formulas of a coupon
    r"floor(s|ed)?|caps?|capped|collar(ed)?|(min|max)(imum)? (rate|coupon|cpn)|(rate|coupon|cpn) (min|max)(imum)?",
    r"step(s|ped|ping)?|gearing|leverage|multiplier|inverse|range accrual|cms|pik|in kind|toggle|defer\w*",
    r"(coupon|cpn|rate|interest) (type|schedule|formula|change|switch)|(fix|fixed) (to )?float\w*|resets?|refix\w*",
    # options
    r"calls?|callable|called|puts?|putt?able|make whole|redeemable|cancell?able|exten(sion|dable|dible)|break",
    r"convertible|conversion|barrier|knock|trigger|notice|embedded|optionality|exercise|strikes?",
    # principal
    r"sink\w*|amort\w*|accret\w*|prepay\w*|pay ?down|cpr|psa|balloon|instal+ments?|schedules?|perp(etual)?|defaulted",
    r"(pool|current|curr|bond|principal|paydown) factor|^factor$|current face|redemption|repayment",
    r"(notional|principal|initial|final) exchange|upfront",
    # dates
    r"lags?|delay|roll(?! down)|stubs?|imm|eom|end of month|look ?back|lock ?out|cut ?off|(obs|observation) shift",
    r"averaging|compound(ing|ed)|arrears|ex (div\w*|coupon|interest)|(first|1 st|last|odd|penultimate) (coupon|cpn)",
    r"first (pay\w*|interest|int)|bdc|(business|bus) day|(payment|pay|date) (adjust\w*|convention|offset)",
    r"(fixing|settlement|settle) days|accrual (date|method)|dated",
    # indexation
    r"index (ratio|factor|linked|base)|base (index|cpi)|inflation|indexation|cpi|rpi|hicp|linker",
)
_TERM = re.compile(rf"\b({'|'.join(_TERMS)})\b")
_JOINED = re.compile(
    r"(next|first)?(call|put)(date|dt|sched|price|px|flag|type)|(floor|cap)(rate|level|strike)|(rate|coupon|cpn)(floor|cap)"
    r"|step(up|down)|indexratio|(pool|current)factor|(pay|payment|fixing|reset)(lag|delay)|roll(day|date|conv)|stub(type|date)"
    r"|(first|last)coupon|is(call|putt?)able|exdiv"
)
"""For headers in capitals with no break between words."""
_NO_TERM = re.compile(r"\b((market|mkt|large|mid|small) cap|cap (size|iq)|margin call|carry( and)? roll|roll up)\b")
_SETTLEMENT = re.compile(r"settl|\bst?tl|deliver|physical|^(is )?cash( flag)?$")
_AS_DELIVERED = "A swaption is valued as if its swap were delivered."
_LABELS = {"trade_id", "book", "type"}
_COVERED = {
    "linker": r"inflation (compensation|accrual|adjust\w*|linked)|index (ratio|factor|linked)|^linker$",
    "callable_bond": r"^(is )?callable( flag)?$|to (next )?call$",
}
"""By type of trade, the headers that say nothing but what its own terms imply."""


def warn_of_unread(table: Table, trades: Trades, currency: str) -> None:
    """A column can show by its header or by its values that it is a term of the trades."""
    for header in table.unread():
        words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", header)).casefold()
        rows, remedy = _settled_in_cash(table, header, words, trades), _AS_DELIVERED
        if not rows.any():
            rows, remedy = _trades_with_term(table, header, words, trades), _remedy(header)
        if rows.any():
            warning = (
                f"row {spans(table.rows[rows], 5)}: column '{header}' is not read, so {rows.sum():,} trade(s) are "
                f"valued without what it describes. {remedy} "
                f'If it changes no cash flow, set ignore = ["{header}"].'
            )
            table.warnings.append(coded("unread-term", warning))
        elif key(header) in ("indexratio", "indexfactor") and not table.found.get("index_ratio"):
            table.found["index_ratio"] = header  # only linkers have one, and it is compared with their own
        elif any(f"'{header}'" in warning for warning in table.warnings):
            continue
        elif column := _column_by_values(table, header, trades, currency):
            warning = (
                f"column '{header}' is not read, though its values look like {column}. "
                f'If it is the trades\' {column}, set columns = {{ {column} = "{header}" }}; if not, ignore = '
                f'["{header}"].'
            )
            table.warnings.append(coded("unread-values", warning))


def _remedy(header: str) -> str:
    if key(header) in ("accrualdate", "dated"):
        return f'If interest runs from that day, set columns = {{ start = "{header}" }}.'
    return "If riskgrid has a column for it, name it in columns."


def _trades_with_term(table: Table, header: str, words: str, trades: Trades) -> Bools:
    """The rows that fill a column whose header speaks of a term. A 0 counts: it may be a floor."""
    of_second_leg = words.startswith("other ") and words[6:].replace(" ", "_") in set(COLUMNS) - _LABELS
    if not (of_second_leg or _TERM.search(_NO_TERM.sub("", words)) or _JOINED.match(key(header))):
        return np.zeros(len(table), dtype=bool)
    cells = as_text(table.columns[header])
    rows = filled(cells) & ~are_among(cells, MISSING) & ~table.bad_rows
    if of_second_leg and not _TERM.search(words):
        return rows & trades.are(*TWO_LEGS)
    return rows & ~is_in(trades.type, *(kind for kind, sign in _COVERED.items() if re.search(sign, words)))


def _settled_in_cash(table: Table, header: str, words: str, trades: Trades) -> Bools:
    """The swaptions that a column says are not settled by delivery. Here the cell decides, since most are."""
    if not _SETTLEMENT.search(words):
        return np.zeros(len(table), dtype=bool)
    cells = pc.utf8_lower(as_text(table.columns[header]))
    rows = matches(cells, r"cash|par ?yield|non.?deliver|^(c|irr)$")
    if "cash" in words or re.search("non ?deliver", words):
        rows |= are_among(cells, frozenset((*YES, "true", "x")))
    elif re.search("physical|deliver", words):
        rows |= are_among(cells, frozenset(NO))
    return rows & trades.are("swaption") & ~table.bad_rows


def _column_by_values(table: Table, header: str, trades: Trades, currency: str) -> str | None:
    """The absent column, if any, whose keywords fill this one. Numbers could be anything."""
    if not pa.types.is_string(table.columns[header].type) or key(header) in ("term", "tenor"):
        return None
    words = {cell.casefold() for cell in pc.unique(table.columns[header]).drop_null()[:30].to_pylist()} - GAPS
    if not any(len(word) > 2 and not is_value(word) for word in words) or words == {currency.casefold()}:
        return None
    kinds = {"currency": one_of(CURRENCIES), "frequency": frequency, "day_count": one_of(CHOICES["day_count"])}
    if trades.are(*FLOATING, "swaption").any():
        kinds |= {"float_frequency": frequency, "float_day_count": kinds["day_count"]}
    if trades.are(*OPTIONS).any():
        kinds |= {name: one_of(CHOICES[name]) for name in ("exercise", "side")}
    absent = (column for column in kinds if table.header(column) is None)
    return next((column for column in absent if all(kinds[column](word) not in (None, "0") for word in words)), None)
