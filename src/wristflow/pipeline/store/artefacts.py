"""Each recording's files: parquet tables that say what they were made from, and gzipped time series."""

import contextlib
import json
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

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

_FORMAT, _VERSION, _STAMP, _ABOUT = (f"wristflow.{key}" for key in ("format", "version", "stamp", "about"))
_FACTS, _LABELLING = TypeAdapter(Facts), TypeAdapter(Labelling)

# RFC 1952: deflate, with a comment that states the format, and no time that would make two runs differ.
_GZIP_HEADER = b"\x1f\x8b\x08\x10\0\0\0\0\0\xff" + f"{_FORMAT} {FORMAT}\0".encode()


class DamagedArtefact(WristflowError):
    """An artefact is missing, or cannot be read back."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: is missing or damaged; run again to make it anew")
        self.path = path


class Stamp(NamedTuple):
    """What lets a job take an existing artefact for its own."""

    key: str
    companions: tuple[int, ...] = ()  # the sizes of the stage's other files
    borrower: tuple[str, int] | None = None
    shape: str = ""


def write_table(path: Path, table: pa.Table, stamp: Stamp, about: bytes, scratch: Path) -> None:
    metadata = {_FORMAT: str(FORMAT), _VERSION: __version__, _STAMP: json.dumps(stamp), _ABOUT: about}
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
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    """Trouble with the machine stays an `OSError`. For bad data Arrow raises one too, without a number."""
    try:
        with path.open("rb") as file:
            content = pa.BufferReader(file.read())
        yield pq.ParquetFile(content, page_checksum_verification=True)
    except MemoryError:
        raise
    except (OSError, pa.ArrowException, KeyError, ValueError) as error:
        if getattr(error, "errno", None) and not isinstance(error, FileNotFoundError):
            raise
        raise DamagedArtefact(path) from error


def read_stamp(path: Path) -> Stamp | None:
    """The stamp of an artefact that is whole and in a format that this version reads."""
    with contextlib.suppress(DamagedArtefact), _opened(path) as file:
        metadata = file.metadata.metadata or {}
        if int(metadata[_FORMAT.encode()]) == FORMAT:
            file.read(use_threads=False)
            key, companions, borrower, shape = json.loads(metadata[_STAMP.encode()])
            return Stamp(key, tuple(companions), borrower and tuple(borrower), shape)
    return None


def read_table(path: Path, columns: list[str] | None = None) -> tuple[pa.Table, bytes]:
    """An artefact's table, and what `write_table` was told about it."""
    with _opened(path) as file:
        return file.read(columns, use_threads=False), file.metadata.metadata[_ABOUT.encode()]


def write_epochs(path: Path, epochs: Epochs, stamp: Stamp, scratch: Path) -> None:
    write_table(path, _arrow(epochs.table), stamp, _json(_FACTS, epochs.facts), scratch)


def read_epochs(path: Path) -> Epochs:
    table, about = read_table(path)
    return Epochs(_frame(table), _FACTS.validate_python(json.loads(about)))


def read_facts(path: Path) -> Facts:
    return _FACTS.validate_python(json.loads(read_table(path, [])[1]))


def write_predictions(path: Path, predictions: Predictions, stamp: Stamp, scratch: Path) -> None:
    write_table(path, _arrow(predictions.table), stamp, _json(_LABELLING, predictions.labelling), scratch)


def read_predictions(path: Path) -> Predictions:
    table, about = read_table(path)
    return Predictions(_frame(table), _LABELLING.validate_python(json.loads(about)))


def _json(adapter: TypeAdapter[Any], record: Any) -> bytes:
    return json.dumps(
        adapter.dump_python(record, warnings=False), default=lambda scalar: scalar.item()
    ).encode()


def _arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: pa.array(column.to_numpy(), from_pandas=True) for name, column in frame.items()})


def _frame(table: pa.Table) -> pd.DataFrame:
    columns = zip(table.column_names, table.columns, strict=True)
    return pd.DataFrame({name: column.to_numpy() for name, column in columns}, copy=False)
