import json
import struct
import zipfile

import numpy as np
import pytest
from rawfiles import SECOND, START, read, refusal, samples, save, times, unzipped, zipped

from wristflow.devices.writers import write_gt3x
from wristflow.devices.writers.gt3x import record

RATE, T0 = 30, START.value // SECOND
COUNTS = np.rint(samples(200 * RATE) * 256).astype("<i2").reshape(200, RATE, 3)
SLEEP, WAKE = b"\x08", b"\x09"
INFO = {"Serial Number": "TAS1", "Firmware": "1.7.2", "Sample Rate": RATE, "Battery Voltage": "4,18"}


def seconds(first, end, offset_s=0):
    return b"".join(
        record(26, T0 + offset_s + second, COUNTS[second].tobytes()) for second in range(first, end)
    )


def parameters(features=4, scale=0x09400000):
    return record(21, T0, struct.pack("<HHIHHI", 0, 55, scale, 1, 2, features))


def archive(folder, log, members=None, **info):
    text = "".join(f"{key}: {value}\r\n" for key, value in {**INFO, **info}.items() if value)
    members = {"log.bin": log, "info.txt": text, **(members or {})}
    return save(folder / "a.gt3x", zipped(members, zipfile.ZIP_STORED))


def seconds_of(time_ns):
    return sorted(set((time_ns // SECOND - T0).tolist()))


@pytest.mark.parametrize("rate", [30, 70, 100])
@pytest.mark.parametrize("layout", ["activity", "activity2", "old"])
def test_each_generation_gives_back_what_was_written(tmp_path, layout, rate):
    xyz = samples(20 * rate) * 3
    found = read(write_gt3x(tmp_path / "a.gt3x", xyz, rate, str(START), layout=layout, utc_offset_s=-12_600))
    np.testing.assert_allclose(found.xyz, xyz, atol=0.0025)
    np.testing.assert_array_equal(found.time_ns, times(len(xyz), rate))
    assert (found.info.rate_hz, found.info.utc_offset_s, found.breaks) == (rate, -12_600, [])


@pytest.mark.parametrize("old", [False, True])
def test_twelve_bit_samples_unpack_as_numpy_unpacks_them(tmp_path, old):
    stored = np.random.default_rng(0).integers(256, size=(10, 135), dtype=np.uint8)
    values = np.unpackbits(stored).reshape(-1, 3, 12) @ (1 << np.arange(11, -1, -1))
    counts = ((values ^ 2048) - 2048)[:, [1, 0, 2]]
    if old:
        members = unzipped(write_gt3x(tmp_path / "a.gt3x", samples(60), RATE, layout="old"))
        path = save(tmp_path / "a.gt3x", zipped({**members, "activity.bin": stored.tobytes() + b"\1\2\3"}))
    else:
        path = archive(tmp_path, b"".join(record(0, T0 + i, row.tobytes()) for i, row in enumerate(stored)))
    np.testing.assert_allclose(read(path).xyz, counts / (341 if old else 256), atol=0.000501, rtol=0)


def test_ties_are_rounded_away_from_zero_as_actilife_does(tmp_path):
    found = read(archive(tmp_path, record(26, T0, struct.pack("<3h", -16, 16, 256) * RATE)))
    np.testing.assert_allclose(found.xyz[0], [-0.063, 0.063, 1])


@pytest.mark.parametrize(
    ("log", "info", "per_g"),
    [
        (parameters(scale=0x0A400000), {"Acceleration Scale": "341"}, 512),
        (b"", {"Acceleration Scale": "341,0"}, 341),
        (b"", {"Serial Number": "CLE1"}, 341),
        (b"", {"Serial Number": "MOS1"}, 256),
    ],
)
def test_the_scale_comes_from_the_first_place_that_gives_it(tmp_path, log, info, per_g):
    found = read(archive(tmp_path, log + seconds(0, 1), **info))
    np.testing.assert_allclose(found.xyz, COUNTS[0] / per_g, atol=0.000501)


@pytest.mark.parametrize(
    ("serial", "firmware", "turned"), [("MOS2", "1.6.0", 1), ("MOS2", "1.6.1", 0), ("TAS1", "1.6.0", 0)]
)
def test_the_axes_of_firmware_1_6_0_are_turned_back(tmp_path, serial, firmware, turned):
    found = read(archive(tmp_path, seconds(0, 1), **{"Serial Number": serial, "Firmware": firmware}))
    x, y, z = COUNTS[0].T / 256
    np.testing.assert_allclose(found.xyz.T, [y, -x, z] if turned else [x, y, z], atol=0.000501)


def test_uncalibrated_counts_get_the_factorys_calibration(tmp_path):
    terms = {f"sensitivity{pair}_30": 0 for pair in ("XY", "XZ", "YZ")}
    for axis, offset, per_g in zip("XYZ", (3, -4, 5), (250, 256, 260), strict=True):
        terms |= {f"offset{axis}_30": offset, f"sensitivity{axis * 2}_30": 100 * per_g}

    def path(method):
        text = json.dumps({"isCalibrated": False, "calibrationMethod": method, **terms})
        return archive(tmp_path, seconds(0, 1), {"calibration.json": text})

    np.testing.assert_allclose(read(path(2)).xyz, (COUNTS[0] - [3, -4, 5]) / [250, 256, 260], atol=1e-6)
    assert "uncalibrated" in refusal(path(3))


@pytest.mark.parametrize("events", [True, False])
def test_idle_sleep_holds_the_last_sample_and_is_marked(tmp_path, events):
    asleep = record(3, T0 + 11, SLEEP) + record(3, T0 + 100, WAKE) if events else b""
    found = read(archive(tmp_path, parameters() + seconds(0, 10) + asleep + seconds(100, 110)))
    np.testing.assert_array_equal(found.time_ns, times(110 * RATE, RATE))
    assert seconds_of(found.time_ns[found.filled]) == list(range(10, 100)) and not found.breaks
    assert (found.xyz[found.filled] == found.xyz[10 * RATE - 1]).all()


def test_a_recording_that_ends_asleep_is_held_to_its_last_record(tmp_path):
    found = read(archive(tmp_path, seconds(0, 10) + record(3, T0 + 10, SLEEP) + record(2, T0 + 70, b"\0\1")))
    assert seconds_of(found.time_ns[found.filled]) == list(range(10, 70))


@pytest.mark.parametrize(
    ("features", "between", "offset_s"),
    [(0, b"", 0), (4, record(26, T0 + 10, b"\0"), 0), (4, b"", 42 * 86_400)],
    ids=["sleep is switched off", "on USB", "weeks of silence"],
)
def test_a_gap_that_is_not_sleep_stays_a_gap(tmp_path, features, between, offset_s):
    found = read(
        archive(tmp_path, parameters(features) + seconds(0, 10) + between + seconds(100, 110, offset_s))
    )
    assert (len(found.xyz), found.filled.any(), found.breaks) == (20 * RATE, False, [10 * RATE])


def test_zero_padding_and_unknown_records_are_not_damage(tmp_path):
    log = bytes(3) + seconds(0, 5) + bytes(700) + record(99, T0 + 5, b"\x1e" * 50) + seconds(5, 9) + bytes(3)
    found = read(archive(tmp_path, log))
    assert (len(found.xyz), found.breaks, found.log.read_errors) == (9 * RATE, [], 0)


@pytest.mark.parametrize("at", [0, 1, 3, 6, 7, 50, 188])
def test_a_damaged_record_costs_its_second_and_is_not_held(tmp_path, at):
    bad = bytearray(seconds(20, 21))
    bad[at] ^= 0x44
    found = read(archive(tmp_path, seconds(0, 20) + bad + seconds(21, 60)))
    assert seconds_of(found.time_ns) == [*range(20), *range(21, 60)]
    assert (found.filled.any(), found.breaks, found.log.read_errors) == (False, [20 * RATE], 1)


@pytest.mark.parametrize("offset_s", [-(10**8), 3600, 10**9])
def test_a_record_with_a_wrong_time_is_left_out(tmp_path, offset_s):
    found = read(archive(tmp_path, seconds(0, 20) + seconds(20, 21, offset_s) + seconds(21, 60)))
    assert seconds_of(found.time_ns) == [*range(20), *range(21, 60)] and found.log.read_errors == 1


def test_repeated_seconds_are_read_once(tmp_path):
    found = read(archive(tmp_path, seconds(0, 20) + seconds(19, 100) + seconds(95, 200)))
    np.testing.assert_allclose(found.xyz, COUNTS.reshape(-1, 3) / 256, atol=0.000501)
    assert not found.filled.any()


def test_runs_of_zeros_are_missing_data(tmp_path):
    zeros = b"".join(record(26, T0 + second, bytes(6 * RATE)) for second in (5, 6))
    found = read(archive(tmp_path, seconds(0, 5) + zeros + seconds(20, 25)))
    assert seconds_of(found.time_ns) == [*range(5), *range(20, 25)] and "0,0,0" in found.notes


def test_an_archive_cut_before_its_directory_is_read_as_far_as_it_goes(tmp_path):
    log = record(21, T0, struct.pack("<HHIHHI", 0, 55, 0x09400000, 1, 10, RATE)) + seconds(0, 100)
    found = read(save(tmp_path / "cut.gt3x", archive(tmp_path, log).read_bytes()[:10_000]))
    assert seconds_of(found.time_ns) == list(range(52)) and "cut short" in found.notes


@pytest.mark.parametrize(
    ("log", "info", "cause"),
    [
        (parameters(), {}, "no samples"),
        (parameters(features=32), {}, "not raw data"),
        (record(27, T0, bytes(135)), {}, "type 27"),
        (seconds(0, 2), {"Sample Rate": None}, "sample rate"),
        (seconds(0, 2), {"Serial Number": "XYZ"}, "scale"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_is_refused_with_the_cause(tmp_path, log, info, cause):
    assert cause in refusal(archive(tmp_path, log, **info))
