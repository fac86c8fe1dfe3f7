"""The level engine: baskets, what changes them, and their value day by day."""
