# How well each method generalises across public labelled sets. From a checkout: wristflow study config/study.yaml
# The sets are not part of wristflow: point `sets` at your copies. docs/validation.md has the results.
outdir: results/study
labels: resources/activities.tsv:type
sets:
  selfback: [../shared/labelled/selfback]
  wisdm: [../shared/labelled/wisdm]
  dsads: [../shared/labelled/dsads_left, ../shared/labelled/dsads_right]
arms: [dsads]
people: reporting  # the defaults of `paris` were chosen on the other half
segmentation: true

models:
  base: {method: base}
  paris: {method: paris}
  thesis: {method: paris, options: {recipe: thesis}, designs: [across]}
  base-pca: {method: base, options: {normalise: true, components: 12}, designs: [arms]}
  # The other kinds predict intensity rather than type.
  cutpoints: &intensity
    method: cutpoints
    labels: resources/activities.tsv:intensity
    designs: [across]
  cutpoints-forest: {<<: *intensity, method: cutpoints-forest}
  # resnet: {<<: *intensity, method: resnet}  # trains a network for each set
