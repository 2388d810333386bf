import json
import threading

import numpy as np
import pytest
import torch
from networks import LABELS, random_network, random_windows, write_model

import wristflow
from wristflow.devices.base import ArrayRecording
from wristflow.errors import ModelError, RecordingError
from wristflow.models.base import RawSignal
from wristflow.models.loading import load
from wristflow.models.resnet import device
from wristflow.models.resnet.ahead import ahead
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.records import Calibration

WINDOWS = random_windows(7)
SAMPLES = WINDOWS.transpose(0, 2, 1).reshape(-1, 3)
without_gpu = pytest.mark.skipif(torch.cuda.is_available(), reason="a GPU is visible")


@pytest.fixture(scope="module")
def network():
    return random_network()


@pytest.fixture
def folder(tmp_path, network):
    return write_model(tmp_path / "small", network)


def raw(samples, rate_hz=30, **calibration):
    return RawSignal(ArrayRecording(samples, rate_hz), Calibration(**calibration))


@pytest.mark.parametrize(("batch_windows", "batches_ahead"), [(None, 0), (3, 0), (1, 4)])
def test_a_recording_gets_the_probabilities_of_its_calibrated_windows(folder, batch_windows, batches_ahead):
    model = load(folder, PredictionSettings(batch_windows=batch_windows))
    model.batches_ahead = batches_ahead
    table = model.predict(raw(SAMPLES / 2, gain=(2, 2, 2))).table
    assert table["time"].to_numpy().view(np.int64).tolist() == [30 * 10**9 * n for n in range(7)]
    np.testing.assert_allclose(table[list(LABELS)], model.predict_proba(WINDOWS), atol=1e-4)


@pytest.mark.parametrize("padding", ["zero", "wrap"])
def test_the_card_says_how_a_half_full_window_is_padded(tmp_path, network, padding):
    model = load(write_model(tmp_path, network, padding=padding))
    table = model.predict(raw(SAMPLES[: 900 + 600])).table
    padded = np.pad(
        WINDOWS[1:2, :, :600], [(0, 0), (0, 0), (0, 300)], "constant" if padding == "zero" else "wrap"
    )
    np.testing.assert_allclose(table[list(LABELS)][1:], model.predict_proba(padded), atol=1e-4)
    assert len(model.predict(raw(SAMPLES[: 900 + 400])).table) == 1


def test_too_short_a_recording_has_no_rows(folder):
    table = load(folder).predict(raw(SAMPLES[:100])).table
    assert (len(table), list(table)) == (0, ["time", *LABELS])


def test_a_slow_device_is_noted(folder):
    (note,) = load(folder).predict(raw(SAMPLES[:600], 10)).labelling.notes
    assert "10 Hz" in note and "expects at least 30 Hz" in note
    assert load(folder).predict(raw(SAMPLES[:900])).labelling.notes == ()


def test_a_precision_that_the_processor_lacks_is_noted(folder, monkeypatch):
    monkeypatch.setattr(device, "_cpu_has", lambda _: False)
    found = load(folder, PredictionSettings(device="cpu", precision="bfloat16")).predict(raw(SAMPLES))
    assert "computed in float32" in found.labelling.notes[0]
    assert found.table.equals(load(folder, PredictionSettings(device="cpu")).predict(raw(SAMPLES)).table)


def test_the_batch_is_halved_until_it_fits(folder):
    model = load(folder, PredictionSettings(batch_windows=8))
    expected, engine, room = model.predict_proba(WINDOWS), model._engine, 2

    def cramped(batch):
        if len(batch) > room:
            raise torch.OutOfMemoryError("out of memory")
        return engine(batch)

    model._engine = cramped
    np.testing.assert_allclose(model.predict(raw(SAMPLES)).table[list(LABELS)], expected, atol=1e-4)
    assert model.batch_windows <= room
    room = 0
    with pytest.raises(MemoryError, match="even one window"):
        model.predict_proba(WINDOWS)


@without_gpu
def test_cuda_without_a_gpu_is_an_error_and_auto_says_that_it_fell_back(folder):
    with pytest.raises(ModelError, match=r"device is cuda, but .*set it to cpu or auto"):
        load(folder, PredictionSettings(device="cuda"))
    assert "runs on the CPU" in load(folder, PredictionSettings(device="auto")).notices[0]
    assert load(folder, PredictionSettings(device="cpu")).notices == ()


def test_predict_proba_takes_any_array_and_leaves_it_alone(folder):
    model, given = wristflow.load_model(folder), WINDOWS.copy()
    expected = model.predict_proba(given)
    np.testing.assert_array_equal(given, WINDOWS)
    np.testing.assert_allclose(model.predict_proba(WINDOWS.astype(float)[::-1])[::-1], expected, atol=1e-5)
    assert model.predict_proba(WINDOWS[:0]).shape == (0, 4)


@pytest.mark.parametrize(
    ("windows", "cause"), [(WINDOWS.transpose(0, 2, 1), r"\(n, 3, 900\)"), (WINDOWS * np.nan, "missing")]
)
def test_bad_windows_are_refused(folder, windows, cause):
    with pytest.raises(ModelError, match=cause):
        load(folder).predict_proba(windows)


def test_a_damaged_folder_is_named(folder):
    card = json.loads((folder / "card.json").read_text())
    (folder / "card.json").write_text(json.dumps(card | {"labels": ["a", "b"]}))
    with pytest.raises(ModelError, match=r"weights.safetensors does not fit .*linear2"):
        load(folder)
    (folder / "weights.safetensors").write_bytes(b"torn")
    with pytest.raises(ModelError, match=r"weights\.safetensors cannot be read"):
        load(folder)
    with pytest.raises(ModelError, match=r"there is no model 'compakt'.*actinet-walmsley"):
        load("compakt")


def test_decoding_runs_ahead_in_another_thread_and_its_errors_arrive_in_order():
    made_third = threading.Event()

    def items():
        yield from (threading.get_ident(), 2)
        made_third.set()
        raise RecordingError("a.cwa", "torn")

    found = ahead(items(), 3)
    assert next(found) != threading.get_ident()
    assert made_third.wait(30)
    assert next(found) == 2
    with pytest.raises(RecordingError, match="torn"):
        next(found)
