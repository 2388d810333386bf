"""Models that label a recording, each kept as a folder with a card."""
