"""What `workflow/distil.smk` is asked to do, and where its files go. This imports nothing heavy."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import Field

from wristflow.commands.training import FITTED, INSTALLED, WORK, checked, model_or_file
from wristflow.errors import ConfigError
from wristflow.locations import BUNDLE
from wristflow.models import catalogue
from wristflow.models.card import Card
from wristflow.settings.base import Section
from wristflow.settings.distil import DistilOptions

SNAKEFILE = BUNDLE / "workflow" / "distil.smk"
VERSION = 1  # raise this whenever a job's results change

TARGETS = "targets/{key}.npz"  # empty if the recording cannot be read
REQUEST = "request-{digest}.json"  # a file, since a sample's paths would not fit on a command line
LABEL_MEM_MB = 3000
LABEL_RUNTIME_MIN = 120
TEACH_MEM_MB = 3000

#: The options that decide what the teacher makes of a recording.
TEACHER_OPTIONS = {"protocol", "reading", "precision"}


class Sampled(Section):
    """One recording of the sample."""

    id: str
    participant: str
    files: tuple[str, ...] = Field(min_length=1)
    wear_start: str | None = None
    wear_end: str | None = None


class Distillation(Section):
    teacher: str = Field(description="A model's name or folder.")
    sample: tuple[Sampled, ...] = Field(min_length=1, description="The recordings that it labels.")
    out: str = Field(description="The model folder to write.")
    seed: int = Field(0, ge=0, lt=2**32, description="The seed of the sample, the split and the training.")
    options: DistilOptions = DistilOptions()
    version: int = VERSION

    def resolved(self) -> Self:
        """The same with absolute paths, after a check of the teacher and of the folder to write."""
        out, folder = Path(self.out).resolve(), catalogue.ready_folder(self.teacher)
        kind = catalogue.KINDS.get(Card.read(folder).kind)
        if kind and kind.counts_steps:
            raise ConfigError(f"{self.teacher} counts steps, and a teacher must label behaviours")
        if out.exists() and not out.is_dir():
            raise ConfigError(f"--out {self.out} is a file, and a model is a folder")
        if out == folder.resolve():
            raise ConfigError(f"--out {self.out} is the teacher's own folder: choose another")
        sample = tuple(
            one.model_copy(update={"files": tuple(str(Path(file).absolute()) for file in one.files)})
            for one in self.sample
        )
        return self.model_copy(
            update={"teacher": model_or_file(self.teacher), "out": str(out), "sample": sample}
        )


def sample_of(
    recordings: Sequence[str], options: DistilOptions, out: Path, seed: int
) -> tuple[list[Sampled], int]:
    """Up to `max_recordings` recordings, and how many there are. Adding some changes few choices."""
    from wristflow.cohort.ukb_fields import participants
    from wristflow.pipeline.inputs.discovery import find_recordings

    entries = find_recordings(
        recordings, options.pattern, out.absolute(), options.reading, options.group_by
    ).entries
    people = participants(entry.id for entry in entries)
    chosen = sorted(entries, key=lambda entry: _digest(seed, entry.id))[: options.max_recordings]
    sample = [
        Sampled(
            id=entry.id,
            participant=people[entry.id][0],
            files=entry.files or (entry.path,),
            wear_start=entry.wear_start,
            wear_end=entry.wear_end,
        )
        for entry in sorted(chosen, key=lambda entry: entry.id)
    ]
    return sample, len(entries)


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:20]


def _size_and_time(file: str) -> tuple[int, int] | None:
    try:
        status = Path(file).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


class Teaching(Section):
    """What the jobs read: the request, and the key of each of its recordings."""

    request: Distillation
    keys: tuple[str, ...]


class Plan:
    """What the rules ask of a config.

    A recording's key holds all that its targets depend on, so the teacher never labels it twice alike.
    """

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.workdir, self.targets, self.keys = Path(), list[str](), list[str]()
        self.request_file, self.text, self._device = REQUEST.format(digest="none"), "", "cpu"
        if not config:
            return
        request = checked(Distillation, config, "the config").resolved()
        self.workdir, self.targets = Path(request.out, WORK), [FITTED, INSTALLED]
        teacher = catalogue.checksum(catalogue.ready_folder(request.teacher))
        options = request.options.model_dump(mode="json", include=TEACHER_OPTIONS)
        self.keys = [
            _digest(VERSION, teacher, options, one.model_dump(), list(map(_size_and_time, one.files)))
            for one in request.sample
        ]
        self.text = Teaching(request=request, keys=tuple(self.keys)).model_dump_json()
        self.request_file, self._device = REQUEST.format(digest=_digest(self.text)), request.options.device
        self._labelling = {
            key: request.model_copy(
                update={"sample": (one,), "seed": 0, "options": DistilOptions(**options, device=self._device)}
            )
            for key, one in zip(self.keys, request.sample, strict=True)
        }

    def one_recording(self, wildcards: Any) -> str:
        """The request, without all that the teacher's work on one recording does not depend on."""
        return self._labelling[wildcards.key].model_dump_json(exclude_defaults=True)

    def gpu(self) -> dict[str, int]:
        """A job asks for a GPU only when the device is set to one."""
        return {"gpu": 1} if self._device.startswith("cuda") else {}
