"""Join the parts of a cohort into the tables that one run would give, from their artefacts alone."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wristflow.cohort.records import Member
from wristflow.commands.replay import changed_values
from wristflow.errors import WristflowError
from wristflow.models.card import Card
from wristflow.pipeline.exports._publish import write_exports
from wristflow.pipeline.exports.base import CohortResults
from wristflow.pipeline.inputs.cohort import ids_hash
from wristflow.pipeline.inputs.provenance import Provenance, read_provenance, versions
from wristflow.pipeline.messages import counted, harmless, some
from wristflow.pipeline.store import lock, state
from wristflow.pipeline.store.artefacts import DamagedArtefact, read_cache_metadata
from wristflow.pipeline.store.paths import Layout
from wristflow.pipeline.store.state import Outcome
from wristflow.settings.config import MAIN, validated

#: Settings that may differ between machines. What the paths among them lead to is compared by checksum.
_LOCAL = (
    "recordings",
    "predictions.model",
    "predictions.device",
    "predictions.batch_windows",
    "steps.model",
    "summaries.sleep_diary",
    "epochs.calibration_from",
)


class _Part(NamedTuple):
    layout: Layout
    provenance: Provenance
    about: dict[str, Any]  # `Provenance.part`

    @property
    def number(self) -> int:
        return int(self.about["part"].partition("/")[0])


def merge(folders: Sequence[Path], outdir: Path) -> Iterator[str]:
    """Write each analysis's `cohort/` in `outdir`, and say what was done."""
    if any(outdir.resolve() == folder.resolve() for folder in folders):
        raise WristflowError(f"{outdir}: holds one of the parts; merge them into another folder")
    layout = Layout(outdir)
    if layout.index.exists():
        raise WristflowError(f"{outdir}: holds a run of its own; merge the parts into another folder")
    analyses = {name: _parts(folders, name) for name in _parts(folders, MAIN)[0].about["analyses"]}
    with lock.holding(layout.lock):
        for name, parts in analyses.items():
            yield from _merge_analysis(parts, layout, name)


def _parts(folders: Sequence[Path], analysis: str) -> list[_Part]:
    """Every part of one cohort, in order, if they were all made in the same way."""
    parts = sorted((_part(Layout(folder), analysis) for folder in folders), key=lambda part: part.number)
    first = parts[0]
    for part in parts[1:]:
        if lines := list(changed_values("", *map(_comparable, (first, part)))):
            found = "".join(f"\n  {line.removeprefix('.')}" for line in lines[:10])
            raise WristflowError(
                f"{part.layout.root(analysis)}: was not made as {first.layout.root(analysis)} was:{found}"
            )
    total, numbers = int(first.about["part"].partition("/")[2]), [part.number for part in parts]
    if twice := sorted({str(number) for number in numbers if numbers.count(number) > 1}):
        raise WristflowError(f"part {some(twice)} of {total} is given twice")
    if missing := [f"{number}/{total}" for number in range(1, total + 1) if number not in numbers]:
        raise WristflowError(f"these parts are missing: {some(missing)}")
    return parts


def _part(layout: Layout, analysis: str) -> _Part:
    if not layout.provenance(analysis).exists():
        raise WristflowError(
            f"{layout.root(analysis)}: is not the folder of a finished run: it has no cohort/provenance.json"
        )
    provenance = read_provenance(layout.provenance(analysis))
    if not provenance.part:
        raise WristflowError(
            f"{layout.outdir}: is a whole cohort; only the results of `run --part K/N` can be merged"
        )
    if (theirs := provenance.versions["wristflow"]) != (ours := versions()["wristflow"]):
        raise WristflowError(
            f"{layout.outdir}: was made by wristflow {theirs}, and this is {ours}; use the same"
        )
    if lock.holder(layout.lock) or analysis in state.load(layout).out_of_date:
        raise WristflowError(f"{layout.outdir}: its latest run has not finished")
    return _Part(layout, provenance, provenance.part)


def _comparable(part: _Part) -> dict[str, Any]:
    provenance = part.provenance
    settings = {
        name: dict(value) if isinstance(value, dict) else value for name, value in provenance.settings.items()
    }
    for *section, name in (setting.split(".") for setting in _LOCAL):
        values = settings[section[0]] if section else settings
        values[name] = bool(values[name]) if name in ("calibration_from", "sleep_diary") else None
    models = {"model": provenance.model, "step model": provenance.step_model}
    return {
        "the number of parts": part.about["part"].partition("/")[2],
        "the checksum of the cohort's ids": part.about["cohort"],
        "analyses": part.about["analyses"],
        "settings": settings,
        "algorithms": provenance.algorithms,
        "inputs": provenance.inputs,
        **{name: model and f"{model['name']} ({model['sha256'][:12]})" for name, model in models.items()},
    }


def _merge_analysis(parts: Sequence[_Part], layout: Layout, analysis: str) -> Iterator[str]:
    first = parts[0]
    part_of = {row["id"]: part for part in parts for row in part.provenance.recordings}
    rows = sorted((row for part in parts for row in part.provenance.recordings), key=lambda row: row["id"])
    if ids_hash([row["id"] for row in rows]) != first.about["cohort"]:
        raise WristflowError("the parts do not add up to the cohort that each of them was given")
    notes = {row["id"]: row["note"] for row in rows}

    def artefact(stage: str, identifier: str) -> Path:
        part = part_of[identifier]
        return part.layout.artefact(part.about["folders"][stage], identifier)

    @functools.cache
    def outcome(stage: str, identifier: str) -> Outcome:
        if f"The {stage} stage failed" in notes[identifier]:
            return Outcome("", reason=notes[identifier])
        if (cache := read_cache_metadata(artefact(stage, identifier))) is None:
            raise DamagedArtefact(artefact(stage, identifier))
        return Outcome(cache.key, info=cache.info)

    results = CohortResults(
        config=validated(first.about["settings"], str(first.layout.provenance(analysis))),
        members=[
            Member(row["id"], row["path"], row["reason"], row["covariates"], row["note"]) for row in rows
        ],
        cards={stage: Card.model_validate(card) for stage, card in first.about["cards"].items()},
        passed_over=first.provenance.passed_over,
        outcome=outcome,
        artefact=artefact,
        folder=layout.cohort(analysis),
    )
    provenance = first.provenance._replace(recordings=rows, part=None)
    published = write_exports(results, provenance, layout, analysis, layout.state)
    failed = len(rows) - len(results.succeeded)
    heading = "" if analysis == MAIN else f"Analysis {analysis}, "
    total = f"{counted(len(rows), 'recording')} in {counted(len(parts), 'part')}"
    yield f"{heading}{total}: {len(rows) - failed:,} ok, {failed:,} failed."
    yield from map(harmless, published.warnings)
    for part in parts[1:]:
        for line in changed_values("versions", first.provenance.versions, part.provenance.versions):
            yield f"Part {part.number} was made with other libraries than part 1: {line}"
    if published.lost:
        yield f"{counted(len(published.lost), 'recording')} left the tables: {some(published.lost)}"
        yield f"The earlier tables are in {layout.previous_cohort(analysis)}"
    yield f"Tables and report: {layout.cohort(analysis)}"
