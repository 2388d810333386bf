"""Each recording's files: parquet tables that say what they were made from, and gzipped time series."""

import contextlib
import functools
import json
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar, cast

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from isal import isal_zlib
from pydantic import TypeAdapter

from wristflow import __version__
from wristflow.atomic import writing
from wristflow.errors import WristflowError
from wristflow.signal.records import Epochs, Facts, Labelling, Predictions

FORMAT = 1

T = TypeVar("T")

_FORMAT, _VERSION, _STAMP, _ABOUT = (f"wristflow.{key}" for key in ("format", "version", "stamp", "about"))

# RFC 1952: deflate, with a comment that states the format, and no time that would make two runs differ.
_GZIP_HEADER = b"\x1f\x8b\x08\x10\0\0\0\0\0\xff" + f"{_FORMAT} {FORMAT}\0".encode()


class DamagedArtefact(WristflowError):
    """An artefact is missing, or cannot be read back."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: is missing or damaged; run again to make it anew")
        self.path = path


class CacheMetadata(NamedTuple):
    """What lets a job use an existing artefact instead of making it."""

    key: str
    companions: tuple[int, ...] = ()  # the sizes of the stage's other files
    info: str = ""  # see `Outcome`
    settings_hash: str = ""  # empty in artefacts of wristflow 0.1.0


def write_table(path: Path, table: pa.Table, cache: CacheMetadata, about: bytes, scratch: Path) -> None:
    stamp = json.dumps([cache.key, cache.companions, cache.settings_hash, cache.info])
    metadata = {_FORMAT: str(FORMAT), _VERSION: __version__, _STAMP: stamp, _ABOUT: about}
    encodings = {field.name: "BYTE_STREAM_SPLIT" for field in table.schema if field.type == pa.float32()}
    encodings |= {field.name: "DELTA_BINARY_PACKED" for field in table.schema if field.name == "time"}
    with writing(path, scratch) as file:
        pq.write_table(
            table.replace_schema_metadata(metadata),
            file,
            compression="zstd",
            compression_level=1,
            use_dictionary=[f.name for f in table.schema if pa.types.is_integer(f.type)],
            column_encoding=encodings,
            write_statistics=False,
            write_page_checksum=True,
        )


def write_gzip(path: Path, content: Callable[[BinaryIO], None], scratch: Path) -> int:
    """Compress what `content` writes, and return the file's size."""
    with writing(path, scratch) as file:
        member = _GzipMember(file)
        content(cast(BinaryIO, member))
        member.finish()
        return file.tell()


class _GzipMember:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._crc, self._size = file, 0, 0
        self._deflate = isal_zlib.compressobj(2, isal_zlib.DEFLATED, -isal_zlib.MAX_WBITS)
        file.write(_GZIP_HEADER)

    def write(self, data: bytes) -> None:
        self._crc, self._size = isal_zlib.crc32(data, self._crc), self._size + len(data)
        self._file.write(self._deflate.compress(data))

    def finish(self) -> None:
        self._file.write(self._deflate.flush() + struct.pack("<II", self._crc, self._size % 2**32))


@contextlib.contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    """Trouble with the machine stays an `OSError`. For bad data Arrow raises one too, without a number."""
    try:
        yield
    except MemoryError:
        raise
    except (OSError, pa.ArrowException, KeyError, ValueError) as error:
        if getattr(error, "errno", None) and not isinstance(error, FileNotFoundError):
            raise
        raise DamagedArtefact(path) from error


def read_cache_metadata(path: Path) -> CacheMetadata | None:
    """The metadata of an artefact in a format that this version reads. Only the file's end is read."""
    with contextlib.suppress(DamagedArtefact), _as_damage(path), path.open("rb") as file:
        metadata = pq.read_metadata(file).metadata or {}
        if int(metadata[_FORMAT.encode()]) == FORMAT:
            key, companions, third, info = json.loads(metadata[_STAMP.encode()])
            return CacheMetadata(key, tuple(companions), info, third if isinstance(third, str) else "")
    return None


def is_whole(path: Path) -> bool:
    """Whether every page of an artefact has the right checksum."""
    with contextlib.suppress(DamagedArtefact):
        return read_table(path) is not None
    return False


def read_table(path: Path, columns: list[str] | None = None) -> tuple[pa.Table, bytes]:
    """An artefact's table, and what `write_table` was told about it."""
    with _as_damage(path):
        file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
        return file.read(columns, use_threads=False), file.metadata.metadata[_ABOUT.encode()]


def read_frame(path: Path, kind: type[T]) -> tuple[pd.DataFrame, T]:
    """An artefact's table, and the record of type `kind` that describes it."""
    table, about = read_table(path)
    columns = zip(table.column_names, table.columns, strict=True)
    frame = pd.DataFrame({name: column.to_numpy() for name, column in columns}, copy=False)
    return frame, _adapter(kind).validate_python(json.loads(about))


def read_record(path: Path, kind: type[T]) -> T:
    return _adapter(kind).validate_python(json.loads(read_table(path, [])[1]))


def read_epochs(path: Path) -> Epochs:
    return Epochs(*read_frame(path, Facts))


def read_predictions(path: Path) -> Predictions:
    return Predictions(*read_frame(path, Labelling))


def to_json(record: Any) -> bytes:
    """A dataclass, a pydantic model or plain values, as `read_record` reads them."""
    values = _adapter(type(record)).dump_python(record, warnings=False)
    return json.dumps(values, default=lambda scalar: scalar.item()).encode()


def to_arrow(table: pd.DataFrame | pa.Table) -> pa.Table:
    if isinstance(table, pa.Table):
        return table
    return pa.table({name: pa.array(column.to_numpy(), from_pandas=True) for name, column in table.items()})


_adapter: Callable[[Any], TypeAdapter[Any]] = functools.cache(TypeAdapter)
