"""Trying rules out on the ledger's facts, with nothing recorded."""
