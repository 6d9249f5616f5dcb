"""Work on stored and foreign data: importing and reprocessing."""
