"""The files of a results folder, and its bookkeeping."""
