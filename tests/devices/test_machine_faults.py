"""A fault of the machine is never blamed on a recording."""

import errno
import io
import itertools

import pytest
from archives import HOURS, PACKERS
from rawfiles import read, save, tarred, zipped

from wristflow.devices import source


class Failing(io.BufferedReader):
    def __init__(self, path, reads, fault):
        super().__init__(io.FileIO(path))
        self._reads, self._fault = reads, fault

    def read(self, size=-1):
        if next(self._reads) == 0:
            raise self._fault
        return super().read(size)


@pytest.mark.parametrize(
    "name",
    [
        *("packed.cwa", "activity.gt3x", "pages.bin", "matrix.bin", "omgui.csv", "times.parquet"),
        *("plain.csv.gz", "packed.cwa.zip", "table.zip", "files", *PACKERS),
    ],
)
def test_whichever_read_fails_the_error_comes_out_as_it_is(tmp_path, monkeypatch, specimens, name):
    hours = {name: data[:5000].rpartition(b"\n")[0] for name, data in list(HOURS.items())[:2]}
    if name in PACKERS:
        path = save(tmp_path / "a", PACKERS[name](tarred(hours)))
    elif name == "table.zip":
        path = save(tmp_path / name, zipped({"p": specimens["omgui.csv"].read_bytes(), "notes": "worn"}))
    else:
        path = specimens.get(name) or [save(tmp_path / name, data) for name, data in hours.items()]
    codes = itertools.cycle([errno.EIO, errno.ESTALE, errno.ENOMEM])
    for failing in itertools.count():
        reads, fault = itertools.count(-failing), OSError(next(codes), "The machine's fault")
        monkeypatch.setattr(source, "open_raw", lambda path, r=reads, f=fault: Failing(path, r, f))
        try:
            read(path)
        except OSError as error:
            assert error.errno == fault.errno
        else:
            assert next(reads) <= 0 < failing  # It ended before the read that would have failed.
            break
