# Trained on ["selfback", "wisdm", "dsads_left", "dsads_right"] with the labels "activities.tsv:type". To repeat it:
# wristflow train --configfile recipe.yaml --data DIR --labels FILE:COLUMN --out MODEL
method: paris
seed: 0
recipe: tuned
rate_hz: 20
filter: none
filter_s: 0.11
cutoff_hz: 20.0
inclination: false
streams: axes
enmo: true
oversampling: false
segmentation: true
segment_axes: xyz
change_probability: 0.128
refractory_s: 2.95
window_s: 12.8
features:
- motion
- posture
rqa_axes: xy
rqa_radius: 0.4
sparse_atoms: 128
sparse_penalty: 0.001
normalise: true
components: 0
alignment: none
classifier: logistic
balance: false
trees: 50
min_leaf: 1
iterations: 300
gan_rivals: true
adaptation: none
adaptation_share: 0.05
adaptation_rounds: 5
hmm: true
mode_windows: 1
card:
  description: Sedentary, standing or active, from how the wrist moves and how the arm hangs.
  training_data: '79 people in scripted protocols, all under CC BY 4.0: SelfBACK (Sani, Massie, Wiratunga
    and Cooper 2017, doi:10.24432/C5SK65), WISDM (Weiss 2019, doi:10.24432/C5HK59) and both arms of Daily
    and Sports Activities (Barshan and Altun 2010, doi:10.24432/C5C59F). The activities are their authors'';
    the mapping to three types is model-labelled.'
  licence: CC BY 4.0, with credit to the training data.
  limits: Trained and tested on scripted activities only, so its accuracy in free living is unknown. Standing
    is the least certain type, and is told from sitting by comparison with the same person's walking.
    Cycling and rowing were left out of training.
  citations: []
