"""What goes into the summaries stage beside epochs and predictions, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

import pandas as pd

Values = dict[str, float | int | str | None]


@dataclass(frozen=True)
class Context:
    """What the sample sheet and the file system say of a recording."""

    file_name: str = ""
    file_size: int = 0
    timezone: str | None = None  # where it was worn; None keeps the device's clock
    setup_timezone: str | None = None  # where its clock was set, if elsewhere
    diary: tuple[tuple[str, str], ...] = ()  # (to bed, up) per night, as ISO local times without an offset
    wear_start: str | None = None  # data before this ISO local time, without an offset, is left out
    wear_end: str | None = None  # and so is data from this time on


@dataclass(frozen=True)
class Summary:
    """One recording's results. Every name is declared in `summary.columns`."""

    values: Values
    daily: pd.DataFrame
    #: Each writes an uncompressed UTF-8 CSV file, a day at a time.
    write_timeseries: Callable[[BinaryIO], None]
    write_ukb_timeseries: Callable[[BinaryIO], None]  # UK Biobank's field 90004
    #: Gives the 30 s rows for a plot: `time` (local, without a zone), `acc`, `behaviour` (a label, or
    #: missing), the masks `nonwear` and `imputed`, and `flag` (what is doubtful in the row, or missing).
    frame: Callable[[], pd.DataFrame] = pd.DataFrame
    write_bouts: Callable[[BinaryIO], None] | None = None  # bouts of walking; None without a step model
