"""The errors that wristflow reports to a user as one plain message."""

import os


class WristflowError(Exception):
    """Something the user can put right. The message says what."""


class ConfigError(WristflowError):
    """A setting, flag or sample sheet is wrong."""


class ModelError(WristflowError):
    """A model cannot be found, read, trained or run."""


class RecordingError(WristflowError):
    """The content of a raw file is unusable, so reading it again would not help.

    Trouble with the machine (a full disk, an unreachable file system) stays an `OSError`.
    """

    def __init__(self, path: str | os.PathLike[str], cause: str) -> None:
        super().__init__(path, cause)
        self.path = os.fspath(path)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


class JobError(WristflowError):
    """A job cannot go on, and no recording is to blame."""
