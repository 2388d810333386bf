"""The files of a recording that has several, each opened far enough to know when it starts."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from wristflow.devices.base import Chunk, DeviceInfo
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.decoders import decoder_of
from wristflow.devices.formats import holds_recording, unwrap
from wristflow.devices.source import GZIP_MAGIC, Source
from wristflow.devices.stream import NO_SAMPLES, DecodedRecording, check_barren
from wristflow.devices.tables.recording import TableRecording
from wristflow.devices.tar import TarArchive
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

_CHECKSUMMED = (".cwa", ".gt3x")


@dataclass(frozen=True)
class Part:
    name: str  # within the archive or folder
    recording: DecodedRecording
    first_ns: int  # on its own clock
    sensors: tuple[bool, bool]  # whether it has a temperature, and light
    archive: TarArchive | None = None
    span: tuple[int, int] = (0, 0)  # within the archive

    @property
    def info(self) -> DeviceInfo:
        return self.recording.info

    @property
    def offset_s(self) -> int | None:
        """Of its clock from UTC, where that is known."""
        return 0 if self.info.clock == "utc" else self.info.utc_offset_s

    def ahead_ns(self, other: "Part") -> int:
        """How far its clock is ahead of another's. Where either does not say, they are taken to agree."""
        if self.offset_s is None or other.offset_s is None:
            return 0
        return (self.offset_s - other.offset_s) * SECOND_NS

    def key(self, other: "Part") -> tuple[int, list[str]]:
        """Its place in time on another's clock, and then by name, with numbers in their order."""
        words = re.split(r"(\d+)", self.name)
        return self.first_ns - self.ahead_ns(other), [w.zfill(20) if w.isdecimal() else w for w in words]


class Parts:
    """Opens the files in the order in which they are stored, and keeps account of those that give nothing."""

    def __init__(self, path: Path, files: Sequence[Source | TarArchive], settings: ReadingSettings) -> None:
        self.path, self._files, self._settings = path, files, settings
        self.empty: list[str] = []
        self.notes: list[str] = []  # one for each damaged archive
        self._model: TableRecording | None = None

    def __iter__(self) -> Iterator[Part]:
        self.empty, self.notes, self._model = [], [], None
        for file in self._files:
            if isinstance(file, TarArchive):
                yield from self._members(file)
            elif part := self._open(file):
                yield part

    @contextmanager
    def blaming(self, path: Path) -> Iterator[None]:
        """Report an error in one file as the recording's, naming the file."""
        try:
            yield
        except RecordingError as error:
            if Path(error.path) == self.path:
                raise
            raise RecordingError(self.path, f"{self.name_of(path)}: {error.cause}") from None

    def name_of(self, path: Path) -> str:
        name = str(path.absolute().relative_to(self.path.absolute()))
        return name if name.isprintable() else ascii(name)

    def _members(self, archive: TarArchive) -> Iterator[Part]:
        checksummed, barren_bytes, failure, failed, member = True, 0, None, None, None
        with self.blaming(archive.source.path):
            for member in archive.members():
                part = None
                try:
                    # After a failure, the rest only shows whether damage to the archive was the cause.
                    part = None if failure else self._open(member.source, archive, member.span)
                except RecordingError as error:
                    failure, failed = error, member
                barren_bytes = 0 if part or failure else barren_bytes + member.span[1] - member.span[0]
                check_barren(archive.source, barren_bytes)
                if part:
                    checksummed &= part.name.lower().removesuffix(".gz").endswith(_CHECKSUMMED)
                    yield part
            damage = archive.damage
            if damage and not damage.cut and (failure or not checksummed):
                raise archive.source.error(f"{damage}, so its samples cannot be trusted")
        if failure and not (damage and failed is member):  # The file in which it is cut may be unreadable.
            raise failure
        if damage:
            self.notes.append("The archive is cut short or damaged, so part of the recording may be missing.")

    def _open(
        self, source: Source, archive: TarArchive | None = None, span: tuple[int, int] = (0, 0)
    ) -> Part | None:
        """None for a file without samples, and for a member of an archive that is not a recording."""
        axes, wrappings = self._settings.xyz_columns, int(archive is not None)
        with self.blaming(source.path):
            found = self._sequel(source)
            if found is None and archive and not holds_recording(source, axes, wrappings):
                return None
            try:
                if found is None:
                    recording = decoder_of(unwrap(source, axes, wrappings), self._settings)
                    found = recording, recording.first_samples()
            except RecordingError as error:
                if not error.cause.startswith(NO_SAMPLES):
                    raise
                self.empty.append(self.name_of(source.path))
                return None
        recording, first = found
        if isinstance(recording, TableRecording):
            self._model = recording
        sensors = first.temperature_c is not None, first.light is not None
        return Part(self.name_of(source.path), recording, int(first.time_ns[0]), sensors, archive, span)

    def _sequel(self, source: Source) -> "tuple[DecodedRecording, Chunk] | None":
        if self._model is None:
            return None
        try:
            packed = source.head(len(GZIP_MAGIC)) == GZIP_MAGIC
            return self._model.sequel(source.gunzipped() if packed else source)
        except RecordingError:
            return None
