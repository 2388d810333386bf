"""Small raw files of every format, and ways to look at what is read from them."""

import binascii
import bz2
import gzip
import io
import struct
import tarfile
import zipfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from wristflow.devices.base import BREAK, CHUNK_SAMPLES, FILLED
from wristflow.devices.reader import open_recording
from wristflow.devices.writers import write_cwa, write_geneactiv, write_gt3x
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

START = pd.Timestamp("2024-03-14 10:00:00")
SECOND = 10**9


def samples(count, seed=0):
    """A turning, shaking wrist, to 0.001 g."""
    turn = np.arange(count) / 300
    gravity = np.column_stack([0.8 * np.sin(turn), np.full(count, -0.6), 0.8 * np.cos(turn)])
    return (gravity + np.random.default_rng(seed).normal(0, 0.05, (count, 3))).round(3)


def times(count, rate_hz=100, start=START):
    return pd.Timestamp(start).value + np.rint(np.arange(count) * (SECOND / rate_hz)).astype(np.int64)


def read(path, size=CHUNK_SAMPLES, **settings):
    """All that a pass gives, once it is seen to keep the promises of `Chunk`."""
    recording = open_recording(path, ReadingSettings(**settings))
    chunks = list(recording.chunks(size))
    for chunk in chunks:
        assert len(chunk) and chunk.xyz.shape == (3, len(chunk)) and chunk.xyz.flags.c_contiguous
        assert (chunk.time_ns.dtype, chunk.xyz.dtype, chunk.flags.dtype) == (np.int64, np.float32, np.uint8)

    def whole(name):
        parts = [getattr(chunk, name) for chunk in chunks]
        return None if parts[0] is None else np.concatenate(parts, axis=-1)

    time_ns, xyz, flags = whole("time_ns"), whole("xyz").T, whole("flags")
    assert (np.diff(time_ns) > 0).all() and np.isfinite(xyz).all()
    return SimpleNamespace(
        time_ns=time_ns,
        xyz=xyz,
        filled=flags & FILLED > 0,
        breaks=(np.flatnonzero(flags[1:] & BREAK) + 1).tolist(),
        temperature_c=whole("temperature_c"),
        light=whole("light"),
        info=recording.info,
        log=recording.log,
        notes=" ".join(recording.log.notes),
    )


def assert_same(got, expected):
    for name in ("time_ns", "xyz", "filled", "breaks", "temperature_c", "light"):
        np.testing.assert_array_equal(getattr(got, name), getattr(expected, name), name)
    assert (got.info, got.log) == (expected.info, expected.log)


def refusal(path, **settings):
    with pytest.raises(RecordingError) as caught:
        read(path, **settings)
    assert str(caught.value).startswith(str(path))
    return caught.value.cause


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else bytes(content))
    return path


def zipped(members, method=zipfile.ZIP_DEFLATED):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", method) as file:
        for name, content in members.items():
            file.writestr(zipfile.ZipInfo(name), content, method)
    return archive.getvalue()


def tarred(members):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as file:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            file.addfile(entry, io.BytesIO(content))
    return archive.getvalue()


