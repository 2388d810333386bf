"""The random forest of the accelerometer package (Willetts 2018, Walmsley 2022) and its features."""
