# Trained on ["labelled", "more"] with the labels "activities.tsv:intensity". To repeat it:
# wristflow train --configfile recipe.yaml --data DIR --labels FILE:COLUMN --out MODEL
method: resnet
seed: 0
network:
  front: spectrum
  width: 48
  depth: 2
  max_hz: 7
  posture: false
start_from: null
freeze: false
lowpass: false
resampling: antialiased
pretraining:
  epochs: 0
  recordings: []
  max_windows: 100000
augmentation:
  rotate: true
  switch_axes: false
  stretch: 0.15
  vigour: 1.15
  sensor_share: 0.5
  max_noise_mg: 40.0
  min_bandwidth_hz: 2.0
  resting_mg: 12.0
  vibration_share: 0.08
  in_vehicle:
    sedentary: 0.08
epochs: 5
epoch_windows: 130000
patience_epochs: 5
batch_windows: 128
learning_rate: 0.004
weight_decay: 0.15
class_weights:
  light: 1.7
  moderate-vigorous: 1.0
  sedentary: 1.6
  sleep: 1.5
set_weights:
  stress_predict: 0.35
  bangle_steps: 0.7
rarity: 0.5
never:
  awake_at_work: sleep
  walk_slow: sedentary
  walk_counted: sedentary
never_weight: 0.8
consistency: 1.5
unlabelled_weight: 0.2
bout_minutes:
  light: 2.0
  moderate-vigorous: 3.0
  sedentary: 10.0
  sleep: 120.0
validation_share: 0.12
test_share: 0.15
training_only:
- bangle_steps
min_rate_hz: 20.0
device: cpu
precision: float32
card:
  description: A small network that gives the four intensity classes of CAPTURE-24 from movement below
    8 Hz, at any orientation of the device.
  training_data: Scripted activities (SelfBACK, WISDM, Daily and Sports Activities), seated people (Stress-Predict),
    one person's driving, train rides and desk work (Bangle.js), sleep-lab nights with polysomnography
    (ICHI 2014), and nurses' shifts as examples of being awake. The mapping from activities to intensities
    is model-labelled.
  licence: 'The weights are part of wristflow. Credit the data: SelfBACK, WISDM and Daily and Sports Activities
    are CC BY 4.0, Stress-Predict and the Bangle.js recordings are MIT, the nurses'' data are CC0, and
    ICHI 2014 is open with citation.'
  limits: compact was trained on scripted and sleep-lab data and is not validated in free living. Slow
    walking is mostly called moderate-vigorous. Standing still and sitting are often confused. Lying still,
    and a device on a table, look like sleep, so sleep needs the non-wear rule and the sleep correction.
    Vehicles were learned from one person and from simulation. Published UK Biobank work uses Oxford's
    models (actinet-walmsley, actinet-willetts).
  citations:
  - Sani, Massie, Wiratunga and Cooper 2017. SelfBACK. doi:10.24432/C5SK65
  - Weiss 2019. WISDM. doi:10.24432/C5HK59
  - Barshan and Altun 2010. Daily and Sports Activities. doi:10.24432/C5C59F
  - Borazio, Berlin, Kucukyildiz, Scholl and Van Laerhoven 2014. Sleep-lab wrist recordings. IEEE ICHI.
  - Hosseini et al. 2022. Nurses' wrist recordings. doi:10.5061/dryad.5hqbzkh6f
  - Iqbal et al. 2022. Stress-Predict. doi:10.3390/s22218135
  - Salvi and contributors. Bangle.js recordings. github.com/dariosalvi78/banglejs-algos-tester
