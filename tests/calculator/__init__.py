"""A second, plain calculation of index levels, one day at a time, in 50-digit Decimal.

It is written from the rules in the docs and imports nothing from the product, so that the two can be compared.
"""

from tests.calculator.levels import Cannot, Declines, calculate

__all__ = ["Cannot", "Declines", "calculate"]
