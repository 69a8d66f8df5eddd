"""The models' parameters, and how well they fit."""

from riskgrid.report import words
from riskgrid.report.blocks import Section, Table, numbers, part_of, plain_columns, text
from riskgrid.report.reading import Results, records, row_count, where

_ROWS = 30
_MOST_MODELS = 24
_FIT_TABLES: dict[str, str] = {}


def model_fit(results: Results) -> Section:
    run, tables = results.run, []
    fits = run["calibration"] if row_count(run, "calibration") else None
    for first in [] if fits is None else records(fits.drop_duplicates("model")[:_MOST_MODELS]):
        rows = where(run["calibration"], model=first.model)
        columns = [text("Parameter", rows["parameter"]), numbers("Value", map(words.significant, rows["value"]))]
        if rows["std_error"].notna().any():
            columns.append(numbers("Standard error", map(words.significant, rows["std_error"])))
        window = f", {words.day(first.window_start)} to {words.day(first.window_end)}"
        note = f"Estimator: {first.estimator}{window if words.day(first.window_start) else ''}."
        tables.append(Table(first.model, columns, note, half=True))
    for name, title in _FIT_TABLES.items():
        if total := row_count(run, name):
            tables.append(Table(title, plain_columns(run[name][:_ROWS]), part_of(min(total, _ROWS), total)))
    return Section("models", "Model fit", "Parameters are decimals per year.", tables)
