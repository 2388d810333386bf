"""Speed and memory, measured against peers and targets by `scripts/benchmark`."""
