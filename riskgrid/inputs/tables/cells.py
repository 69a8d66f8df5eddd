"""What a cell looks like, before anything is known of its column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgrid.arrays import Bools, Ints

Cells: TypeAlias = Any
"""An Arrow array, chunked or not. A blank cell is null."""

MISSING = frozenset(
    [".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "nd", "n/d", "n.d.", "na", "n/a", "n.a.", "n/e", "null"]
)
"""In lower case: what people write for no value."""
GAPS = MISSING | {"nan", "#n/a", "#n/a n/a", "nc", "none"}
"""In market data these too mean no quote. In a trade they are a failed formula."""

YES, NO = ("yes", "y", "t", "1", "1.0"), ("no", "n", "false", "f", "0", "0.0")
_PADDING = " \t\n\r'\"\0\x1a\u00a0\u2007\u202f\u3000\u200b\ufeff"
_NUMBER = re.compile(r"[-+(\u2212]?[$€£¥]? ?-?[.,]?\d[\d.,'\u2019\s]*(e[-+]?\d+)? ?(%|bps?|[$€£¥])?[-)]?%?", re.I)
_DATE = re.compile(
    r"([a-z]{3,9},? )?(\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{2,4}|\d{4}[-/.]\d{1,2}[-/.]\d"
    r"|\d{1,4}(st|nd|rd|th)?[-/. ]*[a-z]{3,10}[-/., ]*\d{2,4}|[a-z]{3,10}[-/. ]+\d{1,2}(st|nd|rd|th)?[-/., ]+\d{2,4})"
    r"(,?[ t]\d{1,2}:\d\d.*)?",
    re.I,
)
_DAY_NUMBER = re.compile(r"[1-9]\d{4}(\.0)?|(19|20)\d\d[01]\d[0-3]\d")


@dataclass
class CellGrid:
    """A file's cells as text, header and all. Row ``i`` is the file's row ``i + 1``."""

    columns: list[Cells]
    description: str
    lengths: Ints | None = None
    """How many cells each row of a text file has."""
    exact: dict[int, Bools] = field(default_factory=dict)
    """By column, the cells that a workbook holds as numbers: their point is a decimal point."""
    delimiter: str | None = None

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def rows(self, places: Sequence[int] | Ints) -> list[list[str]]:
        chosen = pa.array(places, pa.int64())
        columns = [column.take(chosen).fill_null("").to_pylist() for column in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]


def is_date(cell: str) -> bool:
    return len(cell) < 60 and bool(_DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether it is a number or a date."""
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def are_dates(cells: Sequence[str]) -> bool:
    """Whether most of the filled cells are dates, as text or as day numbers."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(is_date(cell) or _DAY_NUMBER.fullmatch(cell)) for cell in filled) > len(filled)


def clean(cells: Cells) -> Cells:
    """Text without the spaces and quotes around it, or the ="..." that guards it from a spreadsheet."""
    if pc.any(pc.starts_with(cells, '="')).as_py():
        cells = pc.replace_substring_regex(cells, '^="(.*)"$', r"\1")
    cells = pc.utf8_trim(cells, _PADDING)
    return without(cells, flags(pc.equal(cells, "")))


def without(cells: Cells, rows: Bools) -> Cells:
    """The cells, with the chosen rows blank."""
    return pc.if_else(pa.array(rows), None, cells) if rows.any() else cells


def flags(truths: Cells) -> Bools:
    """Null counts as false."""
    return np.asarray(truths.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def filled(cells: Cells) -> Bools:
    return flags(pc.is_valid(cells))


def matches(cells: Cells, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(cells, pattern))


def are_among(cells: Cells, words: frozenset[str]) -> Bools:
    return flags(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(words))))


def distinct(cells: Cells) -> tuple[Cells, Ints]:
    """The different values, and the place of each cell among them: -1 for a blank."""
    coded = pc.dictionary_encode(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)
    return coded.dictionary, coded.indices.fill_null(-1).to_numpy()


def as_text(cells: Cells) -> Cells:
    """A typed column as text. Whole numbers have no point or exponent, since they may be identifiers."""
    if pa.types.is_string(cells.type):
        return cells
    if pa.types.is_floating(cells.type):
        whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 1e18))
        digits = pc.if_else(whole, cells, 0.0).cast(pa.int64()).cast(pa.string())
        return pc.if_else(whole, digits, cells.cast(pa.string()))
    return cells.cast(pa.string())


def spans(numbers: Ints, most: int = 200) -> str:
    """Ascending row numbers in short: 3, 7-9."""
    runs = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
    ends = np.append(runs[1:], len(numbers))[:most]
    pairs = zip(numbers[runs[:most]], numbers[ends - 1], strict=True)
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in pairs)
    return listed + (f" and {len(numbers) - ends[-1]:,} more" if len(runs) > most else "")
