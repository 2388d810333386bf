# The methods of Tsanas 2022 on public labelled sets. From a checkout: wristflow study config/tsanas.yaml
# The sets are not part of wristflow: point `sets` at your copies. docs/validation.md has the results.
outdir: results/tsanas
labels: resources/activities.tsv:intensity
sets:
  selfback: [../shared/labelled/selfback]
  with-sleep: [../shared/labelled/selfback, ../shared/labelled/wisdm, ../shared/labelled/ichi14]
spearman: [selfback]
designs: [within]
folds: 2
jobs: 1

models:
  cutpoints: {method: cutpoints}
  cutpoints+sleep: {method: cutpoints, options: {fit_sleep: true}}
