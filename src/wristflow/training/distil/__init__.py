"""Teaching a small network from another model's probabilities, without labels."""
