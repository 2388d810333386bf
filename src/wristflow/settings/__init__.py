"""Every setting, its default and its meaning. This package imports nothing heavy."""
