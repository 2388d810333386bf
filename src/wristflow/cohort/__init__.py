"""Summaries of many recordings to tables, comparisons and the report."""
