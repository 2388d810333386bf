rule label_recording:
    """Keep the teacher's probabilities for the worn windows of one recording."""
    output:
        distil.TARGETS,
    params:
        python=sys.executable,
        request=plan.one_recording,
    threads: max(1, min(training.MAX_THREADS, (workflow.cores or 1) // max(len(plan.keys), 1)))
    resources:
        **plan.gpu(),
        mem_mb=distil.LABEL_MEM_MB,
        runtime=distil.LABEL_RUNTIME_MIN,
    log:
        "logs/label-{key}.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.distil_jobs label {params.request:q} {output:q} {log:q}"


rule write_request:
    """List the sample and the options for the job that teaches."""
    localrule: True
    output:
        plan.request_file,
    log:
        "logs/request.log",
    run:
        Path(output[0]).write_text(plan.text, encoding="utf-8")


rule teach_student:
    """Train the student, and compare it with the teacher. It goes on from its last finished epoch."""
    input:
        targets=expand(distil.TARGETS, key=plan.keys),
        request=plan.request_file,
    output:
        touch(training.FITTED),
    params:
        python=sys.executable,
    threads: training.MAX_THREADS
    resources:
        **plan.gpu(),
        mem_mb=distil.TEACH_MEM_MB,
        runtime=training.RUNTIME_MIN,
    log:
        "logs/teach.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.distil_jobs teach {input.request:q} {log:q}"


rule install_student:
    """Put the finished model in its folder. Until now, an earlier model there stayed whole."""
    localrule: True
    input:
        training.FITTED,
    output:
        training.INSTALLED,
    params:
        python=sys.executable,
        out=lambda _: str(plan.workdir.parent),
    log:
        "logs/install.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.distil_jobs install {params.out:q} {log:q}"
