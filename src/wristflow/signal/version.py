"""The version of the epochs stage's algorithm. This imports nothing heavy."""

#: Raise this whenever the same file and settings would give other epochs or other model input.
VERSION = 1
