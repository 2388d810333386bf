rule study_trial:
    """Train one model in one design on one set, and test it on people that it has not seen."""
    input:
        lambda wildcards: plan.trial(wildcards).files,
    output:
        study.RESULTS,
    params:
        python=sys.executable,
        job=lambda wildcards: plan.trial(wildcards).text,
    resources:
        mem_mb=plan.settings.mem_mb,
        runtime=plan.settings.runtime_min,
    log:
        "logs/{design}/{model}/{set}.{share}.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.study_jobs trial {params.job:q} {output:q} 2> {log:q}"


rule study_report:
    """Gather the trials into scores, paired tests and confusion plots."""
    input:
        plan.results(),
    output:
        **study.TABLES,
        plots=directory(study.PLOTS),
    params:
        python=sys.executable,
        job=lambda wildcards: plan.report(),
    log:
        "logs/report.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.study_jobs report {params.job:q} {output.scores:q} 2> {log:q}"


rule study_transitions:
    """Hold the change points of one set's subjects against their true transitions."""
    input:
        lambda wildcards: plan.segmentation(wildcards).files,
    output:
        study.TRANSITIONS,
    params:
        python=sys.executable,
        job=lambda wildcards: plan.segmentation(wildcards).text,
    resources:
        mem_mb=plan.settings.mem_mb,
        runtime=plan.settings.runtime_min,
    log:
        "logs/segmentation/{set}.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.study_jobs transitions {params.job:q} {output:q} 2> {log:q}"


rule study_segmentation:
    """Average those scores over each set's subjects."""
    input:
        plan.transitions(),
    output:
        study.SEGMENTATION,
    params:
        python=sys.executable,
        job=json.dumps(plan.transitions()),
    log:
        "logs/segmentation.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.study_jobs segmentation {params.job:q} {output:q} 2> {log:q}"


rule study_spearman:
    """Correlate each measure, at each sample rate, with intensity on one set."""
    input:
        lambda wildcards: plan.spearman(wildcards).files,
    output:
        study.SPEARMAN,
    params:
        python=sys.executable,
        job=lambda wildcards: plan.spearman(wildcards).text,
    resources:
        mem_mb=plan.settings.mem_mb,
        runtime=plan.settings.runtime_min,
    log:
        "logs/spearman/{set}.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.study_jobs spearman {params.job:q} {output:q} 2> {log:q}"
