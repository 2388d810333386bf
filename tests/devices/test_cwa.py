import shutil
from datetime import timedelta

import numpy as np
import pytest
from rawfiles import SECOND, START, read, refusal, samples, save, times

from wristflow.devices.base import BYPASSED
from wristflow.devices.cwa import SECTOR
from wristflow.devices.reader import open_recording
from wristflow.devices.writers import write_cwa
from wristflow.settings.reading import ReadingSettings

XYZ = samples(120 * 100)
TICK = SECOND / 32768


def blocks_of(folder, xyz=XYZ, rate_hz=100, start=START, **options):
    data = write_cwa(folder / "sound.cwa", xyz, rate_hz, start.to_pydatetime(), **options).read_bytes()
    return data[:1024], np.frombuffer(data[1024:], SECTOR).copy()


def sealed(folder, header, *parts):
    blocks = np.concatenate(parts)
    blocks["check"] = -blocks.view("<u2").reshape(-1, 256)[:, :-1].sum(axis=1, dtype=np.uint16)
    return save(folder / "a.cwa", header + blocks.tobytes())


@pytest.mark.parametrize("layout", ["packed", "unpacked", "ax6", "ax6_gyro"])
def test_any_stored_bits_unpack_as_numpy_unpacks_them(tmp_path, layout):
    header, blocks = blocks_of(tmp_path, layout=layout, device_id=6_011_834)
    rng = np.random.default_rng(1)
    blocks["samples"] = rng.integers(256, size=blocks["samples"].shape)
    blocks["temperature"] = rng.integers(1 << 16, size=len(blocks)) | 1
    stored = np.ascontiguousarray(blocks["samples"])
    if layout == "packed":
        words = stored.view("<u4").reshape(-1, 1).astype(np.int64)
        expected = ((words >> np.array([0, 10, 20]) & 0x3FF ^ 512) - 512) * 2.0 ** (words >> 30) / 256
    else:
        counts = stored.view("<i2").reshape(len(XYZ), -1)[:, -3:]  # the gyroscope comes first
        expected = counts / (256 if layout == "unpacked" else 4096)
    found = read(sealed(tmp_path, header, blocks))
    np.testing.assert_array_equal(found.xyz, expected)
    temperatures = (blocks["temperature"] & 0x3FF).astype(float) * 75 / 256 - 50
    np.testing.assert_array_equal(found.temperature_c, temperatures.repeat(blocks["count"]))
    assert (found.info.device_id, set(found.light)) == ("6011834", {100})


@pytest.mark.parametrize(
    ("rate_hz", "nominal"), [(12.3, 12.5), (25.4, 25), (50, 50), (97.5, 100), (203, 200)]
)
def test_times_follow_the_true_rate(tmp_path, rate_hz, nominal):
    found = read(sealed(tmp_path, *blocks_of(tmp_path, XYZ[:-7], rate_hz)))
    assert found.info.rate_hz == nominal and not found.breaks
    np.testing.assert_allclose(found.time_ns - times(len(XYZ) - 7, rate_hz), 0, atol=2 * TICK)


def test_times_are_interpolated_between_anchors_as_numpy_does(tmp_path):
    header, blocks = blocks_of(tmp_path)
    anchors = np.random.default_rng(2).integers(-5, 6, len(blocks))
    blocks["anchor"] += anchors
    first = 120 * np.arange(len(blocks))
    expected = np.interp(np.arange(len(XYZ)), first + anchors, first * 1e7)
    found = read(sealed(tmp_path, header, blocks)).time_ns - START.value
    np.testing.assert_allclose(found[5:-125], expected[5:-125], atol=TICK, rtol=0)


@pytest.mark.skipif(not shutil.which("java"), reason="actipy needs Java")
def test_the_vendors_times_are_actipys(tmp_path):
    import actipy

    path = sealed(tmp_path, *blocks_of(tmp_path, rate_hz=98.7))
    frame, _ = actipy.read_device(str(path), None, False, False, None, verbose=False)
    found = read(path, axivity_times="vendor")
    np.testing.assert_array_equal(found.time_ns, frame.index.to_numpy("M8[ns]").view(np.int64))
    assert 0 < np.abs(found.time_ns - read(path).time_ns).max() < 0.03 * SECOND


