"""GGIR's arguments: which of our settings each becomes, and which we have at one value only."""

#: The arguments whose value passes unchanged to a setting.
SAME = {
    "desiredtz": "timezone",
    "configtz": "setup_timezone",
    "loglocation": "summaries.sleep_diary",
    "do.cal": "epochs.calibration.fit",
    "spherecrit": "epochs.calibration.min_reach_g",
    "dayborder": "ggir.day_border_hour",
    "ndayswindow": "ggir.wear.most_active_days",
    "hrs.del.start": "ggir.wear.cut_start_hours",
    "hrs.del.end": "ggir.wear.cut_end_hours",
    "nonwear_range_threshold": "ggir.wear.max_range_mg",
    "nonWearEdgeCorrection": "ggir.wear.edge_correction",
    "do.imp": "ggir.wear.impute",
    "includedaycrit": "ggir.days.min_valid_hours",
    "winhr": "ggir.days.window_hours",
    "M5L5res": "ggir.days.window_step_minutes",
    "mvpathreshold": "ggir.days.mvpa_mg",
    "mvpadur": "ggir.days.mvpa_bout_minutes",
    "boutcriter": "ggir.days.mvpa_bout_share",
    "anglethreshold": "ggir.sleep.posture_change_degrees",
    "timethreshold": "ggir.sleep.inactivity_minutes",
    "ignorenonwear": "ggir.sleep.ignore_nonwear",
    "HDCZA_threshold": "ggir.sleep.hdcza_threshold_degrees",
    "spt_min_block_dur": "ggir.sleep.min_rest_minutes",
    "spt_max_gap_dur": "ggir.sleep.max_gap_minutes",
    "includenightcrit": "ggir.sleep.min_valid_hours",
    "sib_must_fully_overlap_with_TimeInBed": "ggir.sleep.sleep_within_bed_times",
    "timewindow": "ggir.time_use.windows",
    "threshold.lig": "ggir.time_use.light_mg",
    "threshold.mod": "ggir.time_use.moderate_mg",
    "threshold.vig": "ggir.time_use.vigorous_mg",
    "boutdur.in": "ggir.time_use.inactive_bout_minutes",
    "boutdur.lig": "ggir.time_use.light_bout_minutes",
    "boutdur.mvpa": "ggir.time_use.mvpa_bout_minutes",
    "boutcriter.in": "ggir.time_use.inactive_bout_share",
    "boutcriter.lig": "ggir.time_use.light_bout_share",
    "boutcriter.mvpa": "ggir.time_use.mvpa_bout_share",
    "includenightcrit.part5": "ggir.time_use.min_sleep_period_share",
    "minimum_MM_length.part5": "ggir.time_use.min_day_hours",
    "excludefirstlast.part5": "ggir.time_use.drop_first_and_last",
    "segmentWEARcrit.part5": "ggir.time_use.min_segment_share",
    "SRI2_WASOmin": "ggir.rhythm.max_waking_minutes",
}

#: Those in which 0 stands for no limit.
LIMITS = {"maxdur": "ggir.wear.max_days", "max_calendar_days": "ggir.wear.max_calendar_days"}

#: Those that hold two numbers, each of which is a setting.
PAIRS = {
    "segmentDAYSPTcrit.part5": (
        "ggir.time_use.segment_waking_share",
        "ggir.time_use.segment_sleep_period_share",
    ),
    "includecrit.part6": ("ggir.rhythm.min_waking_share", "ggir.rhythm.min_sleep_period_share"),
}

#: Those that choose among methods.
CHOICES: dict[str, tuple[str, dict[int | str, str]]] = {
    "data_masking_strategy": (
        "ggir.wear.keep",
        {1: "all", 2: "whole_days", 3: "most_active", 4: "from_first_midnight", 5: "most_active_whole_days"},
    ),
    "interpolationType": ("epochs.resampling", {1: "linear", 2: "nearest"}),
    "sleepwindowType": ("ggir.sleep.diary_marks", {"SPT": "sleep_period", "TimeInBed": "time_in_bed"}),
    "sleepefficiency.metric": ("ggir.sleep.efficiency_over", {1: "time_in_bed", 2: "bed_time_to_waking"}),
}

_OTHER_METRICS = (
    "anglex angley zcx zcy zcz lfenmo en mad enmoa roll_med_acc_x roll_med_acc_y roll_med_acc_z "
    "dev_roll_med_acc_x dev_roll_med_acc_y dev_roll_med_acc_z bfen hfen hfenplus lfen lfx lfy lfz hfx hfy "
    "hfz bfx bfy bfz brondcounts neishabouricounts"
)

