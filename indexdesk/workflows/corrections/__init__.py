"""Showing, deciding and undoing errors."""
