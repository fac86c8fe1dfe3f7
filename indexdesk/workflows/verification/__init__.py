"""Checking the ledger against its hashes, a replay, signatures and other calculators."""
