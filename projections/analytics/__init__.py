"""Returns and risk of published levels."""
