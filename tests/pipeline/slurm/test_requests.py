"""Requests and limits, on the text that SLURM's commands print. These need no SLURM."""

import math

import pytest

from wristflow.errors import ConfigError
from wristflow.pipeline.slurm import plugin, requests, site
from wristflow.pipeline.slurm.client import SlurmError, job_number
from wristflow.pipeline.slurm.queue import Status
from wristflow.pipeline.slurm.site import Allowance, Association, Limits
from wristflow.pipeline.slurm.submit import head_request
from wristflow.settings.cluster import SlurmSettings

NODES = [
    ["short", "4000", "(null)"],
    ["long", "190000", "tmp:100G"],
    ["long", "750000", "(null)"],
    ["private", "90000", "gpu:a100-80gb:4(S:0,1)"],
    ["gpu", "90000", "gpu:v100:2(S:0),gpu:a100-80gb:4(S:0-1),shard:8"],
    ["old", "1", "gpu:2"],
]
PARTITIONS = [
    "PartitionName=short AllowAccounts=ALL Default=YES QoS=N/A MaxTime=00:30:00 MaxMemPerNode=UNLIMITED",
    "PartitionName=long DenyAccounts=guest QoS=weekly MaxTime=UNLIMITED MaxMemPerNode=9000 State=UP",
    "PartitionName=private AllowAccounts=physics,maths MaxTime=UNLIMITED State=UP",
    "PartitionName=gpu AllowAccounts=ALL MaxTime=1-12:00:00 State=UP TRES=cpu=4,mem=62.50G",
    "PartitionName=old MaxTime=UNLIMITED State=DRAIN",
]
LIMITS = Limits(
    {one.name: one for one in (site.parse_partition(line, NODES) for line in PARTITIONS)},
    (
        Association("study", "", ("normal", "debug"), "", Allowance()),
        Association("trial", "", ("debug",), "", Allowance(running_jobs=1)),
    ),
    {
        "normal": Allowance(),
        "weekly": Allowance(10080),
        "debug": site._allowance("00:15:00", "mem=2G", "5", ""),
    },
    "study",
)


def asked(*, cpu_s=60, read_mb=0, mem_mb=1000, gpu=False, limits=LIMITS, jobs=None, **settings):
    sizes = {"cpu_s": cpu_s, "read_mb": read_mb, "mem_mb": mem_mb}
    return requests.job_resources(SlurmSettings(**settings), **sizes, gpu=gpu, limits=limits, jobs=jobs)


def test_partitions_are_read_with_their_limits_and_gpus():
    found = {name: (*vars(one.allowance).values(),)[:2] for name, one in LIMITS.partitions.items()}
    assert found["short"] == (30, 4000) and found["gpu"] == (2160, 90000)
    assert found["long"] == (math.inf, 9000) and found["old"] == (math.inf, math.inf)
    assert (LIMITS.partitions["gpu"].gpus, LIMITS.partitions["old"].gpus) == (("v100", "a100-80gb"), ("",))


@pytest.mark.parametrize(
    ("settings", "minutes", "megabytes"),
    [
        ({"limits": None}, [14, 28, 56, 112], [1000, 2000, 4000, 8000]),
        ({}, [14, 28, 30, 30], [1000, 2000, 4000, 4000]),
        ({"cpu_partition": "long,short"}, [14, 28, 30, 30], [1000, 2000, 4000, 4000]),
        ({"cpu_partition": "long", "max_runtime_min": 60}, [14, 28, 56, 60], [1000, 2000, 4000, 8000]),
        ({"cpu_partition": "long", "qos": "debug"}, [14, 15, 15, 15], [1000, 2000, 2048, 2048]),
        ({"cpu_partition": "long", "account": "Trial"}, [14, 15, 15, 15], [1000, 2000, 2048, 2048]),
    ],
)
def test_no_attempt_asks_for_more_than_is_allowed(settings, minutes, megabytes):
    attempts = asked(**settings)
    assert [one["runtime"] for one in attempts] == minutes
    assert [one["mem_mb"] for one in attempts] == megabytes
    assert all(one.keys() <= set(requests.RESOURCES) for one in attempts)


def test_a_job_that_is_longer_than_its_partition_allows_expects_to_be_resumed():
    assert requests.TIMEOUTS not in asked(cpu_s=400)[0]
    assert asked(cpu_s=3600)[0].items() >= {("runtime", 30), (requests.TIMEOUTS, 8)}


def test_a_job_that_cannot_fit_in_memory_is_refused():
    with pytest.raises(
        ConfigError, match="needs 6,000 MB, but SLURM allows 4,000 MB in the default partition"
    ):
        asked(mem_mb=6000)


