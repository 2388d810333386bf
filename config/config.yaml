# Every setting of wristflow, at its default. A config file needs only those that you change.
# `snakemake` reads this file when it is given no --configfile.
# Settings that follow from `protocol` or from another setting are commented out, so that they still do.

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
# timezone: null  # accelerometer: "Europe/London"

# Where the devices' clocks were set, if that is not `timezone`.
setup_timezone: null

# Exit with an error if any recording failed.
strict: false

# Jobs per stage; by default, chosen from the work to be done.
shards: null

# Run only the Kth of N parts of the cohort, written `K/N`. See `wristflow merge`.
part: null

# An Apptainer image of `envs/wristflow.def`, for jobs to run in under `--sdm apptainer`.
container: null

# Further analyses by name, each with the settings that it changes, such as `strict: {summaries:
# {min_wear_hours: 120}}`. Their tables go to `analyses/<name>/`.
analyses: {}

# How raw files are read. Device files and their makers' exports need none of these.
reading:
  # Leave out samples before this time on the device's clock (2024-03-01 10:00:00).
  start: null
  # Leave out samples from this time on, on the device's clock.
  end: null
  # The nominal sample rate, in place of the one stated in the file or worked out from its times. It also
  # spaces the rows of a table without times.
  sample_rate_hz: null
  # The times of an Axivity's samples: straight between the blocks' precise clock readings; as OmGui and
  # actipy give them, which differs by up to about 30 ms; as accelerometer does, which extrapolates from the
  # last two readings; or as GGIR does, which differs by about 10 ms, and by 10 ms more every day or two,
  # with its way of interpolating between blocks.
  # axivity_times: anchors  # actinet: vendor; accelerometer: accelerometer; ggir: ggir
  # What to do when the clock steps back by more than max_overlap_s: drop samples until it has caught up,
  # shift the later samples to follow on from the earlier ones, or fail the recording.
  clock_step_back: drop
  # A step back of the clock up to this long is an overlap: its samples are dropped and counted. Rows of a
  # table that merely come up to this late are sorted.
  max_overlap_s: 60
  # Fill gaps with the sample before them, marked as filled, for exports that leave out idle sleep or
  # unchanged samples. Gaps at damage, at a restart or between two devices stay missing.
  hold_last_sample: false
  # With hold_last_sample, a longer gap stays missing.
  max_hold_hours: 24
  # CSV and parquet, for dates without an offset: `fixed` if the clock kept the offset it started with, as a
  # device's does, or `wall` if it followed the changes of the clocks. `auto` tells from the times, unless a
  # change falls in a gap.
  table_clock: auto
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
  # CSV and parquet: what x, y and z read at 0 g, such as 2048 for unsigned counts. Give `units` with it.
  # activPAL's counts are recognised without it.
  zero_count: null
  # CSV and parquet: s, ms, us or ns for numbers that count from 1970, excel or matlab for day numbers, or a
  # strptime pattern such as %d/%m/%Y %H:%M:%S.%f. Common forms are recognised without it.
  time_format: null
  # CSV and parquet: the order of day, month and year where the dates do not show it.
  date_order: null
  # CSV and parquet: when the first row was measured, for a table that has no dates.
  first_sample_time: null
  # Refuse a recording with more than this from first sample to last.
  max_span_days: 366
  # Refuse a gzip, zip or tar file, or a .gt3x, that unpacks to more than this.
  max_decompressed_gb: 100
  # Refuse a CSV file with a line longer than this.
  max_line_bytes: 65536

