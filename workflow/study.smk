"""The evaluation study: `wristflow study CONFIG`, or `snakemake -s workflow/study.smk --configfile CONFIG`."""

import json
import sys

from wristflow.commands import study
from wristflow.settings.study import NAME_PATTERN

plan = study.Plan.of(config)


workdir: plan.settings.outdir


wildcard_constraints:
    design="within|across|arms",
    model=NAME_PATTERN,
    set=NAME_PATTERN,
    share=r"\d+",


rule study:
    """Every table and plot that the config asks for."""
    default_target: True
    input:
        plan.wanted,


include: "rules/study.smk"
