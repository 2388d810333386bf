"""Samples in rows: CSV from ActiLife, OmGui and GENEActiv, and plain CSV or parquet."""
