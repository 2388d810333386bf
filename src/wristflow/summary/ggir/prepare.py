"""GGIR's part 1, from our epochs: whole blocks of 15 minutes, what is invalid in them, and imputation."""

import numpy as np

from wristflow.errors import RecordingError
from wristflow.settings.ggir import GgirSettings
from wristflow.signal.records import Epochs
from wristflow.signal.runs import Mask, mask_of, true_runs
from wristflow.summary.clock import clock_of
from wristflow.summary.ggir import nonwear
from wristflow.summary.ggir.masking import outside_protocol
from wristflow.summary.ggir.series import BLOCK, DAY, EPOCH_NS, MINUTE, Grid, Series
from wristflow.summary.records import Context
from wristflow.summary.tracks import Floats, group_mean

COLUMNS = ("acc", "angle_z_median", "light_max", *nonwear.COLUMNS)
MAX_HELD_GAP = 5 * MINUTE  # through a shorter gap the device is taken to lie still, as GGIR takes it
MAX_MISSING_DAYS = 100


def _on_grid(epochs: Epochs, context: Context) -> tuple[Grid, dict[str, Floats]]:
    """The whole blocks from the first quarter hour, with NaN for each epoch that has no data."""
    table, block_ns = epochs.table, BLOCK * EPOCH_NS
    if missing := [name for name in COLUMNS if name not in table]:
        cause = f"GGIR's reports need `epochs.block_statistics: true`; these epochs lack {missing[0]}"
        raise RecordingError(context.file_name, cause)
    start_ns = -(-epochs.facts.start_ns // block_ns) * block_ns
    time_ns = table["time"].to_numpy("datetime64[ns]").view(np.int64)
    index = (time_ns - start_ns) // EPOCH_NS
    length = int(index.max(initial=-1) + 1) // BLOCK * BLOCK
    if length <= 0:
        raise RecordingError(context.file_name, "too short for GGIR's reports: it has no whole quarter hour")
    if length - len(index) > MAX_MISSING_DAYS * DAY:
        cause = f"its gaps add up to over {MAX_MISSING_DAYS} days, and GGIR's reports would impute them all"
        raise RecordingError(context.file_name, cause)
    kept = (index >= 0) & (index < length)
    columns = {name: np.full(length, np.nan) for name in COLUMNS}
    for name, values in columns.items():
        values[index[kept]] = table[name].to_numpy(np.float64)[kept]
    return Grid(clock_of(epochs.facts, context, time_ns), start_ns, length), columns


def _hold_through_short_gaps(acc: Floats, angle: Floats) -> None:
    """Keep a damaged stretch of a file from being taken for waking."""
    starts, stops = true_runs(np.isnan(acc + angle))
    short = (starts > 0) & (stops - starts < MAX_HELD_GAP)
    held = mask_of(starts[short], stops[short], len(acc))
    angle[held] = np.repeat(angle[starts[short] - 1], (stops - starts)[short])
    acc[held] = np.nan_to_num(acc[held])


def _imputed(values: Floats, invalid: Mask, replace: Mask, grid: Grid) -> tuple[Floats, Floats]:
    """The values to four decimals with the average day's in place of some, and that average day."""
    values, time_of_day = np.round(values, 4), grid.time_of_day(np.arange(grid.length))
    average = np.nan_to_num(group_mean(np.where(invalid, np.nan, values), time_of_day, DAY))
    return np.where(replace, np.round(average[time_of_day], 4), values), average


def impute(
    grid: Grid,
    measured: dict[str, Floats],
    unworn: Mask,
    clipped: Mask,
    settings: GgirSettings,
    context: Context,
) -> Series:
    """The series, given each epoch's `acc`, `angle_z_median` and `light_max`, and each block's flags."""
    acc, angle = measured["acc"], measured["angle_z_median"]
    missing = np.isnan(acc + angle)
    invalid = np.repeat(unworn | clipped, BLOCK) | missing
    masked = outside_protocol(grid, np.where(invalid, 0, acc), settings, context)
    invalid |= masked
    replace = invalid if settings.wear.impute else missing
    acc_g, average_g = _imputed(acc / 1000, invalid, replace, grid)
    return Series(
        grid,
        acc=acc_g * 1000,
        angle=_imputed(angle, invalid, replace, grid)[0],
        light=np.repeat(np.fmax.reduce(measured["light_max"].reshape(-1, BLOCK), axis=1), BLOCK),
        invalid=invalid,
        clipped=np.repeat(clipped, BLOCK),
        masked=masked,
        average_day=average_g * 1000,
    )


def prepare(epochs: Epochs, settings: GgirSettings, context: Context) -> Series:
    grid, columns = _on_grid(epochs, context)
    _hold_through_short_gaps(columns["acc"], columns["angle_z_median"])
    unworn = nonwear.still_axes(columns, settings.wear) >= nonwear.MIN_STILL_AXES
    unworn = nonwear.with_doubtful_wear(unworn, settings.wear.edge_correction)
    clipped = nonwear.clipped_blocks(columns, epochs.facts.range_g)
    return impute(grid, columns, unworn, clipped, settings, context)
