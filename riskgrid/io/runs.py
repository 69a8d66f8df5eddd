"""Reading stored runs."""

import json
import os
from dataclasses import dataclass
from typing import Any, Self

import fsspec
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from riskgrid.errors import InputError, suggest

FORMAT_VERSION = 1
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Run:
    """A finished run. ``run["var"]`` is a result table as a DataFrame."""

    run_dir: str
    manifest: dict[str, Any]

    @classmethod
    def open(cls, run_dir: str | os.PathLike[str]) -> Self:
        run_dir = os.fspath(run_dir).rstrip("/")
        filesystem, path = fsspec.url_to_fs(run_dir)
        try:
            manifest = json.loads(filesystem.cat_file(f"{path}/{MANIFEST}"))
        except (OSError, ValueError):
            raise InputError(f"{run_dir} is not a finished run: it has no readable {MANIFEST}.") from None
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{run_dir} has result format {manifest['format_version']}. Upgrade riskgrid to read it.")
        return cls(run_dir, manifest)

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(self.manifest["tables"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.manifest["warnings"])

    def __contains__(self, table: str) -> bool:
        return table in self.tables

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.read(table)

    def read(self, table: str, columns: list[str] | None = None) -> pd.DataFrame:
        if table not in self:
            raise InputError(f"{self.run_dir} has no table '{table}'. {suggest(table, self.tables)}")
        filesystem, path = fsspec.url_to_fs(self.run_dir)
        parts = [
            pyarrow.parquet.ParquetFile(pa.BufferReader(filesystem.cat_file(f"{path}/{name}"))).read(columns)
            for name in self.manifest["tables"][table]["files"]
        ]
        frame: pd.DataFrame = pa.concat_tables(parts).to_pandas(date_as_object=False)
        return frame

    def __repr__(self) -> str:
        return f"Run({self.run_dir!r}, tables={self.tables})"


def find_runs(out: str, name: str | None = None) -> list[Run]:
    """The finished runs under ``out``, by name, date and time of finishing."""
    filesystem, path = fsspec.url_to_fs(out)
    found = filesystem.glob(f"{path}/{name or '*'}/*/*/{MANIFEST}")
    folders = [f"{out.rstrip('/')}/{'/'.join(each.split('/')[-4:-1])}" for each in found]
    runs = [Run.open(folder) for folder in folders]
    return sorted(runs, key=lambda run: (run.manifest["name"], run.manifest["as_of"], run.manifest["finished"]))
