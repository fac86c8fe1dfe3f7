"""How a level came about, down to the events."""
