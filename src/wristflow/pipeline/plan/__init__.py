"""What a run must do, and in which jobs. This imports nothing heavy."""
