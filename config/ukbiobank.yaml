# A UK Biobank bulk download of field 90001, processed as the published fields were:
#
#   wristflow run /path/to/download --outdir results --configfile config/ukbiobank.yaml
#
# docs/large-studies.md explains each step.

recordings: data/       # searched recursively, so one folder and a folder per eid prefix both work
pattern: "*_90001_*"    # other bulk fields in the same folders are passed over
outdir: results
protocol: ukb
timezone: Europe/London

epochs:
  calibration_from: null  # on a second pass, the first one's results folder (field 90017)

summaries:
  imputation: time_of_day  # as in field 90012. `hierarchical` matches accelerometer 7
  min_wear_hours: 72       # field 90015

cohort:
  ukb_spelling: showcase   # 90012-0.0. Or `r` (f.90012.0.0), or `rap` (p90012)
  ukb_timeseries: false    # true also writes field 90004
  max_clipped_percent: 1
  max_mean_acc_mg: 100
  age_breaks_years: [45, 55, 65, 75]

compare:
  table: null            # an extract of the published fields, to hold the run against
  behaviour_share: null  # fields 400xx came from another model, so they are described and not judged
