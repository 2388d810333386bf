"""Settings of the cohort stage."""

from wristflow.settings.base import Section


class CohortSettings(Section):
    """The cohort's tables and report."""