# From raw samples to calibrated epochs.
epochs:
  # What reads, calibrates and resamples. `actipy` needs Java and holds a whole recording in memory. It has
  # no linear resampling, so that step stays native.
  engine: native
  # How the samples behind `acc` are made. `linear` interpolates, which reads low for recordings under about
  # 50 Hz. `nearest` has no such bias: it takes the nearest sample, at the rate below or at the device's if
  # that is lower. `stretch` does as actinet does: it takes the nearest sample at the device's nominal rate,
  # then stretches each 30 s to the rate below.
  # resampling: linear  # actinet: stretch
  # The rate of the samples behind `acc`. Null is the device's nominal rate, as in GGIR.
  # resample_rate_hz: 100  # actinet: 30; ggir: null
  # Gaps shorter than this, damaged blocks included, are filled by a straight line, as in accelerometer. If
  # null, gaps over 1 s and damaged blocks are missing.
  # bridge_gaps_s: null  # accelerometer: 60
  # Epochs start at the first multiple of this many minutes on the device's clock, and only whole blocks of
  # this length are kept, as in GGIR. If null, they start at the first sample.
  # block_minutes: null  # ggir: 15
  # Epochs end with the last whole period of this many seconds, as accelerometer drops its unfinished last
  # epoch. `block_minutes` takes precedence.
  # whole_periods_s: null  # accelerometer: 30
  # Also store what GGIR's non-wear and clipping scores are made from: each epoch's range, mean and standard
  # deviation at 5 Hz, and its share of samples near the end of the sensor's range.
  # block_statistics: false  # ggir: true
  # Which raw samples count as clipped. `both_ends` includes the sensor's highest value, which is one step
  # short of its range. `at_range` counts only values at or beyond the range, as accelerometer does.
  # clipping: both_ends
  # The Butterworth filter. `magnitude` is fourth-order and causal, on the vector magnitude. `axes` is
  # eighth-order, forwards and backwards, on each axis before resampling.
  # lowpass: magnitude  # actinet: none; ggir: none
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
    # How the fit is made. `weighted` gives outlying windows less weight, as accelerometer 7 and actipy do.
    # `unweighted` is ordinary least squares, as accelerometer was in 2016. `six-parameter` is `unweighted`
    # without temperature terms, as on both tools' methods pages. `ggir` has GGIR's still windows, weights
    # and stopping rule, and uses about a week of a longer recording. The `actipy` engine makes the fit only
    # if it is `weighted` and `checked`.
    # method: weighted  # ggir: ggir
    # When a fit is applied. All three need `min_reach_g`. `checked` also needs `min_windows`, convergence
    # and `max_error_mg`. `reach` needs no more, as in accelerometer in 2016. `improved` needs the error not
    # to rise, as in GGIR; above `max_error_mg` the fit is then applied, but the recording is flagged as
    # poorly calibrated.
    # accept: checked  # ggir: improved
    # A window is still when every axis's standard deviation is below this.
    # max_std_mg: 13  # actinet: 15
    # A lower bound on stillness: a window counts only when every axis's standard deviation is above this.
    # It keeps out held values that the file does not mark as idle sleep.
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
  # A recording that cannot calibrate itself borrows the calibration of another wear of the same device in
  # this cohort: the one nearest in time.
  borrow_calibration: false

# Which model labels the recordings, and on what hardware.
predictions:
  # A name from `wristflow model list`, such as `compact`, `actinet-walmsley` or `accelerometer-walmsley`;
  # or a folder. Null runs no classifier.
  # model: compact  # ggir: null
  # `cpu`, `cuda`, or `auto` for a GPU where there is one. Only networks use it.
  device: auto
  # The number format that a network computes in.
  precision: float32
  # How a network's windows are cut. `card` is as the model was trained or published. `methods_page` is as
  # ActiNet's methods page describes: an eighth-order 20 Hz filter on each axis, linear resampling to 30 Hz,
  # and zero padding of windows that are at least half full.
  network_input: card
  # Windows that a network takes at once. Null is 256 on a CPU and 1,024 on a GPU. It is halved whenever
  # memory runs out.
  batch_windows: null

# A step count, beside the behaviour model. A network takes its device from `predictions`.
steps:
  # `stepcount-ssl`, `stepcount-rf`, or a folder. Null counts no steps.
  model: null
  # Run the walking detector on every window, which takes several times as long. By default it skips those
  # whose label cannot change the count.
  every_window: false
  # `reading.axivity_times` for the step count. The default is stepcount's under every protocol, because a
  # shift of one sample changes the count of many windows.
  axivity_times: vendor

