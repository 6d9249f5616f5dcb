"""The mount, the roof, the weather and the limits: everything that could do harm."""
