"""Hourly files as NHANES has them, though short, and tar archives of them."""

import bz2
import gzip
import lzma

from rawfiles import samples, stamps, table, times

XYZ, TIMES = samples(12_000), times(12_000, 80)
WHEN = stamps(TIMES)
PACKERS = {
    "tar": bytes,
    "tar.gz": gzip.compress,
    "tar.bz2": lambda data: bz2.compress(data, 1),
    "tar.xz": lambda data: lzma.compress(data, preset=0),
}
LOGS = "DAY_OF_DATA,START_TIME,END_TIME,DATA_QUALITY_FLAG_CODE,DATA_QUALITY_FLAG_VALUE\n"
LOGS += "1,10:00:01.013,10:00:01.025,COUNT_SPIKES_X,1\n" * 30


def csv(first, end, xyz=XYZ):
    return table(WHEN[first:end], xyz[first:end], "HEADER_TIMESTAMP,X,Y,Z").encode()


def nhanes_name(n):
    return f"GT3XPLUS-AccelerationCalibrated-2x5x0.NEO1G0001.2024-03-14-1{n}-00-00-000-P0000.sensor.csv"


HOURS = {nhanes_name(n): csv(2000 * n, 2000 * n + 2000) for n in range(6)}


def hours(order):
    return {"1_Logs.csv": LOGS.encode()} | {f"./1/{nhanes_name(n)}": HOURS[nhanes_name(n)] for n in order}
