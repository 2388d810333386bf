"""How work is dealt into jobs, and what they ask for."""

from collections import Counter

import pytest

from wristflow.models.resnet import device
from wristflow.pipeline.graph import Graph
from wristflow.pipeline.inputs.entries import entry_of
from wristflow.pipeline.plan.shards import Schedule, Site
from wristflow.pipeline.plan.staleness import KEPT, Work
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.store.paths import Layout, stem
from wristflow.pipeline.store.state import RecordingState
from wristflow.settings.config import validated

WEEK_BYTES = 255_000_000


def scheduled(
    count, size=WEEK_BYTES, cores=1, stages=None, reason="not done yet", on_cluster=True, **settings
):
    config = validated(settings)
    graph = Graph(RunConfig.of(config))
    reasons = {node.folder: reason for node in graph.nodes if not stages or node.stage.name in stages}
    state = RecordingState("", "", {})
    schedule = Schedule(graph, Site(config.slurm, cores, is_cluster=on_cluster))
    work = [Work(entry_of(f"/{n}.cwa"), state, size, reasons) for n in range(count)]
    schedule.add_shards(work, graph.nodes, config.shards)
    schedule.add_cohort("main", count)
    return schedule


def first_request(schedule, rule):
    return schedule.jobs[rule, "main", "000"].resources[0]


def test_a_biobank_is_at_most_3000_even_jobs_with_each_recording_once():
    schedule = scheduled(100_000)
    assert len(schedule.jobs) <= 3000
    assert len({task.entry.id for tasks in schedule.shards.values() for task in tasks}) == 100_000
    sizes = [len(tasks) for tasks in schedule.shards.values()]
    assert sum(sizes) == 100_000
    assert max(sizes) - min(sizes) <= 1
    assert schedule.last(schedule.jobs) == [("cohort", "main", "")]


def test_cores_are_used_only_when_there_is_work_for_them():
    assert len(scheduled(40, cores=8).shards) == 8
    assert len(scheduled(3, cores=8).shards) == 3
    assert len(scheduled(10, size=10_000, cores=8).shards) == 1


def test_a_stage_without_work_has_no_job():
    assert {rule for rule, *_ in scheduled(5, stages=("summaries",)).jobs} == {"summaries", "cohort"}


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
    attempts = (
        scheduled(1, slurm={"max_mem_mb": 3000, "max_runtime_min": 30})
        .jobs["epochs", "main", "000"]
        .resources
    )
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
    on_gpu = [rule for (rule, *_), job in schedule.jobs.items() if "gpu" in job.resources[0]]
    assert on_gpu == ["predictions"] * expected
    assert all(job.resources[0]["slurm_account"] == "1234" for job in schedule.jobs.values())


@pytest.mark.parametrize(
    ("wanted", "gpus", "on_cluster", "given"),
    [
        ("auto", (0, 2), False, "cuda:0,2"),
        ("cuda", (0,), False, "cuda:0"),
        ("cuda:1", (0, 1), False, "cuda:1"),
        ("auto", (), False, ""),
        ("cpu", (0,), False, ""),
        ("auto", (), True, "cuda"),
        ("cuda:1", (), True, "cuda"),
    ],
)
def test_a_job_is_told_which_gpu_it_must_use(monkeypatch, wanted, gpus, on_cluster, given):
    monkeypatch.setattr(device, "usable_gpus", lambda: gpus)
    schedule = scheduled(
        1, on_cluster=on_cluster, predictions={"device": wanted}, slurm={"gpu_partition": "g"}
    )
    job = schedule.jobs["predictions", "main", "000"]
    assert (job.device, job.threads, "gpu" in job.resources[0]) == (given, 2 if given else 1, bool(given))


def test_putting_kept_predictions_in_place_asks_for_no_gpu():
    job = scheduled(1, reason=KEPT, slurm={"gpu_partition": "g"}).jobs["predictions", "main", "000"]
    assert ("gpu" in job.resources[0], job.device) == (False, "cpu")


def test_a_network_waits_for_the_calibration_and_not_for_the_epochs():
    assert scheduled(1).jobs["predictions", "main", "000"].after == [("calibration", "main", "000")]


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
