"""How work is dealt into jobs, and what they ask for."""

from collections import Counter

import pytest

from wristflow.pipeline.planning.brief import Brief, Circumstances
from wristflow.pipeline.planning.plan import Task
from wristflow.pipeline.planning.shards import Schedule
from wristflow.pipeline.store.layout import STAGES, Layout, stem
from wristflow.pipeline.store.ledger import Record
from wristflow.settings.config import validated

WEEK_BYTES = 255_000_000


def scheduled(count, size=WEEK_BYTES, cores=1, stages=STAGES, **settings):
    tasks = [
        Task(Record(str(n), f"/{n}.cwa", {}), Circumstances(None, None, ()), size, stages)
        for n in range(count)
    ]
    schedule = Schedule(Brief.of(validated(settings)))
    schedule.add_shards(tasks, cores, None)
    schedule.add_cohort(count)
    return schedule


def first_request(schedule, rule):
    return schedule.jobs[rule, "000"].resources[0]


def test_a_biobank_is_at_most_3000_even_jobs_with_each_recording_once():
    schedule = scheduled(100_000)
    assert len(schedule.jobs) <= 3000
    assert len({task.record.id for tasks in schedule.shards.values() for task in tasks}) == 100_000
    sizes = [len(tasks) for tasks in schedule.shards.values()]
    assert sum(sizes) == 100_000
    assert max(sizes) - min(sizes) <= 1
    assert schedule.last() == [("cohort", "")]


def test_cores_are_used_only_when_there_is_work_for_them():
    assert len(scheduled(40, cores=8).shards) == 8
    assert len(scheduled(3, cores=8).shards) == 3
    assert len(scheduled(10, size=10_000, cores=8).shards) == 1


def test_a_stage_without_work_has_no_job():
    assert {rule for rule, _ in scheduled(5, stages=("summaries",)).jobs} == {"summaries", "cohort"}


def test_requests_follow_the_bytes_and_the_model():
    small, large = (scheduled(50, size, shards=1) for size in (WEEK_BYTES, 10 * WEEK_BYTES))
    for resource in ("runtime", "mem_mb"):
        assert first_request(large, "epochs")[resource] > first_request(small, "epochs")[resource]
        asked = [
            first_request(scheduled(50, shards=1, predictions={"model": model}), "predictions")[resource]
            for model in ("cutpoints", "actinet-walmsley")
        ]
        assert asked[0] < asked[1]


def test_requests_grow_on_retry_up_to_the_limits():
    attempts = scheduled(1, slurm={"max_mem_mb": 3000, "max_runtime_min": 30}).jobs["epochs", "000"].resources
    for resource, limit in (("mem_mb", 3000), ("runtime", 30)):
        amounts = [attempt[resource] for attempt in attempts]
        assert amounts[0] < amounts[1] < amounts[2] == amounts[3] == limit


@pytest.mark.parametrize(
    ("predictions", "slurm", "expected"),
    [
        ({"model": "compact"}, {"gpu_partition": "g"}, True),
        ({"model": "compact", "device": "cuda"}, {}, True),
        ({"model": "compact"}, {}, False),
        ({"model": "compact", "device": "cpu"}, {"gpu_partition": "g"}, False),
        ({"model": "cutpoints"}, {"gpu_partition": "g"}, False),
        ({"model": "paris"}, {"gpu_partition": "g"}, False),
    ],
)
def test_a_gpu_is_asked_for_only_by_a_network_that_has_one_configured(predictions, slurm, expected):
    schedule = scheduled(1, predictions=predictions, slurm=slurm | {"account": 1234})
    on_gpu = [rule for (rule, _), job in schedule.jobs.items() if "gpu" in job.resources[0]]
    assert on_gpu == ["predictions"] * expected
    assert all(job.resources[0]["slurm_account"] == "1234" for job in schedule.jobs.values())


def test_a_published_model_is_fetched_once_before_it_is_needed(tmp_path, monkeypatch):
    monkeypatch.setenv("WRISTFLOW_CACHE", str(tmp_path))
    jobs = scheduled(2, shards=2, predictions={"model": "actinet-willetts"}).jobs
    assert {name for name, job in jobs.items() if ("model", "") in job.after} == {
        ("predictions", "000"),
        ("predictions", "001"),
        ("cohort", ""),
    }


def test_no_folder_of_a_million_recordings_has_2000_entries(tmp_path):
    layout = Layout(tmp_path)
    folders = Counter(
        layout.files("epochs", f"{n}_90001_0_0")[0].rpartition("/")[0] for n in range(10**6, 2 * 10**6, 10)
    )
    assert len(folders) < 2000
    assert max(folders.values()) * 10 < 2000


def test_no_id_leaves_its_folder_or_meets_another(tmp_path):
    ids = ["..", "../x", "/etc/passwd", "a/b", "a%2Fb", "a\\b", ".", "-rf", "a\nb", "é" * 300, "é" * 301]
    paths = [Layout(tmp_path).artefact("epochs", name) for name in ids]
    assert len({path.name for path in paths}) == len(ids)
    assert all(path.resolve().parent.parent == tmp_path / "epochs" for path in paths)
    assert all(len(path.name.encode()) < 255 for path in paths)
    assert stem("007 o'Brien {é}") == "007 o'Brien {é}"
