"""One node's artefacts in a job: use those that exist, in its folder or another, and write the others."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from wristflow.atomic import publish, replacing
from wristflow.errors import JobError
from wristflow.pipeline.graph import Node
from wristflow.pipeline.stages.base import RecordingInput, Result
from wristflow.pipeline.store import artefacts, format1
from wristflow.pipeline.store.artefacts import CacheMetadata
from wristflow.pipeline.store.paths import Layout, sizes
from wristflow.pipeline.store.state import Outcome, RecordingState


class Artefacts:
    def __init__(self, node: Node, layout: Layout, scratch: Path) -> None:
        self._node, self._layout, self._scratch = node, layout, scratch
        found = layout.folders(node.stage.name, node.stage.by_model)
        if node.stage.by_model:  # where another job may set artefacts aside while this one runs
            plain = [folder for folder in found if "@" not in folder]
            found += [_aside(f, one) for f in plain for one in (node.settings_hash, format1.SETTINGS_HASH)]
        self._folders = list(dict.fromkeys([node.folder, *found]))

    def exist(self, identifier: str) -> bool:
        """Whether the recording has an artefact of this stage anywhere, under any key."""
        return any(self._layout.artefact(folder, identifier).exists() for folder in self._folders)

    def reuse(self, recording: RecordingInput) -> bool:
        """Give the recording its outcome, if an artefact has the right key and is whole."""
        node, state = self._node, recording.state
        key = node.key(recording)
        keys = {key, *node.stage.former_keys(node, recording)}
        own = node.files(self._layout, state.id)
        for folder in self._folders:
            paths = node.files(self._layout, state.id, folder)
            cache = artefacts.read_cache_metadata(Path(paths[0]))
            if cache is None or cache.key not in keys or not _is_whole(paths, cache):
                continue
            if folder != node.folder:
                with self._publishing(state), contextlib.suppress(FileNotFoundError):
                    for source, target in reversed(list(zip(paths, own, strict=True))):
                        self._link(Path(source), Path(target))
                if artefacts.read_cache_metadata(Path(own[0])) != cache or not _is_whole(own, cache):
                    continue  # another job was replacing it
            state.outcomes[node.folder] = Outcome(key, node.settings_hash, sizes(own) or (), info=cache.info)
            return True
        return False

    def write(self, recording: RecordingInput, result: Result) -> None:
        """The artefact carries the key, so it is written after its companions."""
        node, state = self._node, recording.state
        key, (path, *companions) = node.key(recording), node.files(self._layout, state.id)
        with self._publishing(state):
            writers = zip(companions, result.companions, strict=True)
            written = tuple(artefacts.write_gzip(Path(name), write, self._scratch) for name, write in writers)
            cache = CacheMetadata(key, written, result.info, node.settings_hash)
            table, about = artefacts.to_arrow(result.table), artefacts.to_json(result.about)
            artefacts.write_table(Path(path), table, cache, about, self._scratch)
        made = sizes([path, *companions]) or ()
        state.outcomes[node.folder] = Outcome(key, node.settings_hash, made, info=result.info)

    @contextlib.contextmanager
    def _publishing(self, state: RecordingState) -> Iterator[None]:
        path = self._layout.artefact(self._node.folder, state.id)
        try:
            self._scratch.stat()  # it is gone if another run has taken over
            if self._node.stage.by_model:
                self._set_aside(path, state)
            yield
        except OSError as error:
            raise JobError(f"{path}: cannot be written: {error.strerror or error}") from error

    def _set_aside(self, path: Path, state: RecordingState) -> None:
        """Keep what another model of the same name made, so that going back to it costs nothing."""
        cache = artefacts.read_cache_metadata(path)
        if cache and cache.settings_hash != self._node.settings_hash:
            settings_hash = cache.settings_hash or format1.SETTINGS_HASH
            folder, size = _aside(self._node.folder, settings_hash), path.stat().st_size
            publish(path, self._layout.artefact(folder, state.id))
            state.outcomes[folder] = Outcome(cache.key, settings_hash, (size,), info=cache.info)

    def _link(self, source: Path, target: Path) -> None:
        with replacing(target, self._scratch) as partial:
            try:
                os.link(source, partial)
            except OSError:  # the file system has no hard links, or the folders are on different disks
                shutil.copyfile(source, partial)


def _aside(folder: str, settings_hash: str) -> str:
    return f"{folder}@{settings_hash[:8]}"


def _is_whole(paths: list[str], cache: CacheMetadata) -> bool:
    return cache.companions == sizes(paths[1:]) and artefacts.is_whole(Path(paths[0]))
