"""The columns of the phenotypes. Each is empty where the recording has too few valid days or nights."""

from wristflow.columns import Column

_CLOCK = "in hours from the midnight before the night, so 25 is 01:00"

PHENOTYPES = (
    Column("night-count", "nights", "Days with a sleep window: the main sleep, at any time of day", "int"),
    Column("night-onset-avg(hour)", "hour", f"Circular mean of the start of the sleep window, {_CLOCK}"),
    Column("night-offset-avg(hour)", "hour", f"Circular mean of the end of the sleep window, {_CLOCK}"),
    Column("night-midpoint-avg(hour)", "hour", f"Circular mean of the middle of the sleep window, {_CLOCK}"),
    Column("night-window-avg(hrs)", "hours", "Mean length of the sleep window"),
    Column("night-duration-avg(hrs)", "hours", "Mean sustained inactivity (van Hees 2015) in the window"),
    Column("night-efficiency-avg", "proportion", "Mean share of the sleep window spent asleep"),
    Column("night-waso-avg(min)", "minutes", "Mean wake after sleep onset"),
    Column("night-weekendShift(hrs)", "hours", "Midpoint at weekends minus on weekdays (Wittmann 2006)"),
    Column("night-regularityIndex", "-100 to 100", "Sleep regularity index (Phillips 2017)"),
    Column("rhythm-L5(mg)", "mg", "Mean of the average day's least active 5 hours (Van Someren 1999)"),
    Column("rhythm-L5-start(hour)", "hour", "Time of day at which L5 starts"),
    Column("rhythm-M10(mg)", "mg", "Mean of the average day's most active 10 hours (Van Someren 1999)"),
    Column("rhythm-M10-start(hour)", "hour", "Time of day at which M10 starts"),
    Column("rhythm-relativeAmplitude", "", "(M10 - L5) / (M10 + L5) (Van Someren 1999)"),
    Column(
        "rhythm-interdailyStability",
        "",
        "Share of hourly variance that the average day explains (Van Someren 1999)",
    ),
    Column(
        "rhythm-intradailyVariability",
        "",
        "Mean squared change from hour to hour, over the variance (Van Someren 1999)",
    ),
    Column("cosinor-mesor(mg)", "mg", "Mean level of the 24-hour cosine of acceleration (Cornelissen 2014)"),
    Column("cosinor-amplitude(mg)", "mg", "Height of the 24-hour cosine's peak above its mean level"),
    Column("cosinor-acrophase(hour)", "hour", "Time of day of the 24-hour cosine's peak"),
    Column("cosinor-r2", "proportion", "Share of the minutes' variance that the cosine explains"),
    Column("intensity-gradient", "", "Slope of log minutes a day against log acceleration (Rowlands 2018)"),
    Column("intensity-gradient-intercept", "", "Intercept of the intensity gradient, in natural logarithms"),
    Column("intensity-gradient-r2", "proportion", "Share of variance that the intensity gradient explains"),
    Column("intensity-gradient-dailyMean", "", "Mean of the valid days' own intensity gradients"),
    Column("intensity-gradient-intercept-dailyMean", "", "Mean of the intercepts of those gradients"),
    Column("intensity-M{x}(mg)", "mg", "Level that a day's most active {x} minutes reach (Rowlands 2019)"),
    Column("intensity-above{level}mg(min/day)", "minutes/day", "Time in epochs at or above {level} mg"),
    Column(
        "intensity-mvpaBouts{x}min(min/day)",
        "minutes/day",
        "Time in bouts of {x} minutes or more that are mostly at or above `summaries.phenotypes.mvpa_mg`, "
        "with their short breaks",
    ),
    Column("{label}-bout-avg(min)", "minutes", "Mean length of an unbroken bout of {label} (Tremblay 2017)"),
    Column("{label}-bouts{x}min(n/day)", "bouts/day", "Bouts of {label} that last {x} minutes or more"),
    Column("{label}-bouts{x}min(min/day)", "minutes/day", "Time in bouts of {label} of {x} minutes or more"),
    Column(
        "sitting-breaks(n/day)",
        "breaks/day",
        "Changes from sitting to another waking behaviour (Tremblay 2017)",
    ),
    Column("sitting-breaks(n/hour)", "breaks/hour", "Breaks in sitting for each hour of sitting"),
    Column("transition-{label}To{Label}", "probability", "{Label} in the window after one of {label}"),
    Column("mvpa-weekly(min)", "minutes/week", "Imputed moderate-to-vigorous activity in a week"),
    Column(
        "mvpa-meetsGuideline",
        "0/1",
        "Weekly MVPA reaches `summaries.phenotypes.mvpa_guideline_minutes` (Bull 2020)",
        "int",
    ),
    Column("ilr-parts", "", "The behaviours of the 24-hour composition, in order", "text"),
    Column(
        "ilr-{n}", "", "Isometric log-ratio of part {n} of `ilr-parts` against the later ones (Dumuid 2018)"
    ),
)

NIGHTS = (
    Column(
        "sleep_onset", "", "Local start of the main sleep, as a rule within 24 hours of this noon", "time"
    ),
    Column("sleep_offset", "", "Local end of that sleep window", "time"),
    Column("sleep_onset_hour", "hour", f"Start of the sleep window, {_CLOCK}"),
    Column("sleep_offset_hour", "hour", f"End of the sleep window, {_CLOCK}"),
    Column("sleep_midpoint_hour", "hour", f"Middle of the sleep window, {_CLOCK}"),
    Column("sleep_window_hours", "hours", "Time that passed from onset to offset"),
    Column("sleep_duration_hours", "hours", "Sustained inactivity (van Hees 2015) in the sleep window"),
    Column("sleep_efficiency", "proportion", "Share of the sleep window spent asleep"),
    Column("sleep_waso_minutes", "minutes", "Wake after sleep onset: the rest of the sleep window"),
    Column("sleep_nonwear_hours", "hours", "Time in or next to the sleep window that counts as not worn"),
    Column("sleep_missing_hours", "hours", "Gaps in the sleep window, which count as like its measured part"),
    Column("sleep_other_hours", "hours", "Sleep in other rest periods within four hours of the sleep window"),
    Column(
        "sleep_guide",
        "",
        "What located the night: `diary`, or `hdcza` (van Hees 2018; modified unless `strict_hdcza` is set)",
        "text",
    ),
    Column(
        "sleep_flags",
        "",
        "Any of `daytime` (its middle is from 08:00 to 20:00), `broken` (`sleep_other_hours` is 1 or more), "
        "`gaps` (`sleep_missing_hours` is 1 or more) and `unknown` (no sleep window could be measured)",
        "text",
    ),
    Column("night_wear_hours", "hours", "Wear from noon on this day to noon on the next"),
)
