rule pretrain:
    """Teach a network the arrow of time, without labels. It goes on from its last finished epoch."""
    output:
        touch(training.PRETRAINED),
    params:
        python=sys.executable,
        request=plan.text,
        files=plan.stamp,
    threads: training.MAX_THREADS
    resources:
        **plan.gpu(),
        mem_mb=plan.mem_mb,
        runtime=training.RUNTIME_MIN,
    log:
        "logs/pretrain.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.training_jobs pretrain {params.request:q} {log:q}"


rule fit:
    """Fit the model to the labels, and test it. A network goes on from its last finished epoch."""
    input:
        [training.PRETRAINED] if plan.pretrains else [],
    output:
        touch(training.FITTED),
    params:
        python=sys.executable,
        request=plan.text,
        files=plan.stamp,
    threads: training.MAX_THREADS
    resources:
        **plan.gpu(),
        mem_mb=plan.mem_mb,
        runtime=training.RUNTIME_MIN,
    log:
        "logs/fit.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.training_jobs fit {params.request:q} {log:q}"


rule install:
    """Put the finished model in its folder. Until now, an earlier model there stayed whole."""
    localrule: True
    input:
        training.FITTED,
    output:
        training.INSTALLED,
    params:
        python=sys.executable,
        request=plan.text,
    log:
        "logs/install.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.training_jobs install {params.request:q} {log:q}"


rule evaluate:
    """Score a model on labelled recordings, and plot its confusion matrix."""
    output:
        training.SCORES,
        training.PLOT,
    params:
        python=sys.executable,
        request=plan.text,
        files=plan.stamp,
    threads: training.MAX_THREADS
    resources:
        **plan.gpu(),
        mem_mb=plan.mem_mb,
        runtime=training.RUNTIME_MIN,
    log:
        "logs/evaluate.log",
    conda:
        "../../envs/wristflow.yaml"
    shell:
        "{params.python:q} -m wristflow.commands.training_jobs evaluate {params.request:q} {log:q}"
