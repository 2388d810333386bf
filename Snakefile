"""Raw wrist accelerometer files to cohort tables: `snakemake --cores 2 --configfile FILE`.

In the config's `outdir`:

    cohort/                  summary, daily, ukb.csv and the other tables, the report and the provenance
    timeseries/              a CSV file for each recording
    calibration/, epochs/, predictions/<model>/, steps/<model>/, summaries/
                             each stage's parquet file for each recording
    analyses/<name>/         the same for each further analysis, less what it shares
    manifests/, logs/        what each job made, and what it printed

Any file of a `cohort/` can be a target, or the input of a rule in a workflow that has this one as a module.
"""

from wristflow.pipeline.rules import Rules

if not workflow.overwrite_configfiles:

    configfile: Path(workflow.current_basedir.get_path_or_uri(secret_free=True), "config", "config.yaml")


wristflow = Rules.of(workflow, config)

if wristflow.workdir:  # only for a path that cannot stand in a rule

    workdir: wristflow.workdir


wildcard_constraints:
    **wristflow.wildcards,


rule all:
    """Every analysis's tables and report."""
    input:
        wristflow.targets,


include: "workflow/rules/common.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/cohort.smk"
