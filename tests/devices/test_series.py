"""A recording of several files: a list, a folder or a tar archive."""

import bz2
import gzip
import hashlib
import tempfile
from datetime import timedelta

import numpy as np
import pytest
from archives import HOURS, LOGS, PACKERS, TIMES, XYZ, csv, hours, nhanes_name
from rawfiles import SECOND, START, assert_same, read, refusal, save, stamps, table, tarred

from wristflow.devices import bzip2, checksums, stream, tar, unpacking
from wristflow.devices.formats import is_recording, strip_extensions
from wristflow.devices.series import with_fewest_passes
from wristflow.devices.source import Source
from wristflow.devices.writers import write_cwa, write_gt3x


def cwa(path, first, end, device=1, start=START, rate_hz=100):
    when = start.to_pydatetime() + timedelta(seconds=first / 100)
    return write_cwa(path, XYZ[first:end], rate_hz, when, device)


@pytest.fixture
def small_pieces(monkeypatch):
    """So that an archive of a megabyte is far larger than what is held of it."""
    monkeypatch.setattr(unpacking, "_PIECE_BYTES", 20_000)
    monkeypatch.setattr(unpacking, "_RECENT_BYTES", 120_000)
    monkeypatch.setattr(unpacking, "_MAX_KEPT_BYTES", 60_000)
    monkeypatch.setattr(bzip2, "_READ_BYTES", 5000)


@pytest.mark.parametrize(
    "order", [(0, 1, 2, 3, 4, 5), (5, 4, 3, 2, 1, 0), (1, 2, 3, 4, 5, 0), (2, 5, 0, 3, 1, 4)]
)
@pytest.mark.parametrize("kind", PACKERS)
def test_an_archive_in_any_order_gives_the_rows_of_one_file(tmp_path, monkeypatch, small_pieces, kind, order):
    path = save(tmp_path / f"1.{kind}", PACKERS[kind](tarred(hours(order))))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "nothing is written to disk"))
    found = read(path)
    np.testing.assert_array_equal(found.time_ns, TIMES)
    np.testing.assert_allclose(found.xyz, XYZ, atol=1e-6)
    assert (found.info.device_id, found.info.rate_hz, found.info.range_g) == ("NEO1G0001", 80, 6)
    assert (found.breaks, found.notes, found.log.read_errors, len(found.log.devices)) == ([], "", 0, 1)
    assert_same(with_fewest_passes(lambda: read(path)), found)
    assert is_recording(path) and strip_extensions(path.name) == "1"


def test_an_archive_in_order_is_unpacked_once(tmp_path, monkeypatch):
    data, unpacked = tarred(hours(range(6))), []
    path, decompress = save(tmp_path / "1.tar.bz2", bz2.compress(data, 1)), bz2.decompress
    monkeypatch.setattr(unpacking, "_RECENT_BYTES", 200_000)
    monkeypatch.setattr(bz2, "decompress", lambda block: unpacked.append(decompress(block)) or unpacked[-1])
    with_fewest_passes(lambda: read(path))
    assert b"".join(unpacked) == data