#: What we do, and the arguments with the only values (as GGIR writes them) that mean the same.
FIXED = {
    "the reports hold ENMO alone": {
        "acc.metric": "ENMO",
        **{f"do.{metric}": "FALSE" for metric in _OTHER_METRICS.split()},
    },
    "epochs are 5 s, blocks 15 min and the non-wear window 1 h": {"windowsizes": "c(5,900,3600)"},
    "part 5 works on epochs of 5 s": {"part5_agg2_60seconds": "FALSE"},
    "calibration uses up to a week or so of the recording": {"minloadcrit": "168"},
    "non-wear follows the rule of 2023, unfiltered": {
        "nonwear_approach": "2023",
        "nonwearFiltermaxHours": "c()",
        "nonwearFilterWindow": "c()",
    },
    "raw files are read, and their gaps are held or invalid": {"dataFormat": "raw", "imputeTimegaps": "TRUE"},
    "the sensor's range comes from the file": {"dynrange": "c()"},
    "tables of samples are described under `reading`": {"rmc.firstrow.acc": "c()"},
    "an id is the file's name without its extension, or comes from a sample sheet": {"idloc": "1"},
    "give wear_start and wear_end in a sample sheet": {
        "study_dates_file": "c()",
        "recording_split_times": "c()",
    },
    "`group_by: folder` or a sample sheet joins files": {"maxRecordingInterval": "c()"},
    "no single days or hours are left out or set to zero": {
        "data_cleaning_file": "c()",
        "TimeSegments2ZeroFile": "c()",
    },
    "no time is added after the recording's end": {
        "expand_tail_max_hours": "c()",
        "recordingEndSleepHour": "c()",
    },
    "the device is taken to be on the wrist": {"sensor.location": "wrist", "longitudinal_axis": "c()"},
    "sleep is found by the diary or HDCZA, and van Hees 2015": {
        "HASPT.algo": "HDCZA",
        "HASIB.algo": "vanHees2015",
        "HASPT.ignore.invalid": "FALSE",
        "def.noc.sleep": "1",
        "relyonguider": "FALSE",
        "spt_max_gap_ratio": "1",
        "guider_cor_do": "FALSE",
        "consider_marker_button": "FALSE",
    },
    "the diary's columns are found by their names": {"colid": "1", "coln1": "2"},
    "naps are not classified": {"possible_nap_window": "c()", "possible_nap_dur": "c()", "nap_model": "c()"},
    "sleep regularity is not smoothed": {"SRI1_smoothing_wsize_hrs": "c()", "SRI1_smoothing_frac": "c()"},
    "least and most active hours are of the whole day, without quantiles": {
        "L5M5window": "c(0,24)",
        "qM5L5": "c()",
        "MX.ig.min.dur": "10",
    },
    "part 5 has no light, and no separate means of weekdays and weekends": {
        "LUX_day_segments": "c()",
        "week_weekend_aggregate.part5": "FALSE",
    },
    "the last night counts even if the recording ends in it": {"require_complete_lastnight_part5": "FALSE"},
    "part 6 runs from the first waking to the last, without households or DFA": {
        "part6Window": "c(start,end)",
        "part6HCA": "FALSE",
        "part6DFA": "FALSE",
    },
    "light is in the device's unit": {"LUX_cal_constant": "c()", "LUX_cal_exponent": "c()"},
    "the reports have commas and decimal points": {"sep_reports": ",", "dec_reports": "."},
    "GGIR's series of epochs are not written; see `timeseries/`": {"epochvalues2csv": "FALSE"},
    "no outside function is run": {"myfun": "c()", "method_research_vars": "c()"},
}

#: These change no number in the reports: they run GGIR, draw plots, switch on what we always do, or
#: belong to an argument above that is named if it is in use.
WITHOUT_EFFECT = (
    r"datadir|outputdir|studyname|f[01]|mode|do\.report|LC_TIME_backup|\w+[vV]ersion|overwrite|maxNcores"
    r"|print.*|do\.parallel|use_trycatch_serial|chunksize|backup\.cal\.coef|minimumFileSizeMB|verbose|configfile"
    r"|visualreport.*|old_visualreport|viewingwindow|dofirstpage|do\.part\d\.(pdf|png)|do\.visual|criterror"
    r"|outliers\.only|do\.sibreport|save_.*|storefolderstructure|(sep|dec)_config"
    r"|do\.enmo|do\.anglez|cosinor|part[26]CR|frag\.metrics|IVIS.*|LUXthresholds|clevels"
    r"|rmc\..*|[hl]b|n|zc\..*|actilife_LFE|frequency_tol|extEpochData_timeformat|recording_split_.*"
    r"|\w+_dateformat|nnights|sleeplogsep|sleeplogidnum|Sadeh_axis|oakley_threshold|HorAngle_threshold"
    r"|possible_nap_.*|nap_markerbutton_.*|impute_marker_button|guider_cor_.*"
)
