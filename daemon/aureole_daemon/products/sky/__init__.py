"""The state of the sky in every minute of every night, worked out from what is stored."""
