# The table in docs/cutpoints.md. From a checkout: wristflow study config/tsanas.yaml
outdir: results/tsanas
labels: ../shared/labelled/activities.tsv:intensity
sets:
  selfback: [../shared/labelled/selfback]
spearman: [selfback]
