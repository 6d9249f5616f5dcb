"""How often there is cirrus and what it is like, month by month."""
