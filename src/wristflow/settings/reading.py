"""Settings for reading raw files."""

from wristflow.settings.base import Section


class ReadingSettings(Section):
    """How raw files are read. Device files need none of these."""
