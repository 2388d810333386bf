"""Activity types from segments of the signal (Twaites 2020), and the classifier it was compared with."""
