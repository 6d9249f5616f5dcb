"""Debian's real INDI drivers, each rig in a network namespace that has only loopback."""
