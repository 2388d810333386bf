"""GPU faults, injected: these tests have no GPU, and do not show that CUDA itself works."""

import subprocess
import sys
import threading
import types

import pytest
import torch
from networks import random_network, random_windows

from wristflow import load_model
from wristflow.errors import ModelError, RecordingError
from wristflow.models.resnet import device, selfcheck, transforms
from wristflow.models.resnet.ahead import map_on_spare_cores
from wristflow.models.resnet.device import DeviceError, choose_device, choose_precision, is_machine_fault
from wristflow.models.resnet.engine import Engine
from wristflow.settings.training import Architecture

CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def network():
    return random_network(Architecture(width=16, blocks=(1, 1, 1, 1, 1), front="axes"))


def imitate_tf32(monkeypatch, is_on):
    """Matrix products round their inputs to 10 bits whenever `is_on()`."""
    exact = torch.bmm

    def cut(values):
        return ((values.contiguous().view(torch.int32) + 0x1000) & ~0x1FFF).view(torch.float32)

    monkeypatch.setattr(torch, "bmm", lambda a, b: exact(cut(a), cut(b)) if is_on() else exact(a, b))


@pytest.mark.parametrize("switch", ["for all products", "for cuBLAS"])
def test_tf32_is_off_around_the_engine_and_then_as_it_was(network, monkeypatch, switch):
    windows, matmul = torch.from_numpy(random_windows(3)), torch.backends.cuda.matmul
    expected = Engine(network, CPU, torch.float32)(windows)
    imitate_tf32(monkeypatch, lambda: matmul.allow_tf32)  # which raises if torch's switches disagree
    with device.strict_float32():  # puts back what the test changes
        if switch == "for all products":
            torch.set_float32_matmul_precision("high")
        else:
            matmul.fp32_precision = "tf32"
        assert torch.equal(Engine(network, CPU, torch.float32)(windows), expected)
        assert matmul.fp32_precision == "tf32"


def test_tf32_that_cannot_be_switched_off_stops_the_model_loading(network, monkeypatch):
    imitate_tf32(monkeypatch, lambda: True)
    with pytest.raises(DeviceError, match=r"wrongly on cpu in float32.*NVIDIA_TF32_OVERRIDE") as raised:
        Engine(network, CPU, torch.float32)
    assert is_machine_fault(raised.value)


def test_a_fault_in_one_precision_is_found_in_that_precision(network, monkeypatch):
    leave = transforms.leave

    def faulty(matrix, products, onto=None):
        return leave(matrix.flip(0) * 3 if matrix.dtype == torch.bfloat16 else matrix, products, onto)

    monkeypatch.setattr(transforms, "leave", faulty)
    Engine(network, CPU, torch.float32)
    with pytest.raises(DeviceError, match=r"in bfloat16.*precision to float32"):
        Engine(network, CPU, torch.bfloat16)


def test_a_network_without_an_engine_is_checked_on_its_device_too(network, monkeypatch):
    windows = torch.from_numpy(random_windows(3))
    assert torch.equal(selfcheck.checked_copy(network, CPU, 900)(windows), network(windows).softmax(dim=1))
    monkeypatch.setattr(selfcheck.copy, "deepcopy", lambda _: random_network())  # the device's copy is wrong
    with pytest.raises(DeviceError, match="computes wrongly"):
        selfcheck.checked_copy(network, CPU, 900)


def test_compact_is_checked_when_it_loads(monkeypatch):
    def wrong_copy(network, copy=selfcheck.copy.deepcopy):
        copied = copy(network)
        copied.classifier[-1].bias.data[0] += 1
        return copied

    monkeypatch.setattr(selfcheck, "copy", types.SimpleNamespace(deepcopy=wrong_copy))
    with pytest.raises(DeviceError, match="computes wrongly"):
        load_model("compact")


def test_the_check_leaves_a_network_in_training_as_it_was():
    network = random_network().train()
    before = {name: value.clone() for name, value in network.state_dict().items()}
    Engine(network, CPU, torch.float32)
    assert network.training
    assert all(torch.equal(value, before[name]) for name, value in network.state_dict().items())


def raising(message):
    def fail(*_):
        if message:
            raise RuntimeError(message)

    return fail


