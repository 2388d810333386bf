# A rule for each file in src/wristflow/pipeline/stages/. A job takes one shard of the recordings that need it.
for stage, description in wristflow.shard_rules.items():

    rule:
        name:
            stage
        input:
            wristflow.inputs(stage),
        output:
            manifest=wristflow.manifest(stage),
        log:
            wristflow.log(stage),
        retries: wristflow.retries
        conda:
            "../../envs/wristflow.yaml"
        container:
            wristflow.container
        threads: wristflow.threads(stage)
        resources:
            **wristflow.resources(stage),
        params:
            command=wristflow.command(stage),
        shell:
            "{params.command:q} 2> {log:q}"

    wristflow.describe(stage, description)


rule model:
    """Download and import the published models that the config names. A run does this itself as it starts."""
    log:
        wristflow.path("logs/model.log"),
    localrule: True
    conda:
        "../../envs/wristflow.yaml"
    params:
        python=wristflow.python,
        names=wristflow.published_models,
    shell:
        "for name in {params.names:q}; do {params.python:q} -m wristflow model fetch $name; done 2>&1 | tee {log:q}"
