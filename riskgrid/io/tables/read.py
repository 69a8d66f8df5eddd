"""From files to tables of text."""

import csv
import io
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from riskgrid.errors import InputError
from riskgrid.io.config.files import FileOptions
from riskgrid.io.sources import File, Sources
from riskgrid.io.tables.decode import decode
from riskgrid.io.tables.table import Table


def read_tables(sources: Sources, locations: Sequence[str], options: FileOptions) -> list[Table]:
    return [_read(file, options) for file in sources.read(locations)]


def _read(file: File, options: FileOptions) -> Table:
    try:
        if file.data.startswith(b"PAR1"):
            cells, first_row = pyarrow.parquet.read_table(pa.BufferReader(file.data)), 1
        else:
            headers = next(csv.reader(io.StringIO(decode(file.data, file.name))), [])
            as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(headers, pa.string()))
            cells, first_row = pyarrow.csv.read_csv(pa.BufferReader(file.data), convert_options=as_text), 2
        columns = {name: cells[name].cast(pa.string()) for name in cells.column_names}
    except (pa.ArrowException, KeyError) as error:
        raise InputError(f"{file.name} cannot be read as a table: {error}") from None
    return Table(file.name, columns, first_row + np.arange(len(cells)), options)
