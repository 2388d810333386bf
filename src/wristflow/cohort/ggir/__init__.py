"""GGIR's reports as files: their columns, writing them, and reading a folder that GGIR wrote."""
