"""What every room shares: errors, events and alarms, progress, and the status."""
