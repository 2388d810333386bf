"""The `wristflow` command."""
