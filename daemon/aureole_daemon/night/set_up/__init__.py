"""Setting the instrument up, with the night's work paused."""
