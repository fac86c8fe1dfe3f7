"""The open ledger, the clock, worker pools, and writing files whole."""
