"""What the rules run: `python -m wristflow.pipeline RULE OUTDIR RUN ANALYSIS [SHARD]`."""

from wristflow.pipeline.run.job import main, perform

main(perform)
