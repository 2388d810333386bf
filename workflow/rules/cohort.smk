rule cohort:
    """Write the cohort's tables, its report and its provenance."""
    input:
        wristflow.inputs("cohort"),
    output:
        wristflow.receipt("cohort"),
    log:
        wristflow.log("cohort"),
    params:
        command=wristflow.command("cohort"),
    resources:
        **wristflow.resources("cohort"),
    retries: wristflow.retries
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.command:q} 2> {log:q}"


rule compare:
    """Hold the tables against `compare.table`, and fail beyond the tolerances."""
    input:
        wristflow.inputs("compare"),
    output:
        wristflow.receipt("compare"),
    log:
        wristflow.log("compare"),
    params:
        command=wristflow.command("compare"),
    resources:
        **wristflow.resources("compare"),
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.command:q} 2>&1 | tee {log:q} >&2"
