"""The keywords of a leg's terms, and the headers that look like them and mean something else."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskgrid.inputs.tables.cells import NO, YES, are_dates, is_value
from riskgrid.inputs.tables.keywords import Meaning, one_of
from riskgrid.inputs.tables.names import fold
from riskgrid.inputs.tables.table import Table
from riskgrid.instruments.rolls import ROLLS
from riskgrid.instruments.trades import LAGS
from riskgrid.market.conventions import CONVENTIONS, convention_name
from riskgrid.market.daycount import DAY_COUNTS

_NO = ("none", *NO)
_BUSINESS_DAY_RULE = r"(mod(ified)?)?(fol(l|low|lowing)?|prec(eding)?)|mf|unadjusted|adjusted|none"


def _words(silent: tuple[str, ...] = (), **spellings: str) -> Meaning:
    others = {name: tuple(map(fold, words.split(","))) for name, words in spellings.items()}
    return one_of(list(spellings), others, silent)


_named_roll = _words((*_NO, "standard"), IMM="third wednesday, 3rd wednesday, imm dates", EOM="end of month, month end")


def _roll(cell: str) -> str | None:
    day = re.fullmatch(r"(?:day)?0?(\d\d?)(?:\.0|st|nd|rd|th)?", fold(cell))
    return day[1] if day and day[1] in ROLLS else _named_roll(cell)


KEYWORDS: dict[str, tuple[Meaning, str]] = {
    "convention": (convention_name, f"Use one of: {', '.join(CONVENTIONS)}; or clear it, and fill in the terms."),
    "roll": (_roll, "Use IMM, EOM or a day of the month."),
    "observation_shift": (_words(_NO, true=",".join(YES)), "Use true or false. The days go in 'lookback'."),
    "averaging": (
        _words(
            (*_NO, "compound", "compounded", "compounding", "ois", "oiscompounding", "dailycompounding"),
            simple="average, averaged, averaging, avg, arithmetic, arithmetic average, simple average",
        ),
        "Use compound or simple.",
    ),
    "amortisation": (
        _words(
            (*_NO, "bullet", "constant"),
            linear="straight line, equal principal, constant principal",
            annuity="level payment, level pay, french, mortgage",
        ),
        "Use linear or annuity; or clear it, and give the notionals in a file of schedules.",
    ),
    "coupon_amounts": (_words(equal="level", accrued="actual, day count"), "Use equal or accrued."),
    "fixed_compounding": (_words(simple="none", annual="annually, compound, compounded"), "Use simple or annual."),
    "notional_exchange": (
        _words(both="initial and final, yes, y, true", final="end, final only, maturity", none="no, n, false"),
        "Use both, final or none.",
    ),
}
"""For each such column, what a cell means, and the remedy for one that means nothing."""


def keywords(table: Table, column: str, prefix: str = "") -> pd.Categorical:
    return table.choices(prefix + column, *KEYWORDS[column])


def lags_as_numbers(table: Table) -> None:
    """Rewrites lags such as T+1, 2D and 2 business days as their numbers. Notice is in calendar days."""
    for column in (*LAGS, *(f"other_{lag}" for lag in LAGS), "notice_days"):
        if (header := table.header(column)) and pa.types.is_string(table.columns[header].type):
            kind = "c|cal|calendar" if column == "notice_days" else "b|bus|business"
            form = rf"(?i)^(?:T ?\+ ?)?(\d+) ?(?:(?:{kind})? ?d(?:ays?)?)?$"
            table.columns[header] = pc.replace_substring_regex(table.columns[header], form, r"\1")


def leave_lookalikes(table: Table) -> None:
    """Leaves unread a column that has a term's header, and whose cells show it to be about something else."""

    def is_rule(cell: str) -> bool:
        return bool(re.fullmatch(_BUSINESS_DAY_RULE, fold(cell)) or one_of(DAY_COUNTS)(cell))

    for column in ("amortisation", "first_coupon", "last_coupon", "roll", "convention"):
        if (header := table.header(column)) in table.free and (cells := table.sample(str(header))):
            amounts = all(map(is_value, cells)) and not are_dates(cells)
            if all(map(is_rule, cells)) if column in ("roll", "convention") else amounts:
                table.found[column] = None
