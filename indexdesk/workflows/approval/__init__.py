"""Four eyes: one person stages a close, a correction or an acceptance, and another approves it."""
