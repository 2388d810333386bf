"""Raise this when a change alters the reports that the same epochs and settings give."""

VERSION = 1