# From epochs and predictions to one recording's results. Changing these never reads a raw file.
summaries:
  # Where missing time takes its values from. `time_of_day`: the same minute of all days. `hierarchical`: of
  # the same weekday, failing that the same kind of day, failing that any day.
  # imputation: time_of_day  # actinet: hierarchical; accelerometer: hierarchical
  # Wear time that a recording needs to pass quality.
  min_wear_hours: 72
  # A calendar day with less wear is treated as missing, and imputed.
  min_day_wear_hours: 0
  # Leave out the first or last calendar day of each recording, or both.
  drop_days: none
  # Acceleration is averaged over this before its deviation and distribution are taken.
  # epoch_s: 5  # actinet: 30; accelerometer: 30

  # When a still device is taken to be off the wrist.
  nonwear:
    # A window is still if every axis deviates by less than this.
    # max_std_mg: 13  # actinet: 15
    # The window that stillness is judged in, rounded to whole epochs.
    # window_s: 5  # actinet: 10; accelerometer: 30
    # Stillness that lasts this long is non-wear.
    # min_minutes: 60  # actinet: 90; accelerometer: 61
    # The temperature check: stillness counts as wear, such as very still sleep, if the device's mean
    # temperature during it is above this. It depends on device and climate. Empty means no check.
    worn_above_c: null
  # Treat a stuck axis and suspect wear, such as days in the post, as missing time, which is imputed. By
  # default they are flagged and still count, as in the published methods.
  impute_suspect: false
  # Smooth the labels with the model's HMM and modal filter, if any.
  hmm: true
  # A shorter block of sleep becomes sedentary. 0 keeps all sleep.
  # min_sleep_minutes: 60  # actinet: 0
  # For `min_sleep_minutes`, a block of sleep continues across missing time that is shorter than this and
  # has sleep on both sides.
  # sleep_gap_minutes: 180  # actinet: 5; accelerometer: 0
  # For `min_sleep_minutes`, a block of sleep continues across a waking that is shorter than this and has 10
  # minutes of sleep on both sides. The waking itself is not changed.
  # sleep_waking_minutes: 20  # actinet: 0; accelerometer: 0
  # Keep the longest block of sleep in each 24 hours; the others become sedentary.
  single_sleep_block: false
  # A table of id, bed time and rise time per night, or a basic or advanced GGIR sleep log.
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
    # Rest periods less than this apart are one sleep period. 60 is HDCZA's published rule, which keeps only
    # the longer part of a night that a longer waking breaks. Such nights are flagged.
    max_waking_minutes: 60
    # Minutes a day are counted at or above each of these accelerations.
    cut_points_mg: [45, 100, 400]
    # The X of each MX intensity.
    most_active_minutes: [2, 5, 10, 15, 30, 60, 120, 240, 480]
    # Bouts of each behaviour are counted from each of these lengths up.
    bout_minutes: [1, 10, 30, 60]
    # The acceleration from which an epoch counts in MVPA bouts.
    mvpa_mg: 100
    # Time in MVPA bouts that allow breaks is counted for each of these lengths.
    mvpa_bout_minutes: [1, 5, 10]
    # The share of such a bout that must be at or above `mvpa_mg`.
    mvpa_bout_share: 0.8
    # Weekly moderate-to-vigorous activity that meets the guideline.
    mvpa_guideline_minutes: 150

  # Daily steps, cadence and bouts, if `steps.model` is set.
  steps:
    # An adjusted day needs more hours of values than this, after imputation.
    min_day_hours: 21
    # An adjusted hour needs more minutes of values than this.
    min_hour_minutes: 50
    # A day has a cadence only if it has this many minutes of walking.
    min_walking_minutes: 5
    # A bout ends when the share of its windows that are walking falls below.
    bout_min_share: 0.8
    # A bout ends after more windows in a row than this without walking.
    bout_max_idle: 3
  # How the values behind UK Biobank's fields 90016 to 90195 are defined. `2016` follows accelerometer's
  # code of February 2016, which probably made the published fields. It also changes the defaults of
  # `epochs.calibration.method`, `epochs.calibration.accept` and `epochs.clipping`.
  ukb_definitions: current

