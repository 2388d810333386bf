"""Settings of the reports that follow GGIR."""

from typing import Any, ClassVar

from pydantic import Field

from wristflow.settings.base import Section


class GgirSettings(Section):
    """GGIR's variables, under its own file and column names."""

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {"ggir": {"reports": True}}

    reports: bool = Field(False, description="Write GGIR's reports to `cohort/ggir/`.")
