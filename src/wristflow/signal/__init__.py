"""Streams of samples to calibrated epochs and model input."""
