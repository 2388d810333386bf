"""Settings of the step count."""

from pydantic import Field

from wristflow.settings.base import Section


class StepSettings(Section):
    """A step count, beside the behaviour model."""

    model: str | None = Field(
        None, description="`stepcount-ssl`, `stepcount-rf`, or a folder. Null counts no steps."
    )
