# Every setting of wristflow, at its default. A config file needs only those that you change.
# `snakemake` reads this file when it is given no --configfile.
# Settings that follow from `protocol` are commented out, so that changing it changes them.

# A file, a folder (searched recursively), a glob, or a list of those; a sample sheet; or a provenance.json.
recordings: data/

# In a folder or glob, only file names like this count, such as `*.cwa`.
pattern: null

# `folder` takes the files of each folder as one recording, named after it.
group_by: file

# The results folder.
outdir: results

# The folder that relative paths start from; by default, the working directory.
relative_to: null

# `ukb`, `actinet`, `accelerometer` or `ggir`: a set of defaults for the sections.
protocol: ukb

# Where the devices were worn, such as `Europe/London`; null keeps the device's clock. A sample sheet's
# `timezone` column wins.
timezone: null

# Where the devices' clocks were set, if that is not `timezone`.
setup_timezone: null

# Exit with an error if any recording failed.
strict: false

# Jobs per stage; by default, chosen from the work to be done.
shards: null

# How raw files are read. Device files and their makers' exports need none of these.
reading:
  # Leave out samples before this time on the device's clock (2024-03-01 10:00:00).
  start: null
  # Leave out samples from this time on, on the device's clock.
  end: null
  # The nominal sample rate, in place of the one stated in the file or worked out from its times. It also
  # spaces the rows of a table without times.
  sample_rate_hz: null
  # The times of an Axivity's samples: straight between the blocks' precise clock readings, or as OmGui and
  # actipy give them, which differs by up to about 30 ms.
  # axivity_times: anchors  # actinet: vendor
  # What to do when the clock steps back by more than max_overlap_s: drop samples until it has caught up,
  # shift the later samples to follow on from the earlier ones, or fail the recording.
  clock_step_back: drop
  # A step back of the clock up to this long is an overlap: its samples are dropped and counted.
  max_overlap_s: 60
  # CSV and parquet: the column of times, by name or by position from 1. With 0, rows are spaced by
  # sample_rate_hz from first_sample_time.
  time_column: null
  # CSV and parquet: the x, y and z columns, by name or by position from 1.
  xyz_columns: null
  # CSV and parquet: the column of temperatures in C, by name or by position from 1.
  temperature_column: null
  # CSV and parquet: the column of light readings, by name or by position from 1.
  light_column: null
  # CSV and parquet: the unit of x, y and z, or the number of counts in 1 g. By default it is told from the
  # size of gravity.
  units: null
  # CSV and parquet: s, ms, us or ns for numbers that count from 1970, excel or matlab for day numbers, or a
  # strptime pattern such as %d/%m/%Y %H:%M:%S.%f. Common forms are recognised without it.
  time_format: null
  # CSV and parquet: the order of day, month and year where the dates do not show it.
  date_order: null
  # CSV and parquet: when the first row was measured, for a table that has no dates.
  first_sample_time: null
  # Refuse a recording with more than this from first sample to last.
  max_span_days: 366
  # Refuse a gzip or zip file, or a .gt3x, that unpacks to more than this.
  max_decompressed_gb: 100
  # Refuse a CSV file with a line longer than this.
  max_line_bytes: 65536

# From raw samples to calibrated epochs.
epochs:
  # What reads, calibrates and resamples. `actipy` needs Java and holds a whole recording in memory. It has
  # no linear resampling, so that step stays native.
  engine: native
  # How the samples behind `acc` are made. `linear` interpolates. `stretch` does as actinet does: it takes
  # the nearest sample at the device's nominal rate, then stretches each 30 s to the rate below.
  # resampling: linear  # actinet: stretch
  # The rate of the samples behind `acc`.
  # resample_rate_hz: 100  # actinet: 30
  # The Butterworth filter. `magnitude` is fourth-order and causal, on the vector magnitude. `axes` is
  # eighth-order, forwards and backwards, on each axis before resampling.
  # lowpass: magnitude  # actinet: none
  # The filter's cutoff. At or above half the sample rate the filter is skipped.
  lowpass_hz: 20
  # The rate behind the one-minute measures (ENMONZ, MAD, AI and ROCAM). It must be the rate that a cut-
  # point model's thresholds belong to.
  measure_rate_hz: 10

  # How each recording is calibrated to gravity.
  calibration:
    # Fit a calibration to each recording. If false, the samples are taken as already calibrated, unless
    # `calibration_from` has a calibration for their device.
    fit: true
    # A window is still when every axis deviates by less than this.
    # max_std_mg: 13  # actinet: 15
    # A lower bound on stillness: a window counts only when every axis deviates by more than this. It keeps
    # out held values that the file does not mark as idle sleep.
    min_std_mg: null
    # Fit a temperature coefficient for each axis, beside its gain and offset.
    temperature_terms: true
    # The number of still windows that a fit needs.
    min_windows: 50
    # Still windows must reach this far both ways along every axis.
    min_reach_g: 0.3
    # A recording whose error is already below this is left as it is.
    # skip_below_mg: 0  # actinet: 10
    # A fit that leaves a larger mean error has failed, and is not applied.
    max_error_mg: 10
  # The results folder of an earlier run. A recording that cannot calibrate itself borrows from another wear
  # of the same device in it.
  calibration_from: null

# Which model labels the recordings, and on what hardware.
predictions:
  # `compact`, `cutpoints`, `paris`, `actinet-walmsley`, `actinet-willetts`, or a folder.
  model: compact
  # `cpu`, `cuda`, or `auto` for a GPU where there is one. Only networks use it.
  device: auto
  # The number format that a network computes in.
  precision: float32
  # Windows that a network takes at once. Null is 256 on a CPU and 1,024 on a GPU. It is halved whenever
  # memory runs out.
  batch_windows: null

