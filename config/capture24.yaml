# A fast network from CAPTURE-24 (Chan et al. 2024, CC BY 4.0, doi:10.5287/bodleian:NGx0JOMP5), and its score
# on a fifth of the people, who are kept apart:
#
#   wristflow train --configfile config/capture24.yaml --data capture24.zip \
#       --labels annotation-label-dictionary.csv:Walmsley2020 --out capture24-walmsley
#
# These options follow `compact`'s. They have not been tuned on CAPTURE-24. docs/training.md explains them.

method: resnet
network: {front: spectrum, width: 64, max_hz: 7, posture: true}
lowpass: false
resampling: antialiased
augmentation:
  rotate: false         # the arm's posture is informative, and the AX3's axes are those of UK Biobank
  switch_axes: false    # so the model is for an AX3 on the dominant wrist; set both to true for other devices
  sensor_share: 0.2
consistency: 1
epochs: 12
batch_windows: 128
min_rate_hz: 20
card:
  description: A small spectral network that labels 30 s windows of wrist acceleration.
  training_data: CAPTURE-24 (free living), annotated from wearable cameras and sleep diaries.
  licence: CAPTURE-24 is CC BY 4.0. Credit it wherever these weights are used.
  limits: The model learned from an Axivity AX3 on the dominant wrist of adults in Oxfordshire.
  citations:
    - "Chan et al. 2024. CAPTURE-24: a large dataset of wrist-worn activity tracker data collected in the wild for human activity recognition. Scientific Data."