@pytest.mark.parametrize("axivity_times", ["anchors", "vendor", "accelerometer"])
@pytest.mark.parametrize("damage", ["a flipped bit", "lost bytes", "added bytes"])
def test_a_bad_block_costs_itself_and_is_not_bridged(tmp_path, damage, axivity_times):
    header, blocks = blocks_of(tmp_path, layout="ax6_gyro")  # a block is only 0.4 s
    data, at = bytearray(header + blocks.tobytes()), 1024 + 50 * 512 + 99
    data[at : at + 3] = {"lost bytes": b"", "added bytes": b"AXAX"}.get(damage, b"\1\2\3")
    found = read(save(tmp_path / "a.cwa", data), axivity_times=axivity_times)
    kept = np.r_[:2000, 2040 : len(XYZ)]
    np.testing.assert_allclose(found.xyz, XYZ[kept], atol=0.001)
    np.testing.assert_allclose(found.time_ns - times(len(XYZ))[kept], 0, atol=0.012 * SECOND)
    assert found.breaks == [2000] and found.log.read_errors == 1


@pytest.mark.parametrize("bad", [[0], [40], [99], [40, 41, 42]])
@pytest.mark.parametrize("date", ["month 15", "30 February", "years on", "years back"])
def test_a_block_with_a_wrong_date_is_left_out(tmp_path, date, bad):
    header, blocks = blocks_of(tmp_path)
    year, month, day = {"month 15": (24, 15, 1), "30 February": (24, 2, 30), "years on": (60, 3, 14)}.get(
        date, (0, 1, 1)
    )
    blocks["time"][bad] = blocks["time"][bad] & 0x1FFFF | year << 26 | month << 22 | day << 17
    found = read(sealed(tmp_path, header, blocks))
    expected = np.delete(times(len(XYZ)).reshape(-1, 120), bad, axis=0).ravel()
    np.testing.assert_allclose(found.time_ns - expected, 0, atol=2 * TICK)
    assert found.log.read_errors == len(bad)


@pytest.mark.parametrize("gap", [timedelta(seconds=0.5), timedelta(minutes=4), timedelta(weeks=6)])
def test_a_restart_of_logging_keeps_its_gap(tmp_path, gap):
    header, first = blocks_of(tmp_path)
    resumed = START + timedelta(seconds=120) + gap
    found = read(sealed(tmp_path, header, first, blocks_of(tmp_path, start=resumed)[1]))
    expected = np.r_[times(len(XYZ)), times(len(XYZ), start=resumed)]
    np.testing.assert_allclose(found.time_ns - expected, 0, atol=2 * TICK)
    assert found.breaks == [len(XYZ)] and found.log.read_errors == 0


def test_a_clock_that_steps_back_is_dropped_shifted_or_refused(tmp_path):
    header, first = blocks_of(tmp_path)
    path = sealed(tmp_path, header, first, blocks_of(tmp_path, start=START + timedelta(seconds=30.005))[1])
    dropped, shifted = read(path), read(path, clock_step_back="shift")
    assert dropped.log.dropped_samples == 8999 and len(dropped.xyz) == 2 * len(XYZ) - 8999
    assert "steps back by 90.0 seconds" in dropped.notes and "reading.clock_step_back" in dropped.notes
    np.testing.assert_allclose(shifted.time_ns - times(2 * len(XYZ)), 0, atol=3 * TICK)
    assert dropped.breaks == shifted.breaks == [len(XYZ)]
    assert "steps back" in refusal(path, clock_step_back="fail")


def test_a_block_written_twice_is_read_once(tmp_path):
    header, blocks = blocks_of(tmp_path)
    found = read(sealed(tmp_path, header, blocks[:50], blocks[49:]))
    assert (len(found.xyz), found.breaks, found.log.dropped_samples) == (len(XYZ), [], 120)


