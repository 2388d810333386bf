rule summaries:
    """Turn one shard's epochs and predictions into summaries and time series."""
    input:
        wristflow.inputs("summaries"),
    output:
        wristflow.receipt("summaries"),
    log:
        wristflow.log("summaries"),
    params:
        command=wristflow.command("summaries"),
    resources:
        **wristflow.resources("summaries"),
    retries: wristflow.retries
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.command:q} 2> {log:q}"
