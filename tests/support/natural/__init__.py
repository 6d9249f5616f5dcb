"""Natural cirrus through imperfect lenses, traced with no code of the retrieval."""
