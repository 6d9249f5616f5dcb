"""The prior on natural cirrus: clouds drawn at random, their summary, and its fit to a frame."""
