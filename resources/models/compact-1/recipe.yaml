# Trained on ["labelled"] with the labels "activities.tsv:intensity". To repeat it:
# wristflow train --configfile recipe.yaml --data DIR --labels FILE:COLUMN --out MODEL
method: resnet
seed: 0
network:
  width: 8
  blocks:
  - 0
  - 1
  - 1
  - 1
  - 0
  front: invariant
start_from: null
freeze: false
lowpass: true
pretraining:
  epochs: 0
  recordings: []
  max_windows: 100000
augmentation:
  rotate: true
  switch_axes: true
  stretch: 0.15
  sensor_share: 0.5
  max_noise_mg: 8.0
epochs: 10
epoch_windows: 30000
patience_epochs: 5
batch_windows: 32
learning_rate: 0.004
weight_decay: 0.05
class_weights:
  light: 1.0
  moderate-vigorous: 0.5
  sedentary: 1.1
  sleep: 1.5
never:
  awake_at_work: sleep
never_weight: 1.1
bout_minutes:
  light: 5.0
  moderate-vigorous: 4.0
  sedentary: 15.0
  sleep: 120.0
validation_share: 0.2
test_share: 0.15
device: cpu
precision: float32
card:
  description: A narrow ResNet that gives the four intensity classes of CAPTURE-24 at any orientation
    of the device.
  training_data: Scripted activities (SelfBACK, WISDM, Daily and Sports Activities), sleep-lab nights
    with polysomnography (ICHI 2014), and nurses' shifts as examples of being awake. The mapping from
    activities to intensities is model-labelled.
  licence: 'The weights are part of wristflow. Credit the data: SelfBACK, WISDM and Daily and Sports Activities
    are CC BY 4.0, the nurses'' data are CC0, and ICHI 2014 is open with citation.'
  limits: compact was trained on scripted and sleep-lab data and is not validated in free living. Published
    UK Biobank work uses Oxford's models (actinet-walmsley, actinet-willetts).
  citations:
  - Sani, Massie, Wiratunga and Cooper 2017. SelfBACK. doi:10.24432/C5SK65
  - Weiss 2019. WISDM. doi:10.24432/C5HK59
  - Barshan and Altun 2010. Daily and Sports Activities. doi:10.24432/C5C59F
  - Borazio, Berlin, Kucukyildiz, Scholl and Van Laerhoven 2014. Sleep-lab wrist recordings. IEEE ICHI.
  - Hosseini et al. 2022. Nurses' wrist recordings. doi:10.5061/dryad.5hqbzkh6f
