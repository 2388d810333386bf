"""Settings for running on SLURM."""

from typing import Annotated

from pydantic import ConfigDict, Field

from wristflow.settings.base import Section

Name = Annotated[str, Field(pattern=r"^[\w.,+-]+$")]


class SlurmSettings(Section):
    """What jobs ask of SLURM. None of these changes a result."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    account: Name | None = Field(None, description="The account to charge; by default, yours.")
    cpu_partition: Name | None = Field(None, description="Where jobs run; by default, the cluster's default.")
    gpu_partition: Name | None = Field(
        None, description="Where a network runs, on one GPU. Without this or `gpu_model` it runs on a CPU."
    )
    gpu_model: Name | None = Field(None, description="The kind of GPU to ask for, such as `a100`.")
    gpu_cores: int = Field(2, ge=1, description="Cores of a GPU job, which decode while the GPU computes.")
    max_jobs: int = Field(200, ge=1, description="The most jobs in the queue at once.")
    max_runtime_min: int = Field(1440, ge=1, description="No job asks for more time than this.")
    max_mem_mb: int = Field(32000, ge=100, description="No job asks for more memory than this.")
    head_runtime_min: int = Field(
        2880, ge=1, description="The time that the head process asks for under `wristflow run --submit`."
    )
    poll_s: int = Field(20, ge=1, description="The shortest wait between two questions to the scheduler.")
