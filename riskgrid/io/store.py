"""Writing a run, so that its folder appears whole or not at all."""

import hashlib
import json
import os
import shutil
import uuid
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from riskgrid.arrays import Day
from riskgrid.io.runs import FORMAT_VERSION, MANIFEST, Run


class RunWriter:
    """Files gather in a hidden folder, which one rename publishes."""

    def __init__(self, out: str, name: str, as_of: Day, run_id: str) -> None:
        self.run_dir = os.path.join(out, name, str(as_of), run_id)
        self._as_of, self._run_id = as_of, run_id
        self._stage = os.path.join(out, f".staging-{uuid.uuid4().hex}")
        self._files: dict[str, dict[str, Any]] = {}
        self._tables: dict[str, dict[str, int]] = defaultdict(dict)

    def finished(self) -> Run | None:
        """The run, if it is already there."""
        return Run.open(self.run_dir) if os.path.exists(os.path.join(self.run_dir, MANIFEST)) else None

    def write_table(self, table: str, frame: pd.DataFrame, part: int | None = None) -> None:
        name = f"{table}.parquet" if part is None else f"{table}.parquet/part-{part:06d}.parquet"
        self.write_file(name, self._parquet(frame))
        self._tables[table][name] = len(frame)

    def write_file(self, name: str, data: bytes) -> None:
        path = os.path.join(self._stage, name)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "wb") as file:
            file.write(data)
        self._files[name] = {"sha256": hashlib.sha256(data).hexdigest(), "bytes": len(data)}

    def draft(self, manifest: dict[str, Any]) -> Run:
        """What has been written so far, readable as a run."""
        tables = {name: {"rows": sum(parts.values()), "files": sorted(parts)} for name, parts in self._tables.items()}
        listed = {"tables": dict(sorted(tables.items())), "files": dict(sorted(self._files.items()))}
        return Run(self._stage, {"format_version": FORMAT_VERSION, **manifest, **listed})

    def publish(self, manifest: dict[str, Any]) -> Run:
        self.write_file(MANIFEST, json.dumps(self.draft(manifest).manifest, indent=1, allow_nan=False).encode())
        os.makedirs(os.path.dirname(self.run_dir), exist_ok=True)
        os.rename(self._stage, self.run_dir)
        return Run.open(self.run_dir)

    def discard(self) -> None:
        shutil.rmtree(self._stage, ignore_errors=True)

    def _parquet(self, frame: pd.DataFrame) -> bytes:
        """Plain Parquet: categories are text, and times of day are dates."""
        table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
        for place, column in enumerate(table.schema):
            if pa.types.is_timestamp(column.type):
                table = table.set_column(place, column.name, table[place].cast(pa.date32()))
        run_id = pa.DictionaryArray.from_arrays(np.zeros(len(frame), dtype=np.int8), [self._run_id])
        table = table.append_column("run_id", run_id).append_column("as_of", pa.array(np.full(len(frame), self._as_of)))
        unique = {"trade_id", "scenario"} | {each.name for each in table.schema if pa.types.is_floating(each.type)}
        repeating = [each.name for each in table.schema if each.name not in unique or pa.types.is_dictionary(each.type)]
        sink = pa.BufferOutputStream()
        pyarrow.parquet.write_table(table, sink, store_schema=False, use_dictionary=repeating)
        return bytes(sink.getvalue())
