"""Settings for running on SLURM."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from wristflow.settings.base import Section

Name = Annotated[str, Field(pattern=r"^[\w.,+-]+$")]
Gres = Annotated[str, Field(pattern=r"^[\w.,:+-]+$")]


class SlurmSettings(Section):
    """What jobs ask of SLURM. None of these changes a result."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    account: Name | None = Field(None, description="The account to charge; by default, yours.")
    qos: Name | None = Field(None, description="The quality of service (QOS); by default, the account's.")
    reservation: Name | None = Field(None, description="A reservation for all jobs to run in.")
    cpu_partition: Name | None = Field(None, description="Where jobs run; by default, the cluster's default.")
    head_partition: Name | None = Field(
        None, description="Where the head job of `wristflow run --submit` runs; by default, `cpu_partition`."
    )
    gpu_partition: Name | None = Field(
        None,
        description="Where a network runs, on one GPU. Without this, `gpu_model` or `gres` it runs on a CPU.",
    )
    gpu_model: Name | None = Field(
        None,
        description="The kind of GPU to ask for, such as `a100`. Without `gpu_partition`, a partition that "
        "has it is chosen.",
    )
    gres: Gres | None = Field(
        None,
        description="For sites that want a GPU asked for with `--gres` rather than `--gpus`: its value, such "
        "as `gpu:a100:1`.",
    )
    gpu_account: Name | None = Field(None, description="The account for GPU jobs; by default, `account`.")
    gpu_qos: Name | None = Field(None, description="The QOS for GPU jobs; by default, `qos`.")
    gpu_cores: int = Field(2, ge=1, description="Cores of a GPU job, which decode while the GPU computes.")
    max_jobs: int = Field(200, ge=1, description="The most jobs in the queue at once.")
    max_gpu_jobs: int = Field(16, ge=1, description="The most of those that ask for a GPU.")
    max_runtime_min: int = Field(
        1440, ge=1, description="No job asks for more time than this, or than its partition and QOS allow."
    )
    max_mem_mb: int = Field(
        32000, ge=100, description="No job asks for more memory than this, or than its partition allows."
    )
    head_runtime_min: int = Field(
        2880,
        ge=1,
        description="The time that the head job of `wristflow run --submit` asks for, if its partition "
        "allows it. When the time is nearly up, the job is requeued and the run carries on.",
    )
    storage_mb_s: float = Field(
        1000,
        gt=0,
        description="How fast all jobs together can read raw files, in MB a second. Jobs ask for time to "
        "read their share.",
    )
    submit_wait_min: float = Field(
        60,
        ge=0,
        description="How long to keep trying while SLURM refuses jobs and none of the run's is in the queue.",
    )
    poll_s: int = Field(20, ge=1, description="The shortest wait between two questions to the scheduler.")

    @property
    def wants_gpu(self) -> bool:
        """Whether the settings name a GPU for networks to run on."""
        return bool(self.gpu_partition or self.gpu_model or self.gres)

    @model_validator(mode="after")
    def _one_way_to_ask(self) -> Self:
        if self.gres and self.gpu_model:
            raise ValueError(f"set gres or gpu_model, not both; gres can be gpu:{self.gpu_model}:1")
        return self