# GGIR's variables, under its own file and column names. Changing these never reads a raw file.
ggir:
  # Write GGIR's reports to `cohort/ggir/`.
  # reports: false  # ggir: true
  # The clock hour at which a day begins.
  day_border_hour: 0
  # Also report the segments of the day between these hours, counted from its border.
  segment_hours: []

  # Non-wear, and the study's protocol.
  wear:
    # The part of each recording that counts. `whole_days`: from the first midnight to the last.
    # `most_active`: the most active `most_active_days` times 24 hours, from any time of day.
    # `most_active_whole_days`: the same in calendar days.
    keep: all
    # The length of the most active period.
    most_active_days: 7
    # Hours cut from the start of the part that is kept.
    cut_start_hours: 0
    # Hours cut from its end.
    cut_end_hours: 0
    # Time after this many periods of 24 hours from the start is invalid.
    max_days: null
    # Time after this many calendar days, the first included, is invalid.
    max_calendar_days: null
    # An axis is still in an hour if its standard deviation is below this ...
    max_std_mg: 13
    # ... and its range is below this.
    max_range_mg: 150
    # Wear between non-wear and an end of the recording is invalid if under 3 hours.
    edge_correction: true
    # Invalid time takes the values of the average day.
    impute: true

  # Part 2: activity by calendar day.
  days:
    # Valid time that makes a valid day.
    min_valid_hours: 16
    # The X of each MX intensity, which is reported as the quantile 1 - X/1440.
    most_active_minutes: [2, 5, 10, 15, 30, 60, 120, 240, 480]
    # Minutes are counted between each two of these edges.
    intensity_bins_mg: [0, 40, 45, 100, 400, 8000]
    # The X of the least and most active X consecutive hours, such as L5 and M10.
    window_hours: [5, 10]
    # Those windows start this far apart.
    window_step_minutes: 10
    # Thresholds of moderate-to-vigorous activity.
    mvpa_mg: [100]
    # The shortest bout of each bout column.
    mvpa_bout_minutes: [1, 5, 10]
    # The share of a bout that must reach the threshold.
    mvpa_bout_share: 0.8

  # Parts 3 and 4: sleep.
  sleep:
    # A larger change of the arm's angle ends sustained inactivity.
    posture_change_degrees: 5
    # Sustained inactivity lasts longer than this.
    inactivity_minutes: 5
    # Invalid time is never sustained inactivity.
    ignore_nonwear: true
    # A fixed threshold for the sleep window; by default each night sets its own.
    hdcza_threshold_degrees: null
    # Rest counts towards the sleep window if it lasts longer than this.
    min_rest_minutes: 30
    # Rest periods less than this far apart are joined.
    max_gap_minutes: 60
    # Valid time, from noon to noon, that makes a valid night.
    min_valid_hours: 16
    # Leave the first or last night of each recording, or both, out of part 4.
    drop_nights: none
    # What the times in `summaries.sleep_diary` are. Only `time_in_bed` gives sleep latency and efficiency.
    diary_marks: time_in_bed
    # With time in bed: whether inactivity that spans the bed time, and the rise time, is left out of sleep.
    sleep_within_bed_times: [true, true]
    # What sleep duration is divided by to give sleep efficiency.
    efficiency_over: time_in_bed

  # Part 5: time use.
  time_use:
    # `MM`: midnight to midnight. `WW`: waking to waking. `OO`: sleep onset to sleep onset.
    windows: ["MM", "WW"]
    # The threshold of light activity.
    light_mg: [40]
    # The threshold of moderate activity.
    moderate_mg: [100]
    # The threshold of vigorous activity.
    vigorous_mg: [400]
    # Lengths of bouts of inactivity.
    inactive_bout_minutes: [10, 20, 30]
    # The inactive share of such a bout.
    inactive_bout_share: 0.9
    # Lengths of bouts of light activity.
    light_bout_minutes: [1, 5, 10]
    # The light share of such a bout.
    light_bout_share: 0.8
    # Lengths of bouts of moderate-to-vigorous activity.
    mvpa_bout_minutes: [1, 5, 10]
    # The active share of such a bout.
    mvpa_bout_share: 0.8
    # The valid share of waking time that a window needs.
    min_waking_share: 0.6666666666666666
    # The valid waking hours that it needs.
    min_waking_hours: 0
    # The valid share of the sleep period that it needs.
    min_sleep_period_share: 0
    # The length that an `MM` window needs.
    min_day_hours: 23
    # Each recording's first and last window is invalid.
    drop_first_and_last: false
    # The valid share that a segment of the day needs.
    min_segment_share: 0.5
    # The share of a segment that must be waking time.
    segment_waking_share: 0.9
    # The share of a segment that must be in the sleep period.
    segment_sleep_period_share: 0

  # Part 6: circadian rhythm.
  rhythm:
    # The valid share of waking time that a day, from waking to waking, needs.
    min_waking_share: 0.6666666666666666
    # The valid share of the sleep period that it needs.
    min_sleep_period_share: 0.6666666666666666
    # For sleep regularity, waking at night for up to this long counts as sleep.
    max_waking_minutes: 30

