"""Teach a small network from another model: `wristflow model distil`. docs/settings.md has the options."""

import sys

from wristflow.commands import distil, training

plan = distil.Plan(config)


workdir: plan.workdir


rule all:
    """The student's card."""
    default_target: True
    input:
        plan.targets,


include: "rules/distil.smk"
