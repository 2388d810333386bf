"""Train or evaluate a model: `wristflow train` and `wristflow evaluate`. docs/training.md has the config."""

import sys

from wristflow.commands import training

plan = training.Plan(config)


workdir: plan.workdir


rule all:
    """The model's card, or its scores."""
    default_target: True
    input:
        plan.targets,


include: "rules/train.smk"
