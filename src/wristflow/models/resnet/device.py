"""Which device a network runs on."""

import re
from pathlib import Path

import torch

from wristflow.errors import ModelError


def choose_device(wanted: str) -> tuple[torch.device, str]:
    """The device for `cpu`, `cuda`, `cuda:N` or `auto`, and what to tell the user if `auto` fell back."""
    gpus = torch.cuda.device_count() if wanted != "cpu" and torch.cuda.is_available() else 0
    if wanted == "auto" and not gpus:
        return torch.device("cpu"), "No GPU was found, so the network runs on the CPU."
    device = torch.device("cuda" if wanted == "auto" else wanted)
    if device.type == "cuda":
        if (device.index or 0) >= gpus:
            cause = (
                f"{gpus or 'no'} GPU is visible" if torch.version.cuda else "this torch is built without CUDA"
            )
            raise ModelError(f"device is {wanted}, but {cause}: set it to cpu or auto, or run where a GPU is")
        torch.backends.cudnn.deterministic = True
        torch.backends.cudnn.allow_tf32 = False  # float32 should mean the same on every device
    return device, ""


def choose_precision(wanted: str, device: torch.device) -> tuple[torch.dtype, str]:
    """The number format, and what to tell the user if the device can only imitate it, which is slower."""
    if device.type == "cuda":
        native = wanted != "bfloat16" or torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = wanted == "float32" or _cpu_has(wanted)
    slow = (
        f"This {'GPU' if device.type == 'cuda' else 'CPU'} has no {wanted} instructions: float32 is faster."
    )
    return getattr(torch, wanted), "" if native else slow


def _cpu_has(precision: str) -> bool:
    """Whether Linux lists the instructions. Elsewhere they are assumed."""
    flag = {"bfloat16": "bf16", "float16": "fp16|asimdhp"}[precision]
    try:
        return re.search(flag, Path("/proc/cpuinfo").read_text()) is not None
    except OSError:
        return True
