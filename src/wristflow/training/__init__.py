"""Fitting and evaluating models on labelled recordings."""
