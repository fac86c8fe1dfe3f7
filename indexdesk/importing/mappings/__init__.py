"""Mappings: from a vendor's sheet to a plain one in our own columns, with nothing guessed."""
