"""Files beyond the limits, and damaged ones. Both are read in a process of their own."""

import gzip
import json
import struct
import subprocess
import sys
from datetime import timedelta

import pytest
from rawfiles import START, read, refusal, samples, save, stamps, table, times, unzipped, zipped
from support import ROOT

from wristflow.devices.writers import write_cwa

CAPPED = """
import json, resource, sys
from wristflow.devices import stream
from wristflow.devices.reader import open_recording
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

resource.setrlimit(resource.RLIMIT_DATA, (600 << 20, 600 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))  # with time to compile
stream.MAX_BARREN_BYTES = 50_000_000
for path, settings in json.loads(sys.argv[1]):
    try:
        print(sum(map(len, open_recording(path, ReadingSettings(**settings)).chunks())), "samples")
    except RecordingError as error:
        print(error.cause)
"""


def bomb(start, filler, gigabytes=20):
    """A small gzip file that unpacks to far more than the cap on memory."""
    return gzip.compress(start) + gzip.compress(filler * (10**7 // len(filler))) * (100 * gigabytes)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")
def test_limits_hold_under_a_cap_on_memory_and_time(tmp_path, specimens):
    def later(days):
        path = write_cwa(tmp_path / "later.cwa", samples(6000), 100, START.to_pydatetime() + timedelta(days))
        return path.read_bytes()[1024:]

    cwa, csv = specimens["packed.cwa"].read_bytes(), table(stamps(times(400)), samples(400)).encode()
    boastful = bytearray(zipped(unzipped(specimens["activity.gt3x"])))
    struct.pack_into("<I", boastful, boastful.index(b"PK\1\2") + 24, 4 * 10**9)
    cases = [
        (cwa + later(300), {}, "9600 samples"),
        (cwa + later(400), {}, "spans more than 366 days"),
        (bomb(cwa, b"\0"), {}, "in a row hold no sample"),
        (bomb(cwa, b"\0"), {"max_decompressed_gb": 0.02}, "reading.max_decompressed_gb"),
        (bomb(specimens["pages.bin"].read_bytes(), b"F"), {}, "in a row hold no sample"),
        (bomb(b"", b"\0"), {}, "not a raw recording"),
        (bomb(csv, b"1"), {}, "line 402 has over 65536 bytes"),
        (bomb(b"time,x,y,z\n", b"1"), {}, "reading.max_line_bytes"),
        (bomb(csv, b" " * 99 + b"\n"), {}, "in a row hold no sample"),
        (bomb(csv, b"a,b,c,d\n"), {}, "rows cannot be read"),
        (boastful, {"max_decompressed_gb": 1}, "unpacks to more than 1 GB"),
        (specimens["times.parquet"].read_bytes(), {"max_decompressed_gb": 1e-5}, "unpacks to more"),
    ]
    jobs = [(str(save(tmp_path / str(i), data)), settings) for i, (data, settings, _) in enumerate(cases)]
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, json.dumps(jobs)], text=True).splitlines()
    for line, (*_, expected) in zip(lines, cases, strict=True):
        assert expected in line


def test_a_limit_can_be_raised(tmp_path):
    text = table(stamps(times(400)), samples(400), "time,x,y,z,note").replace("\n2", ",\n2")
    path = save(tmp_path / "a.csv", text.rstrip() + "," + "long " * 20_000)
    assert "line 401" in refusal(path)
    assert len(read(path, max_line_bytes=200_000).xyz) == 400


def test_cut_and_corrupted_files_are_read_within_bounds(specimens):
    lines = subprocess.check_output(
        [sys.executable, ROOT / "tests" / "fuzz.py", "25"], text=True
    ).splitlines()
    counts = {name: (int(read), int(refused)) for name, read, refused in map(str.split, lines)}
    assert set(counts) == set(specimens) and all(sum(pair) == 25 for pair in counts.values())
    assert all(map(sum, zip(*counts.values(), strict=True)))  # both outcomes were met
