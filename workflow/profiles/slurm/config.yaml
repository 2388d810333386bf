# snakemake --profile workflow/profiles/slurm --configfile FILE
# The config's `slurm` section has the account, the partitions and the most jobs in the queue.
executor: slurm
jobs: 5000
local-cores: 1
latency-wait: 60
slurm-jobname-prefix: wristflow
slurm-pass-command-as-script: true # no shell sees a path twice