def test_a_lost_header_and_blank_memory_cost_no_sample(tmp_path):
    _, blocks = blocks_of(tmp_path)
    found = read(save(tmp_path / "a.cwa", bytes(50_176) + blocks.tobytes() + b"\xff" * 5120))
    assert len(found.xyz) == len(XYZ) and found.info.device_id == "" and "header is damaged" in found.notes


def test_files_without_samples_say_why(tmp_path):
    header, _ = blocks_of(tmp_path)
    assert refusal(save(tmp_path / "a.cwa", header)) == "it holds no samples"
    assert "empty" in refusal(save(tmp_path / "a.cwa", b""))
    assert "not an Axivity file" in refusal(save(tmp_path / "a.cwa", np.random.default_rng(0).bytes(9000)))


def test_accelerometers_times_are_extrapolated_as_plain_python_does(tmp_path):
    header, blocks = blocks_of(tmp_path)
    anchors = np.random.default_rng(3).integers(-2, 3, len(blocks))
    blocks["anchor"] += anchors
    stamps_ns = [int(round(1.2 * b * 32768) / 32768 * SECOND) for b in range(len(blocks))]
    kept_ms, ties = [], 0
    for b, anchor in enumerate(anchors.tolist()):
        start_ns = int(SECOND * float(np.float32(-anchor / 100)))
        end_ns = start_ns + int(SECOND * 1.2)
        if b:
            rest = 120 - int(anchors[b - 1])
            step_ns = (stamps_ns[b] - stamps_ns[b - 1]) / (rest + anchor)
            start_ns, end_ns = (stamps_ns[b - 1] + int(n * step_ns) for n in (rest, rest + 120))
        for i in range(120):
            time_ms = (start_ns + i * (end_ns - start_ns) // 120) // 10**6
            if kept_ms and time_ms == kept_ms[-1]:
                kept_ms[-1], ties = time_ms - 1, ties + 1
            if not kept_ms or time_ms > kept_ms[-1]:
                kept_ms.append(time_ms)
    found = read(sealed(tmp_path, header, blocks), axivity_times="accelerometer")
    np.testing.assert_array_equal(found.time_ns - START.value, np.array(kept_ms) * 10**6)
    assert ties and found.log.dropped_samples == len(XYZ) - len(kept_ms) > 0 and not found.breaks


def test_a_stored_temperature_of_zero_is_no_temperature(tmp_path):
    header, blocks = blocks_of(tmp_path)
    blocks["temperature"] = 300
    assert read(sealed(tmp_path, header, blocks)).log.revision == 1
    blocks["temperature"][[0, 50]] = 0
    found = read(sealed(tmp_path, header, blocks))
    expected = np.where(blocks["temperature"], 37.890625, np.nan).repeat(120)
    np.testing.assert_array_equal(found.temperature_c, expected)
    assert found.log.revision == 2


def test_ggirs_times_mark_each_blocks_last_sample_and_bridge_no_damage(tmp_path):
    header, blocks = blocks_of(tmp_path)
    path = sealed(tmp_path, header, blocks[:50], blocks[51:])
    found = read(path, axivity_times="ggir")
    place = np.arange(len(XYZ))
    kept = place // 120 != 50
    chunks = open_recording(path, ReadingSettings(axivity_times="ggir")).chunks(77)
    marked = np.concatenate([chunk.flags & BYPASSED > 0 for chunk in chunks])
    np.testing.assert_array_equal(marked, ((place % 120 == 119) & ~np.isin(place // 120, [49, 99]))[kept])
    np.testing.assert_allclose(found.xyz, XYZ[kept], atol=0.002)
    np.testing.assert_allclose(found.time_ns - times(len(XYZ))[kept], 0, atol=2 * TICK)
    assert (found.breaks, found.info.rate_hz, found.notes) == ([50 * 120], 100, "")
    np.testing.assert_array_equal(read(path, 77, axivity_times="ggir").time_ns, found.time_ns)
