"""Read the data in joblib and torch files without running anything that they name.

A pickle may only name what is in `_ALLOWED`, or what the caller has a stand-in for. Each of those names
stands for a function or an inert class of ours: the pickle never gets hold of an object of torch, numpy
or scikit-learn that it could call. Tensors come back as numpy arrays.
"""

import functools
import io
import math
import pickle
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from wristflow.errors import ModelError
from wristflow.models.unpacking import unpacked

MAX_BYTES = 1 << 30  # unpacked; ActiNet's models take 44 MB
_TORCH_MAGIC = 0x1950A86A20F9469CFC6C  # the first pickle of torch's older format
_STORAGES = {"Float": "<f4", "Double": "<f8", "Half": "<f2", "Long": "<i8", "Int": "<i4"}

#: Gives the `Record` class that stands for a dotted name, or None to refuse it.
StandIns = Callable[[str], "type[Record] | None"]


class Record:
    """Stands for an object of another program's. `state` holds its attributes."""

    state: Any = None

    def __init__(self, *_: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def resolve(self) -> Any:
        """What the reader returns in its place."""
        return self.state


class _JoblibArray(Record):
    """The header that joblib writes before an array's bytes."""


class _Dict(dict[Any, Any]):
    """An OrderedDict, less the attributes that torch hangs on a state dict."""

    def __setstate__(self, state: Any) -> None:
        pass


class _Dtype(Record):
    def __init__(self, code: str, *_: Any) -> None:
        self.code = code

    def resolve(self) -> np.dtype[Any]:
        dtype = np.dtype(str(self.code)).newbyteorder(self.state[1])
        if dtype.kind == "V" and self.state[3]:  # records, such as the nodes of a tree
            fields = {name: (part.resolve(), offset) for name, (part, offset) in self.state[4].items()}
            if all(part.kind in "biuf" for part, _ in fields.values()):
                formats, offsets = zip(*fields.values(), strict=True)
                layout: Any = {"names": list(fields), "formats": formats, "offsets": offsets}
                return np.dtype(layout | {"itemsize": dtype.itemsize})
        if dtype.kind not in "biufUSO":
            raise pickle.UnpicklingError(f"it holds an array of type {dtype}")
        return dtype


class _Array(Record):
    """An array that numpy pickled itself."""

    def resolve(self) -> NDArray[Any]:
        _, shape, dtype, fortran, content = self.state
        flat = (
            np.fromiter(content, object)
            if isinstance(content, list)
            else np.frombuffer(content, dtype.resolve())
        )
        return flat.reshape(shape, order="F" if fortran else "C")


class _Storage:
    """A tensor's memory. In torch's older format its values follow the pickle."""

    def __init__(self, dtype: str, values: bytes = b"") -> None:
        self.values = np.frombuffer(values, dtype)


class _Tensor(Record):
    def __init__(self, storage: _Storage, offset: int, shape: Any, strides: Any, *_: Any) -> None:
        self.layout = storage, offset, shape, strides

    def resolve(self) -> NDArray[Any]:
        storage, offset, shape, strides = self.layout
        values = storage.values
        if math.prod(shape) > len(values):
            raise pickle.UnpicklingError("a tensor is larger than its storage")
        steps = [stride * values.itemsize for stride in strides]
        return np.ndarray(shape, values.dtype, values, offset * values.itemsize, steps)  # checks the bounds


def _scalar(dtype: _Dtype, content: bytes) -> Any:
    return np.frombuffer(content, dtype.resolve())[0].item()


def _latin1(text: str, encoding: str) -> bytes:
    """Pickle's protocol 2, in which joblib 1.2 writes arrays of objects, spells bytes as this call."""
    if encoding != "latin1":
        raise pickle.UnpicklingError(f"it holds text in the encoding {encoding!r}")
    return str.encode(text, "latin1")


_ALLOWED: dict[str, Any] = {
    "_codecs.encode": _latin1,
    "__builtin__.bytes": lambda: b"",
    "actinet.models.ActivityClassifier": Record,
    "actinet.hmm.HMM": Record,
    "collections.OrderedDict": _Dict,
    "joblib.numpy_pickle.NumpyArrayWrapper": _JoblibArray,
    "numpy.dtype": _Dtype,
    "numpy.ndarray": "ndarray",
    **{f"numpy.{core}.multiarray.scalar": _scalar for core in ("core", "_core")},
    **{f"numpy.{core}.multiarray._reconstruct": _Array for core in ("core", "_core")},
    "torch.device": lambda *_: "device",
    "torch._utils._rebuild_tensor_v2": _Tensor,
    "torch._utils._rebuild_parameter": lambda tensor, *_: tensor,
    "torch.storage._load_from_bytes": lambda content: _read_older_torch(io.BytesIO(content)),
    **{f"torch.{name}Storage": dtype for name, dtype in _STORAGES.items()},
}


def _exactly(file: IO[bytes], size: int) -> bytes:
    content = file.read(size) if 0 <= size <= MAX_BYTES else b""
    if len(content) != size:
        raise pickle.UnpicklingError("it ends too early")
    return content


class _Unpickler(pickle._Unpickler):
    """Python's own unpickler, since joblib puts an array's bytes between two opcodes."""

    dispatch: ClassVar[dict[int, Callable[[Any], None]]] = dict(pickle._Unpickler.dispatch)
    stack: list[Any]

    def __init__(
        self,
        file: IO[bytes],
        storage: Callable[[str, str], _Storage] | None = None,
        stand_ins: StandIns = lambda _: None,
    ) -> None:
        super().__init__(file)
        self._file = file
        self._storage = storage
        self._stand_ins = stand_ins

    def find_class(self, module: str, name: str) -> Any:
        found = _ALLOWED.get(f"{module}.{name}") or self._stand_ins(f"{module}.{name}")
        if found is None:
            raise pickle.UnpicklingError(f"it names {module}.{name}, which is not on the allow-list")
        return found

    def persistent_load(self, pid: Any) -> _Storage:
        if self._storage is None or pid[0] != "storage" or pid[1] not in _STORAGES.values():
            raise pickle.UnpicklingError("it refers to something outside itself")
        return self._storage(pid[1], pid[2])

    def _build(self) -> None:
        state, target = self.stack.pop(), self.stack[-1]
        if not isinstance(target, Record | _Dict):
            raise pickle.UnpicklingError("it sets attributes where it may not")
        type(target).__setstate__(target, state)  # type: ignore[arg-type]
        if isinstance(target, _JoblibArray):
            self.stack[-1] = self._joblib_array(state)

    def _joblib_array(self, header: dict[str, Any]) -> Any:
        dtype = header["dtype"].resolve()
        if dtype.hasobject:
            return _Unpickler(self._file, stand_ins=self._stand_ins).load().resolve()
        if header.get("numpy_array_alignment_bytes") is not None:
            _exactly(self._file, _exactly(self._file, 1)[0])
        content = _exactly(self._file, math.prod(header["shape"]) * dtype.itemsize)
        return np.frombuffer(content, dtype).reshape(header["shape"], order=header["order"])

    def _bytearray(self) -> None:
        raise pickle.UnpicklingError("it holds a bytearray, which no model does")

    dispatch[pickle.BUILD[0]] = _build
    dispatch[pickle.BYTEARRAY8[0]] = _bytearray  # Python allocates whatever length the file claims


def _read_older_torch(file: IO[bytes]) -> Any:
    """Five pickles (magic, version, system, content, storage keys), then each storage after its length."""
    storages: dict[str, _Storage] = {}
    if _Unpickler(file).load() != _TORCH_MAGIC:
        raise pickle.UnpicklingError("it was not written by torch.save")
    for _ in ("version", "system"):
        _Unpickler(file).load()
    content = _Unpickler(file, lambda dtype, key: storages.setdefault(key, _Storage(dtype))).load()
    for key in _Unpickler(file).load():
        (count,), dtype = struct.unpack("<q", _exactly(file, 8)), storages[key].values.dtype
        storages[key].values = np.frombuffer(_exactly(file, count * dtype.itemsize), dtype)
    return content


def _read_torch(file: IO[bytes]) -> Any:
    content = file.read()
    if not content.startswith(b"PK"):
        return _read_older_torch(io.BytesIO(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise pickle.UnpicklingError(f"it unpacks to more than {MAX_BYTES >> 20} MiB")
        root = archive.namelist()[0].partition("/")[0]
        storage = functools.cache(lambda dtype, key: _Storage(dtype, archive.read(f"{root}/data/{key}")))
        return _Unpickler(io.BytesIO(archive.read(f"{root}/data.pkl")), storage).load()


def load_joblib(file: IO[bytes], max_bytes: int, stand_ins: StandIns = lambda _: None) -> Any:
    """The content of a joblib file, plain or compressed, which is streamed. Objects become dictionaries.

    A damaged file can raise nearly anything: see `reading`.
    """
    with unpacked(file, max_bytes) as stream:
        return plain(_Unpickler(stream, stand_ins=stand_ins).load())


def plain(value: Any) -> Any:
    """`value` with its stand-ins replaced by dictionaries and arrays."""
    done: dict[int, tuple[Any, Any]] = {}  # a pickle can refer to one object any number of times

    def convert(item: Any) -> Any:
        if not isinstance(item, Record | dict | list):
            return item
        if id(item) not in done:
            if isinstance(item, Record):
                done[id(item)] = item, convert(item.resolve())
            elif isinstance(item, dict):
                done[id(item)] = item, {key: convert(part) for key, part in item.items()}
            else:
                done[id(item)] = item, [convert(part) for part in item]
        return done[id(item)][1]

    return convert(value)


@contextmanager
def reading(path: Path, what: str) -> Iterator[io.BufferedReader]:
    """Open a model's file. Whatever goes wrong in parsing it becomes a `ModelError` that names it."""
    if not path.is_file():
        raise ModelError(f"{path}: there is no such file")
    with path.open("rb") as file:
        try:
            yield file
        except Exception as error:  # a damaged pickle can raise nearly anything
            cause = str(error) or (
                "memory ran out" if isinstance(error, MemoryError) else "it ends too early"
            )
            raise ModelError(f"{path} cannot be read as {what}: {cause}") from None


def _read(path: Path, parse: Callable[[IO[bytes]], Any], what: str) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise ModelError(f"{path} is not {what}: it is larger than {MAX_BYTES >> 20} MiB")
    with reading(path, what) as file:
        found = parse(file)
    if not isinstance(found, dict):
        raise ModelError(f"{path} is not {what}")
    return found


def read_classifier(path: Path) -> dict[str, Any]:
    """The attributes of the object in an ActiNet `.joblib.lzma` file."""
    return _read(path, lambda file: load_joblib(file, MAX_BYTES), "an ActiNet model")


def read_checkpoint(path: Path) -> dict[str, Any]:
    """The state dict in a file from `torch.save`, in either of its formats."""
    return _read(path, lambda file: plain(_read_torch(file)), "a torch checkpoint")
