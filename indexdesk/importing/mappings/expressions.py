"""The language of a mapping's expressions, and their values in exact arithmetic."""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple, cast

from simpleeval import SimpleEval

from indexdesk.importing.mappings.dialect import Blank, Dialect, Value, text
from ledger.rulebook.expressions import DEEPEST, HIGHEST_POWER, LONGEST

# Each function, with the fewest and the most arguments that it takes.
FUNCTIONS = {
    **dict.fromkeys(["abs", "number", "upper"], (1, 1)),
    **dict.fromkeys(["min", "max", "join"], (2, LONGEST)),
    "round": (2, 2),
    "date": (3, 3),
}
_Signs = dict[type[ast.AST], Callable[..., Any]]
_ARITHMETIC: _Signs = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_ORDER: _Signs = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_ALLOWED: tuple[type[ast.AST], ...] = (
    *(*_ARITHMETIC, *_ORDER, ast.Pow, ast.USub, ast.Eq, ast.NotEq, ast.And, ast.Or, ast.Not),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp),
)
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`([^`]*)`|([#\\\x00])|\s+""")
_LANGUAGE = "put text in 'quotes', and a column's name in `backticks` unless it is one plain word"
_MOST_BITS = 2000


class _EmptyCell(str):
    """Unlike the text `''`, it cannot be joined: a blank ticker and `.L` are no id."""


_EMPTY_CELL = _EmptyCell()


class Expression(NamedTuple):
    tree: ast.expr
    # The columns and groups that it reads, and the tables of words that it looks up.
    names: tuple[str, ...]
    tables: tuple[str, ...]


def checked(written: str) -> str:
    parsed(written)
    return written


def checked_condition(written: str) -> str:
    _require_condition(parsed(written).tree)
    return written


@lru_cache(maxsize=1024)
def parsed(written: str) -> Expression:
    """Raises ValueError for anything but the language."""
    if len(written) > LONGEST:
        raise ValueError(f"an expression has at most {LONGEST} characters")
    quoted: dict[str, str] = {}

    def stand_in(found: re.Match[str]) -> str:
        if found[2]:
            raise ValueError(f"{found[2]!r} cannot stand outside quotes; {_LANGUAGE}")
        if found[0].isspace():
            return " "
        quoted[name := f"_quoted_{len(quoted)}_"] = found[0]
        return f" {name} "

    source = _QUOTED.sub(stand_in, written).strip()
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{written[:60]!r} cannot be read as an expression; {_LANGUAGE}") from None
    names: dict[str, None] = {}
    tables: dict[str, None] = {}

    def rebuilt(node: Any, depth: int) -> Any:
        if depth > DEEPEST:
            raise ValueError(f"an expression is at most {DEEPEST} operations deep")
        below = partial(rebuilt, depth=depth + 1)
        spelt = ast.get_source_segment(source, node) or ""
        match node:
            case ast.Name() if quoted.get(spelt, "`")[0] != "`":
                return ast.Constant(quoted[spelt][1:-1])
            case ast.Name():
                node.id = quoted[spelt][1:-1] if spelt in quoted else spelt
                names[node.id] = None
            case ast.Constant() if re.fullmatch(r"[\d_]{0,30}\.?\d{0,30}([eE][-+]?\d\d?)?", spelt):
                vars(node)["value"] = Decimal(spelt)
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name not in quoted:
                fewest, most = FUNCTIONS.get(name, (1, 1))
                if not fewest <= len(node.args) <= most:
                    raise ValueError(f"{name} takes {fewest} argument(s){' or more' * (most > fewest)}; {_LANGUAGE}")
                tables.update({} if name in FUNCTIONS else {name: None})
                node.args = [*map(below, node.args)]
            case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[ast.Tuple() | ast.List() as choices]):
                node.left, node.comparators = below(node.left), [ast.List([*map(below, choices.elts)])]
            case _ if isinstance(node, _ALLOWED):
                for field, part in ast.iter_fields(node):
                    setattr(node, field, [*map(below, part)] if isinstance(part, list) else below(part))
                if isinstance(node, ast.IfExp):
                    _require_condition(node.test)
                elif isinstance(getattr(node, "op", None), ast.And | ast.Not):
                    _require_condition(cast(ast.expr, node))
            case _:
                raise ValueError(f"{written[:60]!r} has more than the language allows; {_LANGUAGE}")
        return node

    return Expression(rebuilt(tree, 1), tuple(names), tuple(tables))


def _require_condition(node: ast.expr) -> None:
    """The text `0` or `false` would count as true."""
    if isinstance(node, ast.BoolOp):
        for each in node.values:
            _require_condition(each)
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        _require_condition(node.operand)
    elif not isinstance(node, ast.Compare):
        raise ValueError("a condition must compare, as in series == 'EQ' or close != ''")


class Evaluator:
    """A cell is text. It becomes a number where it is calculated with, or compared with one."""

    def __init__(self, dialect: Dialect, words: Mapping[str, Mapping[str, str | Decimal]]) -> None:
        self._exact = exact = dialect.exact

        def on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
            return lambda *values: _bounded(function(*map(exact, values)))

        operators: _Signs = {
            **{sign: on_numbers(each) for sign, each in (_ARITHMETIC | _ORDER).items()},
            ast.Pow: on_numbers(lambda base, power: base ** _whole(power, HIGHEST_POWER)),
            ast.USub: on_numbers(operator.neg),
            ast.Not: operator.not_,
            ast.Eq: self._equal,
            ast.NotEq: lambda left, right: not self._equal(left, right),
            ast.In: lambda left, choices: any(self._equal(left, each) for each in choices),
            ast.NotIn: lambda left, choices: not any(self._equal(left, each) for each in choices),
        }
        calculating: dict[str, Callable[..., Any]] = {
            "abs": abs,
            "min": min,
            "max": max,
            "number": operator.pos,
            "round": _rounded,
            "date": _date,
        }
        functions = {
            **{name: partial(_word, name, {k.casefold(): v for k, v in each.items()}) for name, each in words.items()},
            **{name: on_numbers(each) for name, each in calculating.items()},
            "upper": lambda value: text(value).upper(),
            "join": partial(_joined, dialect),
        }
        self._simple = simple = SimpleEval(operators, functions)
        simple.nodes[ast.List] = lambda node: [simple.eval("", each) for each in node.elts]
        simple.nodes[ast.BoolOp] = self._either

    def value(self, expression: Expression, cells: Mapping[str, str]) -> Value:
        """Raises ValueError. A calculation has no value if none of its cells has one."""
        self._simple.names = lambda node: cells[node.id] or _EMPTY_CELL
        try:
            found: Value = self._simple.eval("", expression.tree)
        except Blank:
            if any(cells.values()):
                blank = " and ".join(name for name, each in cells.items() if not each) or "a part"
                raise ValueError(f"{blank} has no value to calculate with") from None
            return ""
        except ZeroDivisionError:
            raise ValueError("it divides by zero") from None
        return found

    def _either(self, node: ast.BoolOp) -> Value:
        """`a or b` is the first that is filled or true. A zero is filled."""
        values = (self._simple.eval("", each) for each in node.values)
        if isinstance(node.op, ast.And):
            return all(values)
        return next((each for each in values if each is not False and each != ""), "")

    def _equal(self, left: Value, right: Value) -> bool:
        if "" not in (left, right) and any(isinstance(each, Decimal | Fraction) for each in (left, right)):
            return self._exact(left) == self._exact(right)
        return text(left) == text(right)


def _bounded(result: Any) -> Any:
    if isinstance(result, Fraction) and max(abs(result.numerator), result.denominator).bit_length() > _MOST_BITS:
        raise ValueError("it gives a number of too many digits")
    return result


def _whole(number: Fraction, most: int) -> int:
    if number.denominator != 1 or abs(number) > most:
        raise ValueError(f"{text(number)[:60]} is not a whole number of at most {most}")
    return int(number)


def _rounded(number: Fraction, places: Fraction) -> Fraction:
    scale = Fraction(10) ** _whole(places, HIGHEST_POWER)
    return (1 if number > 0 else -1) * math.floor(abs(number) * scale + Fraction(1, 2)) / scale


def _joined(dialect: Dialect, *values: Value) -> str:
    if any(each is _EMPTY_CELL for each in values):
        raise Blank
    return "".join(map(dialect.spelt, values))


def _date(*parts: Fraction) -> date:
    return date(*(_whole(each, 9999) for each in parts))


def _word(name: str, table: Mapping[str, str | Decimal], value: Value) -> Value:
    if (word := text(value).casefold()) not in table:
        raise ValueError(f"{text(value)[:60]!r} is not among words.{name}")
    return table[word]
