"""Cut and corrupt generated files, and read them with numba's bounds checks on.

    python tests/fuzz.py CASES [SEED [NAME ...]]

Each damaged file must be refused by name or give a sound stream. A failure names the seed that repeats it.
"""

import os

if __name__ == "__main__":
    os.environ["NUMBA_BOUNDSCHECK"] = "1"
    os.environ["NUMBA_OPT"] = "0"  # Compiling would take longer than the checks.

import sys
import tempfile
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
from rawfiles import read, save, specimens, unzipped, zipped

from wristflow.compiled import kernel
from wristflow.devices import source
from wristflow.devices.formats import is_recording
from wristflow.errors import RecordingError

TIMES = ["anchors", "vendor", "accelerometer", "ggir"]
TEXT = b'0123456789,;.:-+eE"\r\n \tTZnN/AF\xe2\x88\x92'


def mangled(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5, 40])):
        at = int(rng.integers(min(len(data), rng.choice([300, 2000, len(data), len(data)])) + 1))
        length = int(rng.choice([1, 1, 2, 9, 100, 512, 4000]))
        other = int(rng.integers(len(data) + 1))
        filler = [rng.bytes(length), bytes(length), b"\xff" * length, data[other : other + length]]
        filler = [*filler, bytes(rng.choice(list(TEXT), length).tolist())][rng.integers(5)]
        match rng.integers(8):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2 | 3:
                data[at:at] = filler
            case _:
                data[at : at + len(filler)] = filler
    return data


def resealed_blocks(data, rng):
    """A .cwa with wrong fields under good checksums, which takes the damage past the first guard."""
    blocks = np.frombuffer(data[1024:], np.uint8).reshape(-1, 512).copy()
    for _ in range(rng.choice([1, 5, 60])):
        blocks[rng.integers(len(blocks)), rng.integers(4, 30)] = rng.choice([0, 255, rng.integers(256)])
    words = blocks.view("<u2")
    words[:, -1] = -words[:, :-1].sum(axis=1, dtype=np.uint16)
    return data[:1024] + blocks.tobytes()


def resealed_records(log, rng):
    """Likewise for log.bin: records of any type, time and length."""
    records, at = [], 0
    while at < len(log):
        records.append(bytearray(log[at : at + 8 + int.from_bytes(log[at + 6 : at + 8], "little")]))
        at += len(records[-1]) + 1
    for index in rng.integers(len(records), size=rng.choice([1, 5, 30])):
        record = records[index]
        record[1] = rng.choice([0, 3, 21, 26, record[1]])
        record[rng.choice([2, 2, 2, 3, 5])] = rng.integers(256)
        record[8:] = rng.bytes(int(rng.choice([0, 1, 4, 5, 7, 134, len(record) - 8, 400])))
        record[6:8] = (len(record) - 8).to_bytes(2, "little")
    return b"".join(record + bytes([255 ^ np.bitwise_xor.reduce(record)]) for record in records)


def damaged(path, rng):
    data, way = path.read_bytes(), rng.integers(4)
    if path.suffix == ".cwa" and way < 2:
        return resealed_blocks(data, rng)
    if path.suffix == ".gt3x" and way:
        members = unzipped(path)
        name = "info.txt" if way == 1 else next(iter(members))
        change = resealed_records if way == 2 and name == "log.bin" else mangled
        return zipped({**members, name: bytes(change(members[name], rng))}, zipfile.ZIP_STORED)
    return mangled(data, rng)


def outcome(path, rng):
    source.PIECE_BYTES = int(rng.choice([701, 5000, 1 << 21]))
    is_recording(path)
    try:
        found = read(path, max_span_days=3, axivity_times=rng.choice(TIMES).item())
    except RecordingError as error:
        assert error.path == str(path) and "\n" not in error.cause
        return "refused"
    assert np.abs(found.xyz).max() < 4000
    assert 1 <= found.info.rate_hz <= 40_000
    return "read"


def main(cases, seed=0, *names):
    try:
        kernel(lambda values: values[3])(np.zeros(3))
    except IndexError:
        pass
    else:
        sys.exit("bounds are not checked")
    with tempfile.TemporaryDirectory() as folder:
        for name, path in specimens(Path(folder)).items():
            if names and name not in names:
                continue
            counts = Counter()
            for case in range(int(seed), int(seed) + int(cases)):
                rng = np.random.default_rng([case, *name.encode()])
                try:
                    counts[outcome(save(Path(folder, f"bad-{name}"), damaged(path, rng)), rng)] += 1
                except Exception as error:
                    error.add_note(f"to repeat it: python tests/fuzz.py 1 {case} {name}")
                    raise
            print(name, counts["read"], counts["refused"], flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
