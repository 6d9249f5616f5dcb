"""Wiring and life cycle: which tasks run, and in which order they stop."""
