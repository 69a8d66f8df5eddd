"""Input files: where they are, their bytes, and their hashes."""

import glob
import hashlib
import os
import posixpath
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import fsspec
import pandas as pd

from riskgrid.errors import InputError


@dataclass(frozen=True)
class File:
    name: str
    """As the user wrote it, for messages and results."""
    data: bytes


@dataclass
class Sources:
    """Reads files relative to the config, and remembers the SHA-256 of each."""

    base: str = ""
    hashes: dict[str, str] = field(default_factory=dict)
    frames: dict[str, bytes] = field(default_factory=dict)

    @classmethod
    def beside(cls, config: str) -> tuple[Self, File]:
        """The sources of a config file, and the file itself."""
        folder = posixpath.dirname(config) if "://" in config else os.path.dirname(config)
        return cls(folder), File(config, _read(config, config))

    def add_frame(self, key: str, frame: pd.DataFrame) -> str:
        """Holds a DataFrame as a Parquet file, and returns the name to read it by."""
        if frame.index.name is not None or isinstance(frame.index, pd.DatetimeIndex):
            frame = frame.reset_index(names=frame.index.name or "date", allow_duplicates=True)
        loose = {name: "str" for name, kind in frame.dtypes.items() if pd.api.types.is_object_dtype(kind)}
        name = f"<{key}>"
        try:
            self.frames[name] = frame.astype(loose).rename(columns=str).to_parquet(index=False)
        except ValueError as error:
            raise InputError(f"{name} cannot be read as a table: {error}") from None
        return name

    def read(self, locations: Sequence[str]) -> list[File]:
        """Each location is a path, a URL or a glob. A file that is named twice is read once."""
        files = {}
        for location in locations:
            for name, url in self._expand(location):
                files[url] = File(name, self.frames[name] if name in self.frames else _read(url, name))
                self.hashes[name] = hashlib.sha256(files[url].data).hexdigest()
        return list(files.values())

    def _expand(self, location: str) -> list[tuple[str, str]]:
        url = location if "://" in location else os.path.join(self.base, os.path.expanduser(location))
        if location in self.frames or not glob.has_magic(location) or os.path.exists(url):
            return [(location, url)]
        if "://" in url:
            filesystem, pattern = fsspec.url_to_fs(url)
            found = [(each, each) for each in map(filesystem.unstrip_protocol, sorted(filesystem.glob(pattern)))]
        else:
            names = sorted(glob.glob(os.path.expanduser(location), root_dir=self.base or None, recursive=True))
            found = [(name, os.path.join(self.base, name)) for name in names]
        if not found:
            raise InputError(f"no file matches {location}. Paths are relative to the config file.")
        return found


def _read(url: str, name: str) -> bytes:
    try:
        filesystem, path = fsspec.url_to_fs(url)
        return bytes(filesystem.cat_file(path))
    except FileNotFoundError:
        hint = "" if url == name else " Paths are relative to the config file."
        raise InputError(f"{name} does not exist.{hint}") from None
    except (OSError, ValueError, ImportError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', None) or error}") from None
