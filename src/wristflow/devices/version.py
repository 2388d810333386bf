"""Raised when a reader gives other samples, times or temperatures for the same file and settings.

`ReadLog.revision` says whether one file is affected.
"""

VERSION = 2
