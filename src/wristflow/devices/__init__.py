"""Raw files to streams of samples."""
