"""What to do now: states, targets, observing and calibration runs."""
