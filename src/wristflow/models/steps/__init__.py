"""Step counting by stepcount's method: a walking detector, then the peaks in each walking window."""