@pytest.mark.parametrize(
    ("cuda", "at_start", "at_work", "wanted", "cause"),
    [
        (None, "", "", "cuda", r"built without CUDA: install .*torch==[\d.]+\+cu130"),
        ("13.0", "The NVIDIA driver on your system is too old (found version 12040). Please", "", "cuda",
         r"driver is too old for this torch .*CUDA 13.0.*\+cu126"),
        ("13.0", "Found no NVIDIA driver on your system. Please check", "", "cuda",
         r"\(Found no NVIDIA driver on your system\): check that nvidia-smi"),
        ("13.0", "", "CUDA error: no kernel image is available for execution on the device", "cuda",
         r"no kernels for the Tesla V100 \(compute capability 7.0\): .*\+cu126"),
        ("13.0", "", "CUDA error: uncorrectable ECC error encountered\nCUDA kernel", "cuda", r"ECC error"),
        ("13.0", "", "", "cuda:1", "visible GPUs is 1"),
    ],
)  # fmt: skip
def test_a_required_gpu_that_cannot_compute_names_the_cause(
    monkeypatch, cuda, at_start, at_work, wanted, cause
):
    monkeypatch.setattr(torch.version, "cuda", cuda)
    monkeypatch.setattr(torch.cuda, "init", raising(at_start))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda _: (7, 0))
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda _: "Tesla V100")
    monkeypatch.setattr(device, "_compute_something", raising(at_work))
    with pytest.raises(DeviceError, match=cause):
        choose_device(wanted)
    if wanted == "cuda":
        monkeypatch.setattr(device, "_DRIVER_FILES", (__file__,))
        chosen, notice = choose_device("auto")
        assert chosen == CPU and notice.startswith("The network runs on the CPU, because")


@pytest.mark.parametrize("precision", ["bfloat16", "float16"])
def test_a_processor_without_a_precision_computes_in_float32(monkeypatch, precision):
    monkeypatch.setattr(device, "_cpu_has", lambda _: False)
    note = f"The network computed in float32: the CPU has no {precision} instructions."
    assert choose_precision(precision, CPU) == (torch.float32, note)
    monkeypatch.setattr(device, "_cpu_has", lambda _: True)
    assert choose_precision(precision, CPU) == (getattr(torch, precision), "")


def test_cuda_errors_are_the_machines_and_others_are_not():
    wrapped = ModelError("the model failed")
    wrapped.__cause__ = RuntimeError("CUDA error: an illegal memory access was encountered")
    for error in (
        wrapped,
        torch.AcceleratorError("unspecified launch failure"),
        RuntimeError("cuDNN error: CUDNN_STATUS_EXECUTION_FAILED"),
        RuntimeError("CUDA driver error: unknown error"),
        torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2 MiB"),
    ):
        assert is_machine_fault(error), error
    for error in RuntimeError("size mismatch"), RecordingError("CUDA error.cwa", "torn"), ModelError("in g?"):
        assert not is_machine_fault(error), error


def test_counting_gpus_does_not_import_torch():
    script = (
        "import sys; from wristflow.models.resnet import device\n"
        "device._DRIVER_FILES = ('/',)\n"
        "device._is_gpu_build = lambda: True\n"
        "print(device.gpu_count(), 'torch' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert printed.stdout.split() == [str(torch.cuda.device_count()), "False"]


def test_jobs_that_share_gpus_each_take_one_of_their_own(tmp_path, monkeypatch):
    monkeypatch.setattr(device.tempfile, "gettempdir", lambda: tmp_path)
    as_a_new_job = device.claim_gpu.__wrapped__
    assert [as_a_new_job("0,2,3") for _ in range(2)] == ["0", "2"]
    monkeypatch.setattr(device, "claim_gpu", as_a_new_job)
    monkeypatch.setattr(device, "gpu_problem", lambda _: "")
    monkeypatch.setattr(torch.backends, "cudnn", types.SimpleNamespace())
    assert choose_device("cuda:0,2,3") == (torch.device("cuda:3"), "")


def test_spare_cores_work_side_by_side_and_keep_the_order(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "4")
    all_three = threading.Barrier(3, timeout=30)

    def square(number):
        all_three.wait()
        return number**2

    assert list(map_on_spare_cores(square, range(12))) == [number**2 for number in range(12)]
    with pytest.raises(ZeroDivisionError):
        list(map_on_spare_cores(lambda number: 1 / number, [2, 1, 0]))
