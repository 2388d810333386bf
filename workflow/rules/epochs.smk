rule epochs:
    """Decode, calibrate and summarise one shard's recordings into epochs."""
    input:
        wristflow.inputs("epochs"),
    output:
        wristflow.receipt("epochs"),
    log:
        wristflow.log("epochs"),
    params:
        command=wristflow.command("epochs"),
    resources:
        **wristflow.resources("epochs"),
    retries: wristflow.retries
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.command:q} 2> {log:q}"