def unzipped(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def stamps(time_ns, pattern="%Y-%m-%d %H:%M:%S.%f"):
    return list(pd.to_datetime(time_ns).strftime(pattern))


def table(columns, xyz, header="time,x,y,z"):
    """CSV with the given first column, if any."""
    rows = [",".join(f"{value:g}" for value in row) for row in xyz]
    rows = rows if columns is None else [f"{first},{row}" for first, row in zip(columns, rows, strict=True)]
    return "".join(f"{line}\n" for line in ([header] if header else []) + rows)


def actilife_header(rate=30, pattern="M/d/yyyy", date="3/14/2024", period="00:00:00"):
    return (
        "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.4 Firmware v1.9.2 "
        f"date format {pattern} at {rate} Hz  Filter Normal -----------\nSerial Number: MOS2E00000001\n"
        f"Start Time 10:00:00\nStart Date {date}\nEpoch Period (hh:mm:ss) {period}\nDownload Time 12:00:00\n"
        f"Download Date {date}\nCurrent Memory Address: 0\nCurrent Battery Voltage: 4.1     Mode = 12\n"
        + "-" * 50
        + "\n"
    )


def actilife(xyz, **header):
    return actilife_header(**header) + table(None, xyz, "Accelerometer X,Accelerometer Y,Accelerometer Z")


def geneactiv_csv(xyz, rate_hz=100, more=""):
    title = "Device Type,GENEActiv\nDevice Unique Serial Code,12345\nMeasurement Frequency,100 Hz\n"
    title += "Time Zone,GMT -05\nConfig Time,2024-03-14 09:00:00:000\nSubject Notes,1,2,3\n"
    when = [stamp[:-3] for stamp in stamps(times(len(xyz), rate_hz), "%Y-%m-%d %H:%M:%S:%f")]
    return title + "\n" * 94 + table(when, xyz, None).replace("\n", f",48,0,24.5{more}\n")


def matrix(xyz, rate=25):
    """A Matrix file at 8 g, in packets of four seconds that each hold one temperature."""
    packets = []
    for first in range(0, len(xyz), 4 * rate):
        counts, second = np.rint(xyz[first : first + 4 * rate] * 4096).astype("<i2"), START.value // SECOND
        fields = struct.pack("<6I", second + first // rate, second + first // rate + 4, len(counts), 0, 1, 0)
        body = fields + counts.tobytes() + struct.pack("<2h", 315, 220)
        packets.append(b"MDTCPACK" + struct.pack("<I", binascii.crc32(body)) + body)
    return bytes(512) + struct.pack("<4sIHH", b"MDTC", len(packets), 8, 2000) + b"".join(packets)


def specimens(folder):
    """A sound file of each kind, by name."""
    xyz, start = samples(3600), START.to_pydatetime()
    sleepy = xyz.copy()
    sleepy[900:2400] = sleepy[900]
    for layout in ("packed", "ax6", "ax6_gyro"):
        write_cwa(folder / f"{layout}.cwa", xyz, 98.7, start, layout=layout)
    for layout in ("activity", "activity2", "old"):
        write_gt3x(folder / f"{layout}.gt3x", sleepy, 30, start, layout=layout, idle_sleep=True)
    write_geneactiv(folder / "pages.bin", xyz, 200 / 3, start, stamp_resolution_ms=1000)
    when = times(900, 30)
    save(folder / "actilife.csv", actilife(sleepy[600:1500]))
    save(folder / "geneactiv.csv", geneactiv_csv(xyz[:600]))
    save(folder / "omgui.csv", table([f"{t / SECOND:.4f}" for t in when], xyz[:900], None))
    save(folder / "rounded.csv", table(stamps(when, "%d %b %Y %I:%M:%S %p"), xyz[:900]))
    german = (
        table(stamps(when, '"%d/%m/%Y %H:%M:%S.%f+01:00"'), xyz[:900]).replace(",", ";").replace(".", ",")
    )
    save(folder / "german.csv", german.replace("\n", "\r\n").encode("utf-16"))
    save(folder / "plain.csv.gz", gzip.compress(table(stamps(when), xyz[:900]).encode(), mtime=0))
    save(folder / "packed.cwa.zip", zipped({"packed.cwa": (folder / "packed.cwa").read_bytes()}))
    frame = pd.DataFrame(xyz[:900], columns=list("xyz"))
    frame.assign(time=pd.to_datetime(when)).to_parquet(folder / "times.parquet")
    frame.assign(time=stamps(when)).to_parquet(folder / "text.parquet", compression=None)
    save(folder / "matrix.bin", matrix(xyz[:500]))
    late = np.arange(900).reshape(-1, 2, 15)[:, ::-1].ravel()
    save(folder / "late.csv", table(stamps(when[late]), xyz[late]))
    members = {f"{n}.csv": table(stamps(when[n:][:300]), xyz[n:][:300]).encode() for n in (300, 0, 600)}
    save(folder / "parts.tar", tarred(members))
    save(folder / "parts.tar.bz2", bz2.compress(tarred(members)))
    return {path.name: path for path in sorted(folder.iterdir())}
