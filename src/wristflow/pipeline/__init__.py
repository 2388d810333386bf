"""Paths, caches and jobs: all that knows where results are kept."""
