"""The mHealth format, which NHANES 2011-14 uses: a CSV file for each hour, named by its sensor and start."""

import re
from typing import NamedTuple

_NAME = re.compile(
    r"(?P<kind>[^.]*)\.(?P<sensor>.+)\.\d{4}(-\d\d){5}-\d{3}-[PM]\d{4}\.sensor\.csv(\.gz)?", re.IGNORECASE
)


class Name(NamedTuple):
    kind: str  # the model, what it measures and its firmware, as in GT3XPLUS-AccelerationCalibrated-2x5x0
    sensor: str  # the serial number

    @property
    def is_actigraph_in_g(self) -> bool:
        return bool(
            re.fullmatch(r"(GT3X|GT9X|Actigraph).*-AccelerationCalibrated.*", self.kind, re.IGNORECASE)
        )


def parse(path: str) -> Name | None:
    match = _NAME.fullmatch(path.rpartition("/")[2]) if ".sensor.csv" in path else None
    return Name(match["kind"], match["sensor"].partition("-Accel")[0]) if match else None


def is_acceleration(path: str) -> bool:
    """Whether a file's name alone shows it to be a recording."""
    name = parse(path)
    return name is not None and "accelerat" in name.kind.lower()
