"""Which device a network runs on, and in which precision. Importing this does not import torch."""

import contextlib
import functools
import importlib.util
import os
import re
import runpy
import subprocess
import sys
import tempfile
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wristflow.errors import ModelError

if TYPE_CHECKING:
    import torch

_DRIVER_FILES = ("/dev/nvidiactl", "/dev/dxg", "/dev/kfd")  # NVIDIA's, WSL's and AMD's
_CUDA_ERROR = re.compile(
    r"\b(CUDA|HIP) (\w+ )?error|CUDA out of memory|cuDNN error|CU(BLAS|DNN|FFT)_STATUS_|NVML_|NVIDIA driver",
    re.IGNORECASE,
)
_LIST_GPUS = """
import torch
from wristflow.models.resnet.device import gpu_problem
for number in range(torch.cuda.device_count()):
    if not gpu_problem(torch.device("cuda", number)):
        print("usable", number)
"""
_OLDEST_IN_CUDA_13 = (7, 5)  # compute capability; V100 is 7.0 and P100 is 6.0


class DeviceError(ModelError):
    """The GPU or processor cannot run the network properly, whichever recording it is given."""


def is_machine_fault(error: BaseException) -> bool:
    """Whether an error, or one that caused it, is the device's rather than the recording's.

    After most CUDA errors, every later call in the process fails too, so the job must stop.
    """
    of_cuda = isinstance(error, RuntimeError) and _CUDA_ERROR.search(str(error))
    if of_cuda or isinstance(error, DeviceError) or type(error).__name__ == "AcceleratorError":
        return True
    return error.__cause__ is not None and is_machine_fault(error.__cause__)


def gpu_count() -> int:
    return len(usable_gpus())


@functools.cache
def usable_gpus() -> tuple[int, ...]:
    """The numbers of the GPUs that can compute. Without a driver or a GPU build, this takes no time.

    Otherwise another process asks, so that this one holds neither torch nor a CUDA context.
    """
    if not any(Path(name).exists() for name in _DRIVER_FILES) or not _is_gpu_build():
        return ()
    try:
        answer = subprocess.run([sys.executable, "-c", _LIST_GPUS], capture_output=True, timeout=300)
    except subprocess.TimeoutExpired:
        return ()
    return tuple(map(int, re.findall(rb"(?m)^usable (\d+)$", answer.stdout)))


def _is_gpu_build() -> bool:
    spec = importlib.util.find_spec("torch")
    if spec is None or spec.origin is None:
        return False
    version = runpy.run_path(str(Path(spec.origin).with_name("version.py")))
    return bool(version.get("cuda") or version.get("hip"))


@functools.cache
def claim_gpu(numbers: str) -> str:
    """The first of some GPUs, as in `0,1`, that no other job has claimed. It is ours until we exit."""
    import fcntl  # which Windows lacks

    visible = zlib.crc32(os.environ.get("CUDA_VISIBLE_DEVICES", "").encode())  # which the numbers count in
    choices = numbers.split(",")
    for number in choices:
        path = Path(tempfile.gettempdir(), f"wristflow-gpu-{os.getuid()}-{visible}-{number}.lock")
        with contextlib.suppress(OSError):
            fcntl.flock(
                os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600), fcntl.LOCK_EX | fcntl.LOCK_NB
            )
            return number
    return choices[os.getpid() % len(choices)]  # another run is using them too


def choose_device(wanted: str) -> tuple["torch.device", str]:
    """The device for `cpu`, `cuda`, `cuda:N` or `auto`, and what to tell the user if `auto` fell back.

    The workflow gives `cuda:0,1` to jobs that share a workstation's GPUs, and each takes one of its own.
    """
    import torch

    if "," in wanted:
        wanted = f"cuda:{claim_gpu(wanted.removeprefix('cuda:'))}"
    if wanted == "cpu":
        return torch.device("cpu"), ""
    device = torch.device("cuda" if wanted == "auto" else wanted)
    if problem := gpu_problem(device):
        if wanted != "auto":
            raise DeviceError(
                f"device is {wanted}, but {problem}. To run without a GPU, set it to cpu or auto, and set "
                "none of slurm.gpu_partition, slurm.gpu_model and slurm.gres"
            )
        if any(Path(name).exists() for name in _DRIVER_FILES):
            return torch.device("cpu"), f"The network runs on the CPU, because {problem}."
        return torch.device("cpu"), "No GPU was found, so the network runs on the CPU."
    torch.backends.cudnn.deterministic = True
    torch.backends.cudnn.allow_tf32 = False  # float32 should mean the same on every device
    return device, ""


