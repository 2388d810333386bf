"""The evaluation study: how well any method carries over to other people, sets and arms."""
