"""The official history: decisions, open corrections, holdings and snapshots."""
