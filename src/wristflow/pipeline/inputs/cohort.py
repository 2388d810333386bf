"""The recordings of a run: all that the config names, or one part of them."""

import hashlib
from dataclasses import replace
from pathlib import Path

from wristflow.pipeline.hashing import digest_text
from wristflow.pipeline.inputs.discovery import find_recordings
from wristflow.pipeline.inputs.entries import Listing
from wristflow.pipeline.inputs.provenance import read_provenance
from wristflow.settings.config import Config


def list_cohort(config: Config) -> Listing:
    first, *others = map(Path, config.sources)
    if first.suffix == ".json" and first.is_file() and not others:
        return read_provenance(first).listing()
    outdir = config.path(config.outdir)
    return find_recordings(config.sources, config.pattern, outdir, config.reading, group_by=config.group_by)


def part_number(identifier: str, parts: int) -> int:
    """From 1 to `parts`. It depends on the id alone, so it is the same on every machine."""
    checksum = hashlib.sha256(identifier.encode(errors="surrogatepass")).digest()
    return int.from_bytes(checksum[:8]) % parts + 1


def part_of(listing: Listing, part: str) -> tuple[Listing, str]:
    """The recordings of a part such as `2/5`, and a hash of the ids of the whole cohort."""
    number, parts = map(int, part.split("/"))
    entries = [entry for entry in listing.entries if part_number(entry.id, parts) == number]
    return replace(listing, entries=entries), ids_hash([entry.id for entry in listing.entries])


def ids_hash(ids: list[str]) -> str:
    return digest_text("\0".join(ids))
