"""Raw wrist accelerometer files to cohort tables: `snakemake --cores 2 --configfile FILE`."""

from wristflow.pipeline.rules import Rules

if not workflow.overwrite_configfiles:

    configfile: Path(workflow.basedir, "config", "config.yaml")


wristflow = Rules(workflow, config)


workdir: wristflow.outdir


wildcard_constraints:
    run=r"[\w-]+",
    shard=r"\d+",


rule all:
    """Whatever is out of date, up to the cohort's tables."""
    default_target: True
    input:
        wristflow.targets,


include: "workflow/rules/epochs.smk"
include: "workflow/rules/predictions.smk"
include: "workflow/rules/summaries.smk"
include: "workflow/rules/cohort.smk"


onstart:
    wristflow.start()


onsuccess:
    wristflow.finish(complete=True)


onerror:
    wristflow.finish(complete=False)
