rule model:
    """Download and import a published model. It runs on the head's machine, which has a network."""
    localrule: True
    output:
        wristflow.receipt("model"),
    log:
        wristflow.log("model"),
    params:
        command=wristflow.command("model"),
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.command:q} 2>&1 | tee {log:q} >&2"


rule predictions:
    """Label one shard's recordings with the model. Only this rule can ask for a GPU."""
    input:
        wristflow.inputs("predictions"),
    output:
        wristflow.receipt("predictions"),
    log:
        wristflow.log("predictions"),
    params:
        command=wristflow.command("predictions"),
    threads: wristflow.threads("predictions")
    resources:
        **wristflow.resources("predictions"),
    retries: wristflow.retries
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.command:q} 2> {log:q}"
