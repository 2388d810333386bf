"""The versions of the signal stages' algorithms. This imports nothing heavy.

Raise one whenever the same samples and settings would give another result.
"""

CALIBRATION_VERSION = 1  # the coefficients
WINDOWS_VERSION = 1  # a model's input
VERSION = 2  # the epochs
