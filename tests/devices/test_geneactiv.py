import re

import numpy as np
import pytest
from rawfiles import SECOND, START, assert_same, read, refusal, samples, save, times

from wristflow.devices.writers import write_geneactiv

XYZ = samples(300 * 40)


def written(folder, rate_hz=100, **options):
    return write_geneactiv(folder / "a.bin", XYZ, rate_hz, str(START), **options).read_bytes()


@pytest.mark.parametrize("model", [b"1.1", b"1.2"])
def test_any_digits_unpack_as_numpy_unpacks_them(tmp_path, model):
    stored = np.random.default_rng(0).integers(256, size=(40, 1800), dtype=np.uint8)
    pages = iter(stored)
    data = re.sub(
        rb"[0-9A-F]{3600}", lambda _: next(pages).tobytes().hex().upper().encode(), written(tmp_path)
    )
    found = read(save(tmp_path / "a.bin", data.replace(b"Model:1.1", b"Model:" + model)))
    values = np.unpackbits(stored).reshape(-1, 4, 12) @ (1 << np.arange(11, -1, -1))
    counts, light = (values[:, :3] ^ 2048) - 2048, values[:, 3] >> 2
    np.testing.assert_allclose(
        found.xyz, (100 * counts - [-4, -134, 463]) / [25_448, 25_438, 25_060], atol=2e-6
    )
    if model == b"1.2":
        steps = [light, 2 * (light - 128), 4 * (light - 320), 16 * (light - 656)]
        light = np.choose(light // 256, steps)
    np.testing.assert_array_equal(found.light, light * 600 / 300)


@pytest.mark.parametrize("resolution_ms", [1, 500, 1000])
@pytest.mark.parametrize("rate_hz", [10, 30, 40, 200 / 3, 600 / 7, 100])
def test_no_sample_is_lost_to_rounded_page_times(tmp_path, rate_hz, resolution_ms):
    written(tmp_path, rate_hz, stamp_resolution_ms=resolution_ms)
    found = read(tmp_path / "a.bin")
    np.testing.assert_allclose(found.xyz, XYZ, atol=0.0021)
    np.testing.assert_allclose(found.time_ns - times(len(XYZ), rate_hz), 0, atol=1)
    assert found.info.rate_hz == pytest.approx(rate_hz) and not found.breaks


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"\r\n", b"\n"),
        (b"Subject Notes:", "Subject Notes:Sj\xf6gren, 5\xb0C \x85".encode("latin-1")),
        (b"Subject Notes:", b"Subject Notes:two\r\nlines" + bytes(300)),
        (b"Device Identity", b"\xef\xbb\xbfDevice Identity"),
        (b"Frequency:66.7", b"Frequency:66,7"),
        (b"Temperature:-2.5", b"Temperature:-2,5"),
        (b"Pages:40", b"Pages:999"),
    ],
    ids=range(7),
)
def test_headers_as_other_computers_write_them(tmp_path, old, new):
    data = written(tmp_path, 200 / 3, temperature_c=-2.5, utc_offset_s=19_800)
    clean = read(tmp_path / "a.bin")
    assert old in data and (clean.temperature_c[0], clean.info.utc_offset_s) == (-2.5, 19_800)
    assert_same(read(save(tmp_path / "b.bin", data.replace(old, new))), clean)


@pytest.mark.parametrize(
    ("pattern", "new"),
    [
        (rb"[0-9A-F]{3}\r\n$", b"\r\n"),
        (rb"[0-9A-F]{3}\r\n$", b"0G0\r\n"),
        (rb"[0-9A-F]{3}\r\n$", b"0000\r\n"),
        (rb"Time:2024-03", b"Time:2024-13"),
        (rb"Time:2024", b"Time:2071"),
        (rb"(?s)Temperature.*", b""),
    ],
    ids=["short", "not hex", "long", "impossible date", "wrong date", "no digits"],
)
def test_a_bad_page_costs_itself(tmp_path, pattern, new):
    pages = written(tmp_path).split(b"Recorded Data")
    pages[11] = re.sub(pattern, new, pages[11])
    found = read(save(tmp_path / "a.bin", b"Recorded Data".join(pages)))
    kept = np.r_[:3000, 3300 : len(XYZ)]
    np.testing.assert_array_equal(found.time_ns, times(len(XYZ))[kept])
    np.testing.assert_allclose(found.xyz, XYZ[kept], atol=0.0021)
    assert (found.breaks, found.log.read_errors) == ([3000], 1)


def test_a_jump_of_the_clock_starts_a_new_stretch(tmp_path):
    found = read(save(tmp_path / "a.bin", written(tmp_path).replace(b"03-14 10:01:", b"04-14 10:01:")))
    assert found.breaks == [6000] and found.time_ns[6000] == START.value + (31 * 86_400 + 60) * SECOND


def test_files_that_cannot_be_read_say_why(tmp_path):
    data = written(tmp_path)
    assert "no samples" in refusal(save(tmp_path / "a.bin", data.partition(b"Recorded Data")[0]))
    assert "y gain" in refusal(save(tmp_path / "a.bin", data.replace(b"y gain:25438", b"y gain:0")))
    assert "not a raw recording" in refusal(save(tmp_path / "a.bin", b"\0\1firmware" * 100))
