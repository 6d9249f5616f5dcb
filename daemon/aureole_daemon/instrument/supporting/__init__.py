"""The optional instruments: all-sky camera, ceilometer and METAR reports."""
