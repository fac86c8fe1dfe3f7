"""A second, plain calculation of index levels, one day at a time, in 50-digit Decimal.

It is written from the rules in the docs and imports nothing from the product, so that the two can be compared.
"""

from tests.calculator.case import Action, Case, Composition, read_case
from tests.calculator.index import Close, calculate
from tests.calculator.market import Market, Refused

__all__ = ["Action", "Case", "Close", "Composition", "Market", "Refused", "calculate", "read_case"]
