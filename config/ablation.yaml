# What each step of PARIS contributes. From a checkout: wristflow study config/ablation.yaml
# The sets are not part of wristflow: point `sets` at your copies. docs/validation.md has the results.
outdir: results/ablation
labels: resources/activities.tsv:type
sets:
  selfback: [../shared/labelled/selfback]
  wisdm: [../shared/labelled/wisdm]
  dsads: [../shared/labelled/dsads_left, ../shared/labelled/dsads_right]
people: reporting  # the defaults of `paris` were chosen on the other half
designs: [across]

models:
  # The base classifier, with one step or alternative each.
  base: {method: base}
  base+enmo: {method: base, options: {enmo: true}}
  base+oversampling: {method: base, options: {oversampling: true}}
  base+segmentation: {method: base, options: {segmentation: true}}
  base+rqa: {method: base, options: {features: [rqa]}}
  base+pca: {method: base, options: {normalise: true, components: 12}}
  base+alignment: {method: base, options: {normalise: true, components: 12, alignment: subspace}}
  base+gan: {method: base, options: {normalise: true, classifier: gan, gan_rivals: false}}
  base+rivals: {method: base, options: {normalise: true, classifier: gan}}
  base+adaptation: {method: base, options: {adaptation: retrain}}
  base+hmm: {method: base, options: {hmm: true}}
  base+mode: {method: base, options: {mode_windows: 29}}
  base+mean: {method: base, options: {filter: mean}}
  base+butterworth: {method: base, options: {filter: butterworth}}
  base+invariant: {method: base, options: {streams: invariant}}
  base+inclination: {method: base, options: {inclination: true}}
  base+both: {method: base, options: {features: [base, rqa]}}
  base+sparse: {method: base, options: {features: [sparse]}}
  base+naive-bayes: {method: base, options: {normalise: true, classifier: naive-bayes}}
  base+logistic: {method: base, options: {normalise: true, classifier: logistic}}
  base+qda: {method: base, options: {normalise: true, classifier: qda}}
  base+neural: {method: base, options: {normalise: true, classifier: neural}}

  # The thesis's pipeline, without one step each, and then without three.
  thesis: {method: paris, options: {recipe: thesis}}
  thesis-enmo: {method: paris, against: thesis, options: {recipe: thesis, enmo: false}}
  thesis-oversampling: {method: paris, against: thesis, options: {recipe: thesis, oversampling: false}}
  thesis-segmentation: {method: paris, against: thesis, options: {recipe: thesis, segmentation: false, window_s: 12.8}}
  thesis-rqa: {method: paris, against: thesis, options: {recipe: thesis, features: [base]}}
  thesis-pca: {method: paris, against: thesis, options: {recipe: thesis, components: 0}}
  thesis-alignment: {method: paris, against: thesis, options: {recipe: thesis, alignment: none}}
  thesis-gan: {method: paris, against: thesis, options: {recipe: thesis, classifier: forest}}
  thesis-adaptation: {method: paris, against: thesis, options: {recipe: thesis, adaptation: none}}
  thesis-hmm: {method: paris, against: thesis, options: {recipe: thesis, hmm: false}}
  thesis-mode: {method: paris, against: thesis, options: {recipe: thesis, mode_windows: 1}}
  thesis+rivals: {method: paris, against: thesis, options: {recipe: thesis, gan_rivals: true}}
  thesis-three:
    method: paris
    against: thesis
    options: {recipe: thesis, classifier: forest, alignment: none, adaptation: none}

  # The default recipe, with one step switched on or off each.
  paris: {method: paris}
  paris+oversampling: {method: paris, against: paris, options: {oversampling: true}}
  paris-segmentation: {method: paris, against: paris, options: {segmentation: false}}
  paris+rqa: {method: paris, against: paris, options: {features: [motion, posture, rqa]}}
  paris-posture: {method: paris, against: paris, options: {features: [motion]}}
  paris+pca: {method: paris, against: paris, options: {components: 12}}
  paris+alignment: {method: paris, against: paris, options: {components: 12, alignment: subspace}}
  paris+gan: {method: paris, against: paris, options: {classifier: gan, gan_rivals: false}}
  paris+rivals: {method: paris, against: paris, options: {classifier: gan}}
  paris+adaptation: {method: paris, against: paris, options: {adaptation: retrain}}
  paris-hmm: {method: paris, against: paris, options: {hmm: false}}
  paris+mode: {method: paris, against: paris, options: {mode_windows: 29}}
