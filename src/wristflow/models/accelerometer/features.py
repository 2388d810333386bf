"""The features of each 30 s window, as in accelerometer's epoch file. Only those asked for are computed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from wristflow.devices.base import Recording
from wristflow.models.accelerometer import kernels, spectra
from wristflow.models.accelerometer.windows import RATE_HZ, SAMPLES, Floats, Windows, windows
from wristflow.settings.forest import FEATURES, GROUPS, check_features
from wristflow.signal.filters import butterworth
from wristflow.signal.records import Calibration

_LOWPASS = (4, 20, RATE_HZ)  # order and cutoff
_DECIMALS, _TEMPERATURE_DECIMALS = 6, 2
_QUARTILE_SHARES = np.array([0.25, 0.5, 0.75]) * (SAMPLES - 1) % 1  # of the way to the next value
_ANGLE_AXES = ((1, 2), (2, 0), (1, 0))  # roll, pitch and yaw
_ARM_SAMPLES = 500


def _gravity_weights() -> Floats:
    """Gravity is a mean of s[i] = 0.9 s[i - 1] + 0.1 a[i] after the first second, so a weighted sum of a."""
    index, first = np.arange(SAMPLES), RATE_HZ - 1
    return (0.9 ** np.maximum(first - index, 0) - 0.9 ** (SAMPLES - index)) / (SAMPLES - first)


_GRAVITY_WEIGHTS = _gravity_weights()


def feature_table(
    recording: Recording, calibration: Calibration, names: Sequence[str] = FEATURES
) -> pd.DataFrame:
    """`time` (the window's start on the device's clock) and the named features, a row for each window."""
    check_features(tuple(names))
    groups = {group: members for group, members in GROUPS.items() if set(members) & set(names)}
    computed = [name for members in groups.values() for name in members]
    filter_state = np.zeros(4)  # carries on from window to window, and across gaps
    times, rows = [np.empty(0, np.int64)], [np.empty((0, len(computed)))]
    for part in windows(recording, calibration):
        batch = _Batch(part, filter_state)
        times.append(part.time_ns)
        rows.append(rounded_up(np.column_stack([getattr(batch, group)() for group in groups]), _DECIMALS))
    table = pd.DataFrame(np.concatenate(rows), columns=computed)[list(names)]
    table.insert(0, "time", np.concatenate(times).view("datetime64[ns]"))
    return table


def rounded_up(values: Floats, decimals: int) -> Floats:
    """Towards plus infinity, from each value's shortest decimal spelling: 0.1 stays 0.1."""
    scale = 10.0**decimals
    steps = np.rint(values * scale)
    return (steps + (steps / scale < values)) / scale


class _Batch:
    """The series that several groups of features share, each made once, and a method for each group."""

    def __init__(self, part: Windows, filter_state: Floats) -> None:
        self._part, self._xyz, self._filter_state = part, part.xyz, filter_state

    @cached_property
    def _excess(self) -> Floats:
        """The vector magnitude minus 1 g."""
        return kernels.lengths(self._xyz, np.zeros((len(self._xyz), 3)), 1.0)

    @cached_property
    def _filtered(self) -> tuple[Floats, Floats]:
        return kernels.filtered_enmo(self._excess, butterworth(*_LOWPASS), self._filter_state)

    @cached_property
    def _gravity(self) -> Floats:
        return kernels.weighted_sums(self._xyz.reshape(-1, SAMPLES), _GRAVITY_WEIGHTS).reshape(-1, 3)

    @cached_property
    def _movement(self) -> Floats:
        """The magnitude of the acceleration minus gravity."""
        return kernels.lengths(self._xyz, self._gravity, 0.0)

    @cached_property
    def _movement_powers(self) -> Floats:
        return spectra.power_spectra(self._movement)

    def enmo(self) -> Floats:
        return self._filtered[1]

    def axes(self) -> Floats:
        return kernels.axis_statistics(self._xyz)

    def spread(self) -> Floats:
        return kernels.spread(self._movement)

    def quantiles(self) -> Floats:
        """Each lies between two quarters of the values, and dividing them is quicker than sorting."""
        halves = np.partition(self._movement, SAMPLES // 2).reshape(-1, 2, SAMPLES // 2)
        halves.partition(SAMPLES // 4)
        quarters = halves.reshape(-1, 4, SAMPLES // 4)
        low, high = quarters.min(axis=2), quarters.max(axis=2)
        lower, median, upper = (high[:, :3] + _QUARTILE_SHARES * (low[:, 1:] - high[:, :3])).T
        return np.column_stack([median, low[:, 0], high[:, 3], lower, upper])

    def angles(self) -> Floats:
        axes = [(self._xyz[:, axis] - self._gravity[:, axis, None]).ravel() for axis in range(3)]
        angles = (kernels.arctangents(axes[y], axes[x]).reshape(-1, SAMPLES) for y, x in _ANGLE_AXES)
        return np.hstack([kernels.spread(angle)[:, :2] for angle in angles])

    def gravity_angles(self) -> Floats:
        return np.column_stack([np.arctan2(self._gravity[:, y], self._gravity[:, x]) for y, x in _ANGLE_AXES])

    def movement_peaks(self) -> Floats:
        """The highest of all, and the highest from 0.3 to 3 Hz."""
        powers = self._movement_powers
        return np.hstack([spectra.peaks(powers, *bins)[:, :2] for bins in ((0, SAMPLES // 2 - 1), (10, 89))])

    def entropy(self) -> Floats:
        return spectra.entropy(self._movement_powers)

    def harmonics(self) -> Floats:
        return spectra.harmonics(self._movement)

    def deviations(self) -> Floats:
        return kernels.deviations(self._excess)

    def arm_angle(self) -> Floats:
        """As van Hees 2015, but without the square root under z, which the tool leaves out."""
        rows = self._xyz.reshape(-1, SAMPLES)
        medians = kernels.running_medians(rows, np.argsort(rows)).reshape(len(self._xyz), 3, -1)
        x, y, z = medians.transpose(1, 0, 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            angles = np.degrees(np.arctan(z / (x * x + y * y)))
        starts = np.arange(0, angles.shape[1], _ARM_SAMPLES)
        means = np.add.reduceat(angles, starts, axis=1) / np.diff(starts, append=angles.shape[1])
        return np.column_stack([means.mean(axis=1), np.abs(np.diff(means)).mean(axis=1)])

    def enmo_peaks(self) -> Floats:
        """The two highest from 0.3 to 15 Hz, the highest from 0.6 to 2.5 Hz, and the first range's total."""
        powers = spectra.power_spectra(self._filtered[0])
        peaks = [spectra.peaks(powers, 9, 450), spectra.peaks(powers, 19, 74)[:, :2]]
        return np.column_stack([*peaks, spectra.logarithm(powers[:, 9:451].sum(axis=1))])

    def temperature(self) -> Floats:
        part = self._part
        if part.raw_temperature_c is None:
            return np.full(len(part.time_ns), np.nan)
        celsius = part.raw_temperature_c.astype(np.float64)
        if part.is_axivity:  # the tool reads the stored number on another scale than Axivity's present one
            celsius = (150 * np.rint((celsius + 50) * 256 / 75) - 20500) / 1000
        return rounded_up(kernels.ordered_means(celsius, part.bounds), _TEMPERATURE_DECIMALS)