def test_a_job_asks_for_the_time_to_read_its_share_of_the_storage():
    def minutes(**options):
        return asked(cpu_s=0, read_mb=30_000, limits=None, **options)[0]["runtime"] - requests.START_MIN

    assert minutes() == 100  # 200 jobs share 1,000 MB a second
    assert minutes(storage_mb_s=4000) == 25
    assert minutes(jobs=10) == minutes(max_jobs=10) == minutes(gpu=True, max_gpu_jobs=10) == 5


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ({"gpu_model": "a100-80gb", "cpu_partition": "long"}, "--partition=gpu --gpus=a100-80gb:1"),
        (
            {"gpu_model": "a100-80gb", "gpu_account": "maths"},
            "--account=maths --partition=private --gpus=a100-80gb:1",
        ),
        (
            {"gres": "gpu:v100:1", "qos": "normal", "gpu_qos": "x"},
            "--partition=gpu --qos=x --gres=gpu:v100:1",
        ),
        ({"gpu_partition": "old", "reservation": "r"}, "--partition=old --reservation=r --gpus=1"),
    ],
)
def test_a_gpu_job_goes_where_its_gpu_is(settings, flags):
    request = asked(gpu=True, **settings)[0]
    sizes = ("--time", "--mem", "--cpus")
    assert " ".join(flag for flag in requests.sbatch_flags(request) if not flag.startswith(sizes)) == flags
    assert request[requests.GPU_QUEUE] == 1 and requests.GPU_QUEUE not in asked(**settings)[0]


def test_a_profile_s_gres_is_kept_beside_the_gpu():
    assert requests.gres_flags({"gres": "tmp:10G", "gpu": 1}) == ["--gres=tmp:10G", "--gpus=1"]
    assert requests.gres_flags({"gres": "tmp:10G", "gpu": 1, "gpu_gres": "gpu:1"}) == ["--gres=tmp:10G,gpu:1"]


def test_a_gpu_that_no_partition_has_is_refused():
    with pytest.raises(ConfigError, match=r"model a100\. SLURM lists these models: a100-80gb, v100"):
        asked(gpu=True, gpu_model="a100")


def test_the_head_keeps_to_its_own_partition_s_limits():
    def head(**settings):
        return head_request(SlurmSettings(**settings), LIMITS)

    assert head(qos="normal", reservation="r") == {
        "qos": "normal", "slurm_reservation": "r", "runtime": 30, "mem_mb": 4000
    }  # fmt: skip
    assert head(head_partition="long", head_runtime_min=99999)["runtime"] == 10080
    with pytest.raises(ConfigError, match=r"one job at a time .* use --slurm"):
        head(account="trial")


def test_the_config_wins_over_a_site_s_defaults_and_flags_over_the_config(tmp_path, monkeypatch):
    (tmp_path / "config.yaml").write_text(
        "default-resources: {slurm_account: 1234, slurm_partition: \"'short'\", qos: site}\n"
    )
    monkeypatch.setenv("SNAKEMAKE_PROFILE", str(tmp_path))
    monkeypatch.setenv("SBATCH_RESERVATION", "course")

    def resolved(*flags, **settings):
        found = plugin.settings_for_flags(flags, SlurmSettings(**settings))
        return found.account, found.cpu_partition, found.qos, found.reservation

    assert resolved() == ("1234", "short", "site", "course")
    assert resolved("--slurm-qos", "flag", cpu_partition="long", qos="own") == (
        "1234",
        "long",
        "flag",
        "course",
    )
    with pytest.raises(ConfigError, match=r"profile directory given \(absent\)"):
        resolved("--profile", "absent")


@pytest.mark.parametrize(
    ("words", "is_bad_request", "is_busy"),
    [
        (
            "QOSMaxSubmitJobPerUserLimit; Batch job submission failed: Job violates accounting/QOS",
            False,
            True,
        ),
        ("AssocGrpSubmitJobsLimit; Batch job submission failed", False, True),
        ("Unable to contact slurm controller (connect failure)", False, True),
        ("QOSMaxWallDurationPerJobLimit; Job violates accounting/QOS policy (job submit limit", True, False),
        ("Invalid account or account/partition combination specified", True, False),
        ("This site wants a project code", False, False),
    ],
)
def test_refusals_are_told_apart(words, is_bad_request, is_busy):
    assert (SlurmError(words).is_bad_request, SlurmError(words).is_busy) == (is_bad_request, is_busy)


def test_waiting_for_a_turn_is_not_exceeding_a_limit():
    for reason in "Priority", "QOSMaxJobsPerUserLimit", "AssocGrpCpuLimit", "QOSMaxCpuPerUserLimit":
        assert not Status("PENDING", reason).exceeds_a_limit
    for reason in "PartitionTimeLimit", "QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerJob":
        assert Status("PENDING", reason).exceeds_a_limit


def test_the_job_number_is_found_among_a_site_s_own_lines():
    assert job_number("You have 300 hours left\n81;cluster\n") == "81"
    with pytest.raises(SlurmError, match="300 hours"):
        job_number("You have 300 hours left\n")
