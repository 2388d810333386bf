"""Steps, walking and cadence from a step model's windows, under the names and rules of stepcount 3.20."""
