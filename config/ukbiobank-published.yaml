# A UK Biobank bulk download of field 90001, processed as nearly as is known to how the published fields were:
#
#   wristflow run /path/to/download --outdir results --configfile config/ukbiobank-published.yaml
#
#   results/cohort/ukb.csv               fields 900xx by the definitions of 2016, and 400xx from Walmsley's forest
#   results/analyses/actinet/cohort/     ActiNet's behaviours
#   results/analyses/steps/cohort/       stepcount's steps and cadence
#
# The three models are Oxford's, for academic use only, and are downloaded on first use. The two networks
# take most of the time: delete the analyses that you do not need. docs/large-studies.md explains each step.

recordings: data/       # searched recursively, so one folder and a folder per eid prefix both work
pattern: "*_90001_*"    # other bulk fields in the same folders are passed over
outdir: results
protocol: ukb
timezone: Europe/London

reading:
  axivity_times: accelerometer  # the sample times that the forest's features were made from

epochs:
  borrow_calibration: true  # from another wear of the same device (field 90017)

predictions:
  model: accelerometer-walmsley

summaries:
  ukb_definitions: 2016  # inferred from accelerometer's code of that time; the dictionary gives each one
  min_sleep_minutes: 0   # accelerometer has removed short sleep only since November 2023

cohort:
  ukb_spelling: showcase  # 90012-0.0. Or `r` (f.90012.0.0), or `rap` (p90012)
  age_breaks_years: [45, 55, 65, 75]

# An analysis keeps the settings above unless it gives its own, so these undo the ones that their tools lack.
analyses:
  actinet:
    protocol: actinet
    reading: {axivity_times: vendor}
    epochs: {borrow_calibration: false}
    predictions: {model: actinet-walmsley}
    summaries: {ukb_definitions: current}
  steps:
    protocol: actinet  # stepcount reads, calibrates and finds non-wear as actinet does
    reading: {axivity_times: vendor}
    epochs: {borrow_calibration: false}
    predictions: {model: null}
    steps: {model: stepcount-ssl}
    summaries: {ukb_definitions: current}

compare:
  table: null  # an extract of the published fields, to compare the run with
