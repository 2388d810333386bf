"""`wristflow doctor`: try in a minute what a run will need."""