@pytest.mark.parametrize("kind", ["tar.gz", "tar.bz2", "tar.xz"])
def test_any_stretch_unpacks_as_the_library_unpacks_it(tmp_path, small_pieces, kind):
    data, rng = tarred(HOURS), np.random.default_rng(0)
    packed = PACKERS[kind](data[:250_001]) + PACKERS[kind](data[250_001:])  # as parallel packers write
    unpacked = unpacking.Unpacked(Source.of(save(tmp_path / "a", packed), 1e9), unpacking.codec_of(packed))
    for offset, size in rng.integers(len(data) + 999, size=(20, 2)).tolist():
        assert unpacked.read(offset, size // 4) == data[offset : offset + size // 4]
        unpacked.will_return_to(offset)
    assert unpacked.read(0, 10**7) == data and unpacked.damage is None


@pytest.mark.parametrize("kind", PACKERS)
def test_a_cut_archive_gives_its_start_and_says_so(tmp_path, kind):
    packed = PACKERS[kind](tarred(hours(range(6))))
    for share in (0.45, 0.7, 0.93):
        path = save(tmp_path / f"1.{kind}", packed[: int(share * len(packed))])
        found = read(path)
        np.testing.assert_allclose(found.xyz, XYZ[: len(found.xyz)], atol=1e-6)
        assert (
            len(found.xyz) > (share - 0.3) * len(XYZ) and found.log.read_errors and "cut short" in found.notes
        )
        assert_same(with_fewest_passes(lambda: read(path)), found)  # noqa: B023


def test_an_archive_cut_between_two_files_says_so(tmp_path):
    data = tarred(HOURS)
    found = read(save(tmp_path / "1.tar", data[: data.index(nhanes_name(3).encode())]))
    assert len(found.xyz) == 6000 and "cut short" in found.notes


def test_tables_in_an_archive_that_fails_its_checksum_are_not_trusted(tmp_path):
    data = bytearray(gzip.compress(tarred(HOURS), 0))
    data[data.index(b"3", len(data) // 2)] = ord("4")
    path = save(tmp_path / "1.tgz", data)
    assert "cannot be trusted" in refusal(path)
    assert "cannot be trusted" in with_fewest_passes(lambda: refusal(path))


def test_archives_fall_under_the_limits(tmp_path, monkeypatch):
    for kind, packed in PACKERS.items():
        path = save(tmp_path / f"1.{kind}", packed(tarred(HOURS)))
        assert "reading.max_decompressed_gb" in refusal(path, max_decompressed_gb=3e-4)
    assert "reading.max_span_days" in refusal(path, max_span_days=0.001)
    twice = save(
        tmp_path / "2.tar", tarred({f"{name}.gz": gzip.compress(data) for name, data in HOURS.items()})
    )
    assert len(read(twice).xyz) == len(XYZ)
    assert "reading.max_decompressed_gb" in refusal(twice, max_decompressed_gb=3e-4)  # each alone is smaller
    monkeypatch.setattr(stream, "MAX_BARREN_BYTES", 10**6)
    padded = save(tmp_path / "3.tar", tarred(HOURS | {"zeros": bytes(2 * 10**6)}))
    assert "in a row hold no sample" in refusal(padded)
    monkeypatch.setattr(tar, "MAX_MEMBERS", 5)
    assert "more than 5 members" in refusal(twice)


def test_an_archive_of_other_files_is_no_recording(tmp_path):
    path = save(
        tmp_path / "notes.tar.gz", gzip.compress(tarred({"a.txt": b"worn", "1_Logs.csv": LOGS.encode()}))
    )
    assert not is_recording(path) and refusal(path) == "the archive holds no recording"


@pytest.mark.parametrize("name", ["packed.cwa", "activity.gt3x", "pages.bin", "times.parquet", "german.csv"])
def test_any_format_can_be_in_an_archive(tmp_path, monkeypatch, specimens, name):
    path = save(tmp_path / "p.dat", gzip.compress(tarred({name: specimens[name].read_bytes()})))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "nothing is written to disk"))
    found, alone = read(path), read(specimens[name])
    np.testing.assert_array_equal(found.xyz, alone.xyz)
    assert found.info == alone.info and is_recording(path)


def test_files_are_ordered_by_time_with_gaps_and_overlaps(tmp_path):
    spans = {
        "c": (0, 7000),
        "a": (1000, 8000),
        "b": (10_000, 12_000),
        "copy": (10_000, 12_000),
        "empty": (0, 0),
    }
    paths = [save(tmp_path / f"{name}.csv", csv(*span)) for name, span in spans.items()]
    found = read(paths, clock_step_back="fail")
    np.testing.assert_array_equal(found.time_ns, TIMES[np.r_[:8000, 10_000:12_000]])
    assert found.log.dropped_samples == 8000 and "overlap by 100.0 seconds, first in a.csv" in found.notes
    assert "1 of its files hold no samples" in found.notes
    np.testing.assert_array_equal(read(tmp_path).time_ns, found.time_ns)


def test_a_file_fills_the_gaps_of_another(tmp_path):
    rows = {"a.csv": np.r_[:2000, 5000:7000, 10_000:12_000], "b.csv": np.r_[1500:5500, 7000:9000]}
    texts = {name: table(stamps(TIMES[own]), XYZ[own]).encode() for name, own in rows.items()}
    path = save(tmp_path / "p.tgz", gzip.compress(tarred(texts)))
    found = read(path)
    np.testing.assert_array_equal(found.time_ns, TIMES[np.r_[:9000, 10_000:12_000]])
    np.testing.assert_allclose(found.xyz, XYZ[np.r_[:9000, 10_000:12_000]], atol=1e-6)
    assert found.log.dropped_samples == 1000
    assert_same(with_fewest_passes(lambda: read(path, 333)), found)


def test_a_spare_device_can_stand_in_for_a_while(tmp_path):
    halves = [cwa(tmp_path / "main.cwa", *span).read_bytes() for span in ((0, 3600), (7200, 12_000))]
    found = read(
        [save(tmp_path / "main.cwa", halves[0] + halves[1][1024:]), cwa(tmp_path / "b.cwa", 3600, 7200, 2)]
    )
    np.testing.assert_allclose(found.xyz, XYZ, atol=0.004)
    assert [span.info.device_id for span in found.log.devices] == ["1", "2", "1"] and found.breaks == [
        3600,
        7200,
    ]


def test_files_with_one_header_may_differ_in_unit_rate_and_offset(tmp_path):
    def part(n, rows, scale=1, offset="+01:00"):
        when = stamps(TIMES[rows] + (offset == "+02:00") * 3600 * SECOND, f"%Y-%m-%d %H:%M:%S.%f{offset}")
        return save(tmp_path / f"{n}.csv", table(when, XYZ[rows] * scale))

    rows = [np.r_[:3000], np.r_[3000:6000], np.r_[6000:9000:2], np.r_[9000:12_000]]
    found = read(
        [part(3, rows[0]), part(1, rows[1], 9.80665), part(2, rows[2]), part(0, rows[3], 1, "+02:00")]
    )
    np.testing.assert_array_equal(found.time_ns, TIMES[np.concatenate(rows)])
    np.testing.assert_allclose(found.xyz, XYZ[np.concatenate(rows)], atol=1e-5)
    assert (found.info.utc_offset_s, found.info.rate_hz) == (3600, 40) and "40 and 80 Hz" in found.notes


def test_each_device_has_its_span(tmp_path):
    late = write_gt3x(tmp_path / "a.gt3x", XYZ[9600:], 100, START.to_pydatetime() + timedelta(seconds=96))
    found = read([late, cwa(tmp_path / "b.cwa", 3600, 9600, 2), cwa(tmp_path / "c.cwa", 0, 4800)])
    np.testing.assert_allclose(found.xyz, XYZ, atol=0.004)
    assert [span.info.device_id for span in found.log.devices][:2] == ["1", "2"]
    assert [span.start_ns for span in found.log.devices] == found.time_ns[[0, 4800, 9600]].tolist()
    assert found.breaks == [4800, 9600] and "3 devices" in found.notes
    np.testing.assert_array_equal(np.isnan(found.temperature_c), np.arange(len(XYZ)) >= 9600)


def test_files_that_cannot_be_one_recording_are_refused(tmp_path):
    def cause(*paths, **settings):
        with pytest.raises(Exception, match=f"^{tmp_path}: ") as caught:
            read(paths, **settings)
        return caught.value.cause

    left, right = cwa(tmp_path / "left.cwa", 0, 12_000), cwa(tmp_path / "right.cwa", 240, 12_000, 2)
    assert "recorded at the same time (1, 2)" in cause(left, right)
    assert cause(left, save(tmp_path / "bad.cwa", b"?" * 9000)).startswith("bad.cwa: it is not an Axivity")
    assert "in UTC" in cause(left, save(tmp_path / "unix.csv", table(TIMES // 1000, XYZ)))
    undated = [save(tmp_path / f"{n}.csv", table(None, XYZ[n::2], "x,y,z")) for n in range(2)]
    assert "first_sample_time" in cause(*undated, first_sample_time=START, sample_rate_hz=40)
    with pytest.raises(FileNotFoundError):
        read([left, tmp_path / "gone.csv"])


def test_checksums_come_from_the_bytes_that_are_read_anyway(tmp_path, monkeypatch, specimens):
    packed = [save(tmp_path / f"1.{kind}", pack(tarred(HOURS))) for kind, pack in PACKERS.items()]
    finish, left = checksums._Digest.finish, {}

    def spying(digest, path):
        left[path.name] = path.stat().st_size - digest.done
        return finish(digest, path)

    monkeypatch.setattr(checksums._Digest, "finish", spying)
    for path in [*specimens.values(), *packed]:
        with checksums.taken([path, __file__]) as found:
            read(path)
        assert found[str(path)] == hashlib.sha256(path.read_bytes()).hexdigest() and left[path.name] == 0
    with open(__file__, "rb") as unread:  # noqa: PTH123
        assert found[__file__] == hashlib.file_digest(unread, "sha256").hexdigest()
