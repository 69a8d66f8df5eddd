"""A table of text cells, read out column by column as numbers, rates, dates or choices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskgrid.arrays import Bools, Dates, Floats, Ints
from riskgrid.errors import InputError, suggest
from riskgrid.io.config.files import FileOptions
from riskgrid.market.dates import EARLIEST, LATEST


@dataclass
class Table:
    """Columns are asked for by riskgrid's name. An absent one reads as blank; so does a bad cell, which is noted."""

    name: str
    columns: Mapping[str, pa.ChunkedArray]
    rows: Ints
    """The number of each row in its file."""
    options: FileOptions
    problems: list[tuple[str, pd.Series]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """How the file was understood."""

    def __len__(self) -> int:
        return len(self.rows)

    def header(self, column: str) -> str | None:
        """The file's name for a column."""
        wanted = self.options.columns.get(column, column)
        found = next((each for each in self.columns if each.strip().casefold() == wanted.casefold()), None)
        if found is None and column in self.options.columns:
            raise InputError(f"{self.name} has no column '{wanted}'. {suggest(wanted, self.columns)}")
        return found

    def require(self, *columns: str) -> None:
        for column in columns:
            if self.header(column) is None:
                raise InputError(
                    f'{self.name} has no column {column}. Add it, or set columns = {{ {column} = "..." }}.'
                )

    def text(self, column: str) -> pd.Series:
        header = self.header(column)
        if header is None:
            return pd.Series(pa.nulls(len(self), pa.string()), dtype="str")
        cells = pc.utf8_trim(self.columns[header], " \t'")
        return pd.Series(pc.if_else(pc.equal(cells, ""), None, cells), dtype="str")

    def numbers(self, column: str) -> Floats:
        text = self.text(column).replace(".", None)
        values = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
        bad = ~np.isfinite(values) & text.notna().to_numpy()
        self.complain(bad, column, "not a finite number", "Correct it.")
        return np.where(bad, np.nan, values)

    def rates(self, *columns: str) -> list[Floats]:
        """As decimals."""
        values = [self.numbers(column) for column in columns]
        if self.options.rate_unit is None and 0 < np.abs(np.nan_to_num(values)).max(initial=0) < 0.25:
            raise InputError(f"{self.name}: the rates could be percent or decimals. Set rate_unit.")
        return [each / (1 if self.options.rate_unit == "decimal" else 100) for each in values]

    def dates(self, column: str) -> Dates:
        text = self.text(column)
        for form in ("ISO8601", "%m/%d/%Y", "%m/%d/%y"):
            values = pd.to_datetime(text, format=form, errors="coerce").to_numpy().astype("datetime64[D]")
            if not np.isnat(values).all():
                break
        bad = ~((values >= EARLIEST) & (values <= LATEST)) & text.notna().to_numpy()
        self.complain(bad, column, "not a date", "Write it as YYYY-MM-DD.")
        return np.where(bad, np.datetime64("NaT"), values)

    def choices(self, column: str, meaning: Callable[[str], str | None], remedy: str) -> "pd.Categorical[Any]":
        """``meaning`` gives the canonical spelling of a cell, or None if it has none."""
        text = self.text(column)
        values = text.map({each: meaning(each) for each in text.dropna().unique()}).astype("str")
        self.complain((values.isna() & text.notna()).to_numpy(), column, f"unknown {column}", remedy)
        return pd.Categorical(values)

    def complain(self, rows: Bools, column: str, cause: str, remedy: str, details: Sequence[str] = ()) -> None:
        """Notes a problem with the chosen rows. A row keeps its first problem only."""
        if rows.any():
            values = "'" + self.text(column)[rows].fillna("") + "'"
            notes = pd.Series(details, index=values.index) if details else values
            fresh = notes[~self.bad_rows[rows]]
            self.problems.append((f"column '{self.header(column) or column}': {cause}. {remedy}", fresh))

    @property
    def bad_rows(self) -> Bools:
        bad = np.zeros(len(self), dtype=bool)
        for _, notes in self.problems:
            bad[notes.index] = True
        return bad

    def reasons(self) -> pd.Series:
        """Why each bad row is bad, indexed by its place in the table."""
        parts = [notes + " in " + cause for cause, notes in self.problems]
        return pd.concat(parts).sort_index() if parts else pd.Series([], dtype="str", index=np.zeros(0, dtype=int))

    def raise_problems(self, label: str | None = None) -> None:
        """Refuses the file if any row is bad. ``label`` is a column that names the rows."""
        lines = []
        for cause, notes in self.problems:
            for place, note in zip(notes.index[:5], notes, strict=False):
                named = f" ({self.text(label)[place]})" if label else ""
                lines.append(f"{self.name}, row {self.rows[place]}{named}: {note} in {cause}")
        if lines:
            raise InputError("\n".join(lines))
