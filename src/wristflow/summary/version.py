"""The version of the summaries stage's algorithms. This imports nothing, so planning can read it."""

VERSION = 2  # raise this whenever any result changes