# A step count, beside the behaviour model.
steps:
  # `stepcount-ssl`, `stepcount-rf`, or a folder. Null counts no steps.
  model: null

# From epochs and predictions to one recording's results. Changing these never reads a raw file.
summaries:
  # Where missing time takes its values from. `time_of_day`: the same minute of all days. `hierarchical`: of
  # the same weekday, failing that the same kind of day, failing that any day.
  # imputation: time_of_day  # actinet: hierarchical
  # Wear time that a recording needs to pass quality.
  min_wear_hours: 72
  # A calendar day with less wear is treated as missing, and imputed.
  min_day_wear_hours: 0
  # Leave out the first or last calendar day of each recording, or both.
  drop_days: none
  # Acceleration is averaged over this before its deviation and distribution are taken.
  # epoch_s: 5  # actinet: 30

  # When a still device is taken to be off the wrist.
  nonwear:
    # A window is still if every axis deviates by less than this.
    # max_std_mg: 13  # actinet: 15
    # The window that stillness is judged in, rounded to whole epochs.
    # window_s: 5  # actinet: 10
    # Stillness that lasts this long is non-wear.
    # min_minutes: 60  # actinet: 90
    # The temperature check: stillness counts as wear, such as very still sleep, if the device's mean
    # temperature during it is above this. It depends on device and climate. Empty means no check.
    worn_above_c: null
  # Smooth the labels with the model's HMM and modal filter, if any.
  hmm: true
  # A shorter block of sleep becomes sedentary. 0 keeps all sleep.
  # min_sleep_minutes: 60  # actinet: 0
  # Keep the longest block of sleep in each 24 hours; the others become sedentary.
  single_sleep_block: false
  # A table of id, bed time and rise time per night.
  sleep_diary: null

  # Sleep, rhythm, intensity and patterns, and the data that they need.
  phenotypes:
    # Wear that makes 24 hours a valid day, or noon to noon a valid night.
    min_day_hours: 16
    # Valid days, or nights, that a phenotype of the whole recording needs.
    min_days: 3
    # Find the sleep window by the published threshold alone. By default sustained inactivity also counts as
    # rest, which keeps a coarse or noisy sensor from splitting the night.
    strict_hdcza: false
    # Minutes a day are counted at or above each of these accelerations.
    cut_points_mg: [45, 100, 400]
    # The X of each MX intensity.
    most_active_minutes: [2, 5, 10, 15, 30, 60, 120, 240, 480]
    # Bouts of each behaviour are counted from each of these lengths up.
    bout_minutes: [1, 10, 30, 60]
    # Weekly moderate-to-vigorous activity that meets the guideline.
    mvpa_guideline_minutes: 150

# GGIR's variables, under its own file and column names.
ggir:
  # Write GGIR's reports to `cohort/ggir/`.
  reports: false

# The cohort's tables and report.
cohort:
  # A recording is excluded if more of its readings than this are clipped, before or after calibration.
  max_clipped_percent: 1
  # A recording is excluded if its mean acceleration is this or more.
  max_mean_acc_mg: 100
  # Column names in ukb.csv: `showcase` (90012-0.0), `r` (f.90012.0.0) or `rap` (p90012).
  ukb_spelling: showcase
  # Whether fields 40046 to 40049 include imputed time, as accelerometer's and actinet's overall values do,
  # or wear time only, as UK Biobank's note on them says.
  ukb_overall_behaviour: imputed
  # Also write each recording's 5 s time series as UK Biobank's field 90004.
  ukb_timeseries: false
  # The sample sheet's column of ages in years.
  age_column: age
  # The sample sheet's column of sexes.
  sex_column: sex
  # The ages at which a new band of descriptives.csv begins.
  age_breaks_years: [10, 20, 30, 40, 50, 60, 70, 80]

# Holding a run against a published table. A tolerance of null leaves its fields unjudged.
compare:
  # A published table or another run, to compare with at the end of every run.
  table: null
  # Tolerance of the overall mean acceleration, relative to the published value.
  mean_acc_percent: 0.3
  # Tolerance of the mean acceleration in each hour of the day and day of the week.
  period_acc_mg: 2
  # Tolerance of the total wear time.
  wear_days: 0.002
  # Tolerance of each behaviour's overall share of time.
  behaviour_share: 0.002
  # Tolerances of further summary keys, in their own units. A key may hold `*`. The first that matches
  # counts, ahead of the tolerances above.
  fields: {"quality-good*": 0}
  # A field passes if this share of recordings, and its bias, are within its tolerance.
  min_within_percent: 95
  # How many fields get a Bland-Altman plot. Those that fail come first.
  plots: 12

# What jobs ask of SLURM. None of these changes a result.
slurm:
  # The account to charge; by default, yours.
  account: null
  # Where jobs run; by default, the cluster's default.
  cpu_partition: null
  # Where a network runs, on one GPU. Without this or `gpu_model` it runs on a CPU.
  gpu_partition: null
  # The kind of GPU to ask for, such as `a100`.
  gpu_model: null
  # Cores of a GPU job, which decode while the GPU computes.
  gpu_cores: 2
  # The most jobs in the queue at once.
  max_jobs: 200
  # No job asks for more time than this.
  max_runtime_min: 1440
  # No job asks for more memory than this.
  max_mem_mb: 32000
  # The time that the head process asks for under `wristflow run --submit`.
  head_runtime_min: 2880
  # The shortest wait between two questions to the scheduler.
  poll_s: 20
