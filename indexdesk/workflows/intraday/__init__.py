"""Ticks in, a round for each interval, and reading the rounds back."""
