"""Questions that record nothing."""
