"""Choosing an index's members and weights by its rulebook."""
