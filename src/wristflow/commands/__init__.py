"""What the commands other than `run` do: compare, replay, merge, demo, train and study."""
