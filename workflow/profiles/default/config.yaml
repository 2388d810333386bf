# Snakemake reads this for every run.
scheduler: greedy # the ILP scheduler is slow with thousands of jobs
keep-going: true
show-failed-logs: true
# wristflow has its own lock, which needs no --unlock after a kill, and its jobs resume where they stopped.
nolock: true
rerun-incomplete: true
