"""A workstation with one GPU, imitated: its jobs note their device, and compute on the CPU."""

import os
import re

from runs import wristflow

ONE_GPU = """
from wristflow.models.resnet import device

def on_the_cpu(wanted, choose=device.choose_device):
    with open(__file__ + ".devices", "a") as file:
        print(wanted, file=file)
    return choose("cpu")

device.usable_gpus, device.choose_device = lambda: (0,), on_the_cpu
"""


def test_device_auto_runs_one_job_at_a_time_on_a_gpu(cohort, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(ONE_GPU)
    search = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    flags = ("--until", "predictions", "--set", "shards=2", "--set", "slurm.gpu_cores=1", "--cores", "4")
    wristflow("run", cohort, "--outdir", tmp_path / "out", *flags, env=os.environ | {"PYTHONPATH": search})
    assert (tmp_path / "sitecustomize.py.devices").read_text().split() == ["cuda:0"] * 2
    log = next(tmp_path.glob("out/.snakemake/log/*")).read_text()
    events = re.findall(r"localrule predictions:|Finished jobid: \d+ \(Rule: predictions\)", log)
    assert [event.split()[0] for event in events] == ["localrule", "Finished"] * 2
