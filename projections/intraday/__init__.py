"""Indicative levels during a day: the shares and divisor of its open, at the latest prices."""
