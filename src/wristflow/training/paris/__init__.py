"""Fitting the `base` and `paris` models."""
