"""The schema of a rulebook, a module for each of its tables."""

from ledger.rulebook.rulebook import Rulebook

__all__ = ["Rulebook"]
