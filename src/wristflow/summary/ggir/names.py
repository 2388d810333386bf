"""The names of GGIR's files and of the columns that depend on the settings. Imports nothing heavy."""

from itertools import pairwise, product
from typing import NamedTuple

from wristflow.settings.ggir import GgirSettings, TimeUseSettings

QUALITY = "QC/data_quality_report.csv"
DAYS = "part2_daysummary.csv"
RECORDINGS = "part2_summary.csv"
NIGHTS = "part4_nightsummary_sleep_cleaned.csv"
ALL_NIGHTS = "QC/part4_nightsummary_sleep_full.csv"
SLEEP = "part4_summary_sleep_cleaned.csv"
ALL_SLEEP = "QC/part4_summary_sleep_full.csv"
RHYTHM = "part6_summary.csv"

STRATEGY = (
    "data exclusion stategy (value=1, ignore specific hours; "  # GGIR's spelling
    "value=2, ignore all data before the first midnight and after the last midnight)"
)
CUT_START = "n hours ignored at start of meas (if data_masking_strategy=1)"
CUT_END = "n hours ignored at end of meas (if data_masking_strategy=1)"
MAX_DAYS = "n days of measurement after which all data is ignored (if data_masking_strategy=1)"
EPOCH_SIZE = "epoch size to which acceleration was averaged (seconds)"

SEGMENTS = "Segments"  # stands where a window's name does
WHOLE_DAY = (0.0, 24.0)
INTENSITIES = ("IN", "LIG", "MOD", "VIG")
GRADIENT_PARTS = ("gradient", "intercept", "rsquared")
_AVERAGED = (
    *("sleeponset", "wakeup", "nonwear_", "dur_", "N_", "sleep_", "tail_"),
    *("ACC_", "quantile_", "Nbouts_", "Nblocks_", "ig_", "FRAG_"),
)
MIN_GRADIENT_HOURS = 10  # a shorter least or most active window has no gradient of its own


class Thresholds(NamedTuple):
    """Where light, moderate and vigorous activity begin, in mg."""

    light: float
    moderate: float
    vigorous: float


class TimeUseFiles(NamedTuple):
    valid_days: str
    all_days: str
    people: str


class BoutKind(NamedTuple):
    name: str
    behaviour: str  # MVPA, IN or LIG
    minutes: float
    share: float


def thresholds(settings: TimeUseSettings) -> list[Thresholds]:
    """Every combination, the lowest first."""
    levels = product(settings.light_mg, settings.moderate_mg, settings.vigorous_mg)
    return [Thresholds(*combination) for combination in levels]


def windows(settings: GgirSettings) -> list[str]:
    """The kinds of window in part 5. Segments divide the midnight-to-midnight windows."""
    kinds = settings.time_use.windows
    return [*kinds, SEGMENTS] if settings.segments and "MM" in kinds else list(kinds)


def sleep_definition(settings: GgirSettings) -> str:
    return f"T{settings.sleep.inactivity_minutes:g}A{settings.sleep.posture_change_degrees:g}"


def time_use_files(settings: GgirSettings, window: str, levels: Thresholds) -> TimeUseFiles:
    light, moderate, vigorous = levels
    ending = f"{window}_L{light:g}M{moderate:g}V{vigorous:g}_{sleep_definition(settings)}.csv"
    return TimeUseFiles(
        f"part5_daysummary_{ending}", f"QC/part5_daysummary_full_{ending}", f"part5_personsummary_{ending}"
    )


def file_names(settings: GgirSettings) -> list[str]:
    """Every report that these settings give, relative to the folder of reports."""
    combinations = product(windows(settings), thresholds(settings.time_use))
    time_use = [name for window, levels in combinations for name in time_use_files(settings, window, levels)]
    return [QUALITY, DAYS, RECORDINGS, NIGHTS, ALL_NIGHTS, SLEEP, ALL_SLEEP, *time_use, RHYTHM]


def is_averaged(column: str) -> bool:
    """Whether a column of part 5 has a plain and a weighted mean in the summary by person."""
    return column.startswith(_AVERAGED) and not column.endswith("_ts")


def bout_rules(settings: TimeUseSettings) -> dict[str, tuple[tuple[float, ...], float]]:
    """Each behaviour's bout lengths, the longest first, and its share; in the order of precedence."""
    return {
        "MVPA": (settings.mvpa_bout_minutes[::-1], settings.mvpa_bout_share),
        "IN": (settings.inactive_bout_minutes[::-1], settings.inactive_bout_share),
        "LIG": (settings.light_bout_minutes[::-1], settings.light_bout_share),
    }


def bout_kinds(settings: TimeUseSettings) -> list[BoutKind]:
    kinds = []
    for behaviour, (lengths, share) in bout_rules(settings).items():
        labels = [f"{lengths[0]:g}", *(f"{short:g}_{long:g}" for long, short in pairwise(lengths))]
        for label, minutes in zip(labels, lengths, strict=True):
            kinds.append(BoutKind(f"day_{behaviour}_bts_{label}", behaviour, minutes, share))
    return kinds


def class_names(settings: TimeUseSettings) -> list[str]:
    """The classes of part 5, in the order of their numbers."""
    return [
        "spt_sleep",
        *(f"spt_wake_{intensity}" for intensity in INTENSITIES),
        *(f"day_{intensity}_unbt" for intensity in INTENSITIES),
        *(kind.name for kind in bout_kinds(settings)),
    ]


def segment_label(segment: tuple[float, float]) -> str:
    return "{:g}-{:g}hr".format(*(round(hour, 2) for hour in segment))


def quantile_label(most_active_minutes: float, decimals: int) -> str:
    return f"p{round(100 * (1 - most_active_minutes / 1440), decimals):.10g}"


def bin_labels(edges: tuple[float, ...]) -> list[str]:
    """Intervals as R's `cut` spells them: three digits, or as many as tell the edges apart."""
    for digits in range(3, 13):
        if len(set(texts := [f"{edge:.{digits}g}" for edge in edges])) == len(edges):
            break
    return [f"[{low},{high})" for low, high in pairwise(texts)]


def mvpa_bout_label(minutes: float, share: float) -> str:
    return f"E5S_B{minutes:g}M{100 * share:g}%"


def guider_columns(time_in_bed: bool) -> tuple[str, str, str]:
    """The start, end and duration of the window that guides the search for sleep."""
    if time_in_bed:
        return "guider_inbedStart", "guider_inbedEnd", "guider_inbedDuration"
    return "guider_onset", "guider_wakeup", "guider_SptDuration"
