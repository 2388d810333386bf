"""All the checks of a config, in order."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from wristflow.commands.doctor.cluster import check_cluster
from wristflow.commands.doctor.machine import Finding, Trial, check_machine
from wristflow.errors import WristflowError
from wristflow.models import catalogue
from wristflow.pipeline.inputs.discovery import find_recordings
from wristflow.pipeline.slurm.plugin import settings_for_flags
from wristflow.pipeline.store import lock
from wristflow.pipeline.store.paths import Layout
from wristflow.settings.config import Config


def findings(
    config: Config, *, slurm: bool, flags: Sequence[str] = (), wait_s: float = 60
) -> Iterator[Finding]:
    """With `slurm`, the models are tried on the nodes rather than here. `flags` are Snakemake's."""
    outdir, raw_file, models = config.path(config.outdir), None, []
    try:
        entries = find_recordings(
            config.sources, config.pattern, outdir, config.reading, config.group_by
        ).entries
        raw_file = Path(next(iter(entries[0].files), entries[0].path))
        yield Finding("ok", "recordings", f"{len(entries):,} found")
    except WristflowError as error:
        none_given = config.recordings == Config.model_fields["recordings"].default
        yield Finding("warning" if none_given else "FAILED", "recordings", str(error))
    for name in filter(None, (config.predictions.model, config.steps.model)):
        known = name in catalogue.PUBLISHED or name in catalogue.bundled()
        model = str(config.path(name)) if not known and config.path(name).is_dir() else name
        try:
            catalogue.folder_of(model)
            models.append(model)
        except WristflowError as error:
            yield Finding("FAILED", "model", str(error))
    if (path := Layout(outdir).lock).parent.is_dir() and (other := lock.holder(path)):
        yield Finding("warning", "results", f"a run is using {outdir} ({other})")

    trial = Trial(raw_file=raw_file, outdir=outdir, models=models, predictions=config.predictions)
    yield from check_machine(trial.model_copy(update={"models": []}) if slurm else trial)
    if slurm:
        yield from check_cluster(settings_for_flags(flags, config.slurm), trial, wait_s)
