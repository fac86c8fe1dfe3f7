"""The schema of a rulebook, a module for each of its tables. Its namesake in `ledger.prose` puts each into words."""

from ledger.rulebook.rulebook import Rulebook

__all__ = ["Rulebook"]
