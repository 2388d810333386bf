"""Carrying out a run: the coordinator that plans it, and the jobs."""
