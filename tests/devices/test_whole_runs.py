"""Odd clocks and files, from the folder to the cohort's summary."""

import bz2

import numpy as np
import pandas as pd
import pytest
from archives import HOURS, XYZ, csv, hours
from rawfiles import save, stamps, table, tarred, times
from runs import rows, run_jobs

ZONE = "America/New_York"


def test_each_gives_its_right_times_and_samples(tmp_path):
    raw, xyz = tmp_path / "raw", XYZ[:2400]
    (raw / "unpacked").mkdir(parents=True)
    for name, start in (("spring", "2023-03-12 06:58"), ("autumn", "2023-11-05 05:58")):
        local = pd.to_datetime(times(len(xyz), 10, start), utc=True).tz_convert(ZONE).tz_localize(None)
        save(raw / f"{name}.csv", table(stamps(local), xyz))
    save(raw / "unix.csv", table(times(len(xyz), 10, "2023-06-05 14:00") // 10**6, xyz, None))
    save(raw / "ACC.csv", "1685973600," * 2 + "1685973600\n32,32,32\n" + table(None, np.rint(xyz * 64), None))
    save(raw / "packed.tar.bz2", bz2.compress(tarred(hours([1, 2, 3, 4, 5, 0]))))
    save(raw / "whole.csv", csv(0, len(XYZ)))
    for name, content in HOURS.items():
        save(raw / "unpacked" / name, content)
    assert run_jobs(raw, tmp_path / "results", timezone=ZONE).succeeded
    found = rows(tmp_path / "results", "summary.csv")
    spans = {
        name: (row["file-startTime"][11:16], row["file-endTime"][11:16], int(row["totalReads"]))
        for name, row in found.items()
    }
    assert spans == {
        "spring": ("01:58", "03:01", 2400),
        "autumn": ("01:58", "01:01", 2400),
        "unix": ("10:00", "10:03", 2400),
        "ACC": ("10:00", "10:01", 2400),
        **dict.fromkeys(("packed", "unpacked", "whole"), ("10:00", "10:02", len(XYZ))),
    }
    means = [float(found[name]["acc-overall-avg"]) for name in ("packed", "unpacked", "whole")]
    assert means == pytest.approx([means[2]] * 3)
