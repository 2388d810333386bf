"""Epochs and predictions to the results of one recording."""
