# `cohort` for the main analysis, and `cohort_<name>` for each further one. Their outputs are named `summary`,
# `daily`, `report` and so on.
for analysis in wristflow.outputs:

    rule:
        name:
            wristflow.cohort_rule(analysis)
        input:
            wristflow.inputs("cohort", analysis),
        output:
            **{name: declared(path, analysis) for name, path in wristflow.named_tables(analysis).items()},
            manifest=wristflow.manifest("cohort", analysis),
        log:
            wristflow.log("cohort", analysis),
        retries: wristflow.retries
        conda:
            "../../envs/wristflow.yaml"
        container:
            wristflow.container
        resources:
            **wristflow.resources("cohort", analysis),
        params:
            command=wristflow.command("cohort", analysis),
        shell:
            "{params.command:q} 2> {log:q}"

    wristflow.describe(
        wristflow.cohort_rule(analysis),
        f"Gather the {analysis} analysis's summaries into its tables, report and provenance.",
    )


rule compare:
    """Compare the tables with `compare.table`, and fail beyond the tolerances."""
    input:
        wristflow.inputs("compare"),
    output:
        manifest=wristflow.manifest("compare"),
    log:
        wristflow.log("compare"),
    conda:
        "../../envs/wristflow.yaml"
    container:
        wristflow.container
    resources:
        **wristflow.resources("compare"),
    params:
        command=wristflow.command("compare"),
    shell:
        "{params.command:q} 2>&1 | tee {log:q} >&2"