# The cohort's tables and report.
cohort:
  # A recording is excluded if more of its readings than this are clipped, before or after calibration.
  max_clipped_percent: 1
  # A recording is excluded if its mean acceleration is this or more.
  max_mean_acc_mg: 100
  # A recording is excluded if an axis was stuck for longer than this. Empty is no limit.
  max_stuck_axis_minutes: null
  # A recording is excluded if it has more suspect wear than this, such as days in the post. Empty is no
  # limit.
  max_suspect_wear_minutes: null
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

# Comparing results with a reference table. A tolerance of null leaves its fields unjudged.
compare:
  # A published table, GGIR's output folder or another run, to compare with at the end of every run.
  table: null
  # Tolerance of the overall mean acceleration, relative to the published value.
  mean_acc_percent: 0.3
  # Tolerance of the mean acceleration in each hour of the day and day of the week.
  period_acc_mg: 2
  # Tolerance of the total wear time.
  wear_days: 0.002
  # Tolerance of each behaviour's overall share of time.
  behaviour_share: 0.002
  # Tolerance of the total and the mean daily steps, crude and adjusted, relative to the published value.
  steps_percent: 0.5
  # Tolerance of each peak cadence and of the 95th percentile, crude and adjusted.
  cadence_steps_per_minute: 1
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
  # The quality of service (QOS); by default, the account's.
  qos: null
  # A reservation for all jobs to run in.
  reservation: null
  # Where jobs run; by default, the cluster's default.
  cpu_partition: null
  # Where the head job of `wristflow run --submit` runs; by default, `cpu_partition`.
  head_partition: null
  # Where a network runs, on one GPU. Without this, `gpu_model` or `gres` it runs on a CPU.
  gpu_partition: null
  # The kind of GPU to ask for, such as `a100`. Without `gpu_partition`, a partition that has it is chosen.
  gpu_model: null
  # For sites that want a GPU asked for with `--gres` rather than `--gpus`: its value, such as `gpu:a100:1`.
  gres: null
  # The account for GPU jobs; by default, `account`.
  gpu_account: null
  # The QOS for GPU jobs; by default, `qos`.
  gpu_qos: null
  # Cores of a GPU job, which decode while the GPU computes.
  gpu_cores: 2
  # The most jobs in the queue at once.
  max_jobs: 200
  # The most of those that ask for a GPU.
  max_gpu_jobs: 16
  # No job asks for more time than this, or than its partition and QOS allow.
  max_runtime_min: 1440
  # No job asks for more memory than this, or than its partition allows.
  max_mem_mb: 32000
  # The time that the head job of `wristflow run --submit` asks for, if its partition allows it. When the
  # time is nearly up, the job is requeued and the run carries on.
  head_runtime_min: 2880
  # How fast all jobs together can read raw files, in MB a second. Jobs ask for time to read their share.
  storage_mb_s: 1000
  # How long to keep trying while SLURM refuses jobs and none of the run's is in the queue.
  submit_wait_min: 60
  # The shortest wait between two questions to the scheduler.
  poll_s: 20