def gpu_problem(device: "torch.device") -> str:
    """Why a GPU cannot compute, and what would put that right. Empty if it can."""
    import torch

    release = torch.__version__.partition("+")[0]

    def install(build: str) -> str:
        return f"install PyTorch's own build torch=={release}+{build}"

    if not (torch.version.cuda or torch.version.hip):
        return f"this torch is built without CUDA: {install('cu130')}, or +cu126 for a V100 or P100"
    build = f"this torch ({torch.__version__}, CUDA {torch.version.cuda})"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # torch warns of what is reported here
        try:
            torch.cuda.init()
        except RuntimeError as error:
            if re.search("too old|insufficient", str(error)):
                return f"the NVIDIA driver is too old for {build}: update it, or {install('cu126')}"
            return f"CUDA does not start ({_first_sentence(error)}): check that nvidia-smi lists a GPU"
        if (device.index or 0) >= (count := torch.cuda.device_count()):
            return f"the number of visible GPUs is {count}"
        try:
            _compute_something(device)
        except RuntimeError as error:
            if "no kernel image" not in str(error):
                return f"the GPU cannot compute ({_first_sentence(error)})"
            capability = torch.cuda.get_device_capability(device)
            gpu = f"{torch.cuda.get_device_name(device)} (compute capability {capability[0]}.{capability[1]})"
            needed = "cu126" if capability < _OLDEST_IN_CUDA_13 else "cu130"
            return f"{build} has no kernels for the {gpu}: {install(needed)}"
    return ""


def _compute_something(device: "torch.device") -> None:
    import torch

    torch.ones(2, device=device).sum().item()


def _first_sentence(error: Exception) -> str:
    return re.split(r"\.\s|\n", str(error).strip(), maxsplit=1)[0].rstrip(".")


def choose_precision(wanted: str, device: "torch.device") -> tuple["torch.dtype", str]:
    """The number format, and what to record if it is float32 because the device lacks the one wanted.

    Without the instructions, torch imitates a 16-bit format, which is many times slower than float32.
    """
    import torch

    if device.type == "cuda":
        native = wanted != "bfloat16" or torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = wanted == "float32" or _cpu_has(wanted)
    if native:
        return getattr(torch, wanted), ""
    processor = "GPU" if device.type == "cuda" else "CPU"
    return torch.float32, f"The network computed in float32: the {processor} has no {wanted} instructions."


def _cpu_has(precision: str) -> bool:
    """Whether Linux lists the instructions. Elsewhere they are assumed."""
    flag = {"bfloat16": "bf16", "float16": "fp16|asimdhp"}[precision]
    try:
        return re.search(flag, Path("/proc/cpuinfo").read_text()) is not None
    except OSError:
        return True


@contextlib.contextmanager
def strict_float32() -> Iterator[None]:
    """Keep all of float32's bits in matrix products and convolutions, then restore the caller's choice.

    NVIDIA's containers switch TF32 on, whose 10 bits are too few for `tiling`. torch has a switch for all
    matrix products and, from 2.9, one for each library. It raises an error where they disagree.
    """
    import torch

    backends: Any = torch.backends
    switches = []
    if hasattr(backends, "fp32_precision"):
        switches = [backends.cuda.matmul, backends.cudnn.conv, backends.mkldnn.matmul, backends.mkldnn.conv]
    choices = [switch.fp32_precision for switch in switches]
    try:
        for_products = torch.get_float32_matmul_precision()
    except RuntimeError:  # the caller set only the newer switches
        for_products = "highest"
    torch.set_float32_matmul_precision("highest")
    for switch in switches:
        switch.fp32_precision = "ieee"
    try:
        yield
    finally:
        torch.set_float32_matmul_precision(for_products)
        for switch, choice in zip(switches, choices, strict=True):
            switch.fp32_precision = choice
