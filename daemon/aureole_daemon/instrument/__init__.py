"""From the cameras to stored frames."""
